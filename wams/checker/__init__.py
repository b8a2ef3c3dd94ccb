"""The one checker. It is plain Python and shares no code with the solvers' kernels."""
