"""What a reader finds in a file, and how that becomes a grid."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from wams.errors import InputError
from wams.grid import BusId, Corridor, Grid


class Branch(NamedTuple):
    ends: Corridor
    impedance: complex


@dataclass
class Draft:
    name: str
    buses: list[BusId] = field(default_factory=list)
    branches: list[Branch] = field(default_factory=list)
    injecting: set[BusId] | None = None  # buses with load, generation or a DC terminal; None if unknown

    def build(self, total_km: float, last_listed: bool = False) -> Grid:
        """The grid, with lengths in proportion to |r + jx| that add up to `total_km`."""
        if not 0 < total_km < math.inf:
            raise InputError(f"--total-km must be above 0, not {total_km}")
        sizes = [abs(branch.impedance) for branch in self.branches]
        scale = total_km / sum(sizes)
        pairs = [branch.ends for branch in self.branches]
        if last_listed:
            last = {frozenset(pair): size for pair, size in zip(pairs, sizes, strict=True)}
            sizes = [last[frozenset(pair)] for pair in pairs]
        injecting = self.injecting
        return Grid.from_branches(
            pairs,
            [size * scale for size in sizes],
            name=self.name,
            buses=self.buses,
            zero_injection=None if injecting is None else [bus for bus in self.buses if bus not in injecting],
            length_source=f"impedances, scaled to {total_km:,.10g} km in all",
        )
