"""The problem itself: grids, problems, designs, results and the checker."""

from wams.checker.verdict import Verdict, Violation, check
from wams.costs import Costs
from wams.design import Design
from wams.errors import InputError
from wams.grid import Grid
from wams.plan import Plan
from wams.pricing import Bill
from wams.problem import Problem
from wams.result import Limits, Progress, Result

__all__ = [
    "Bill",
    "Costs",
    "Design",
    "Grid",
    "InputError",
    "Limits",
    "Plan",
    "Problem",
    "Progress",
    "Result",
    "Verdict",
    "Violation",
    "check",
]
