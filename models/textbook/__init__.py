"""The problem as a paper would state it, for general solvers."""
