"""The unit of money that the solvers work in."""

import math

import numpy as np

from wams.problem import Problem


def money_unit(problem: Problem) -> float:
    """A power of ten that brings a typical price to between 100 and 1,000.

    The solvers' tolerances are absolute. At this scale they lie below the 1e-9 that `optimal` allows,
    whatever the currency. Counts stay as they are, since solvers exploit a whole-numbered objective.
    """
    prices = np.concatenate([problem.pmu_price, problem.link_price, problem.switch_price])
    prices = prices[prices > 0]
    if problem.costs is None or not len(prices):
        return 1.0
    return 10.0 ** (math.floor(math.log10(np.quantile(prices, 0.25))) - 2)
