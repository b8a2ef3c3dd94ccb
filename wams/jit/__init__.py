"""What compiled kernels are made with. No other package imports Numba."""
