"""Methods that find good designs without proving them."""

from heuristics.paper.search import solve_vns_paper
from heuristics.repair import connect
from heuristics.vns.search import solve_vns

__all__ = ["connect", "solve_vns", "solve_vns_paper"]
