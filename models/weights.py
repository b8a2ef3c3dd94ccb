"""The weights of a budget, in a form that a solver can tell apart.

A solver cannot see one bus of weight 1 beside one of weight 1e9, nor 1,000,001 beside 1,000,002. So the
weights are split into *tiers* of small whole numbers. One unit of a tier outweighs all the later tiers
together, which makes the most weight the most of each tier in turn.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Mask
from wams.solving.result import WEIGHT_ROUNDING
from wams.solving.search import price_step

_MOST_UNITS = 1e6  # in a tier
_RESOLUTION = 1e-5  # units: ten times the solvers' tolerance
_UNITS_TRIED = 20


class Tier(NamedTuple):
    """`units` are by node. A design is better in this tier only if it has `least_gain` more of them."""

    units: Floats
    unit: float  # the weight of one
    least_gain: float

    @property
    def is_whole(self) -> bool:
        return bool((self.units == np.round(self.units)).all())

    @property
    def hides_a_bus(self) -> bool:
        """Whether some bus weighs too little here to be noticed."""
        return bool((np.abs(self.units[self.units != 0]) < self.least_gain).any())

    def value(self, observed: Mask) -> float:
        return math.fsum(self.units[observed])

    def least_kept(self, observed: Mask) -> float:
        """The limit of a row that keeps this tier's value. A row with no slack may be called infeasible."""
        return self.value(observed) - (0.0 if self.is_whole else max(self.least_gain, 1e-7 * _MOST_UNITS))


def tiers(weight: Floats) -> Iterator[Tier]:
    """The heaviest first. Only the last one can have fractions."""
    noise = WEIGHT_ROUNDING * float(weight.sum())  # two sums that differ by less are a tie
    rest = weight
    while rest.any():
        for unit in _units_to_try(np.abs(rest)):
            units = np.round(rest / unit)
            left = rest - units * unit
            left[np.abs(left) <= WEIGHT_ROUNDING / 2 * weight] = 0  # 0.3 is three times 0.1
            if 0 < np.abs(units).sum() <= _MOST_UNITS and np.abs(left).sum() < unit / 2:
                break
        else:
            unit = float(np.abs(rest).sum()) / _MOST_UNITS
            yield Tier(rest / unit, unit, max(_RESOLUTION, 2 * noise / unit))
            return
        yield Tier(units, unit, max(0.999, 2 * noise / unit))
        rest = left


def _units_to_try(sizes: Floats) -> list[float]:
    """The weights' common divisor, the largest of them, and powers of ten."""
    largest = np.unique(sizes[sizes > 0])[::-1][:_UNITS_TRIED].tolist()
    powers = [10.0 ** (math.ceil(math.log10(largest[0])) - digits) for digits in range(7)]
    divisor = price_step(sizes)
    return ([divisor] if divisor else []) + sorted(largest + powers, reverse=True)
