"""Methods that find good designs without proving them."""

from heuristics.paper_vns import solve_vns_paper

__all__ = ["solve_vns_paper"]
