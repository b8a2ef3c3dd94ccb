"""A model under construction."""

from collections.abc import Iterable

import numpy as np

from models.mip.constraints import Constraint
from wams.arrays import Floats, Ints, Mask


class Builder:
    """Binary columns with their prices and bounds, and constraints over them."""

    def __init__(self) -> None:
        self.price: list[float] = []
        self.low: list[float] = []
        self.high: list[float] = []
        self.constraints: list[Constraint] = []

    def column(self, price: float = 0, low: float = 0, high: float = 1) -> int:
        self.price.append(price)
        self.low.append(low)
        self.high.append(high)
        return len(self.price) - 1

    def columns(self, price: Floats, low: Floats | Mask, high: Floats | Mask) -> Ints:
        self.price += price.tolist()
        self.low += low.tolist()
        self.high += high.tolist()
        return np.arange(len(self.price) - len(price), len(self.price))

    def at_most(self, columns: Iterable[int], limit: int) -> None:
        self.constraints.append((dict.fromkeys(columns, -1.0), -limit))

    def only_with(self, column: int, other: int) -> None:
        self.constraints.append(({other: 1.0, column: -1.0}, 0))
