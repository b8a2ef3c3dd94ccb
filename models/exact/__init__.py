"""`exact`: the tuned route, on highspy."""

from models.exact.solve import solve_exact

__all__ = ["solve_exact"]
