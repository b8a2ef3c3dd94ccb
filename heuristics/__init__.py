"""Methods that find good designs without proving them."""

from heuristics.evaluator.evaluator import Evaluator
from heuristics.given_pmus import connect
from heuristics.paper.search import solve_vns_paper
from heuristics.vns.search import solve_vns

__all__ = ["Evaluator", "connect", "solve_vns", "solve_vns_paper"]
