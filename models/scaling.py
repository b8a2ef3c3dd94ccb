"""The unit of money that the solvers work in.

Their tolerances are absolute, about 1e-6. A proof to 1e-9, relative, so needs an objective of 1,000 units
or more, whatever the currency and however far apart the prices lie.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wams.arrays import Floats
from wams.solving.search import Search


class Scale(NamedTuple):
    """By default, prices stay as they are."""

    unit: float = 1.0
    ceiling: float = math.inf  # above the best design's cost, so no dearer price need be told from it
    least_bound: float = 0.0

    def prices(self, money: Floats) -> Floats:
        return np.minimum(money, self.ceiling) / self.unit

    def trusted(self, bound: float) -> float:
        """A solver's bound, in money; or 0 if it is so small that the tolerances could have made it."""
        return bound if bound >= self.least_bound else 0.0


def scales(search: Search) -> Iterator[Scale]:
    """A scale to solve at, and a finer one whenever that ends with a design too cheap for it.

    Until the search holds a design, the sum of all prices stands in for its cost.
    """
    search.prove(0)
    unit = math.inf
    while not search.done and (scale := fitting_scale(search)).unit < unit:
        unit = scale.unit
        yield scale


def fitting_scale(search: Search, budget: float | None = None) -> Scale:
    """A typical price becomes 100 units or more, and the best design or the `budget` 10,000 or more."""
    problem = search.problem
    if problem.costs is None:  # solvers exploit an integer objective, so a count is not scaled
        return Scale()
    prices = np.concatenate(
        [problem.pmu_price, problem.stations.link_price, problem.switch_price, problem.stations.site_price]
    )
    if limit := problem.channel_limit:
        prices = np.concatenate([prices, limit.pmu_price, limit.channel_price])
    if not prices.any():
        return Scale()
    most = search.objective if budget is None else budget
    objective = min(most, prices.sum()) or prices[prices > 0].min()
    typical = max(np.quantile(prices[prices > 0], 0.25), objective * 1e-7)
    unit = 10.0 ** math.floor(math.log10(min(typical / 100, objective / 10_000)))
    return Scale(unit, 2 * (most or objective), 1_000 * unit)
