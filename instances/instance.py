"""A problem by description: what the command line and the suites name."""

from dataclasses import dataclass
from functools import lru_cache

from instances.lists import parse_corridors
from instances.load import load_grid
from wams.problem import Problem

# A suite puts several problems on one grid in a row.
_recent_grid = lru_cache(maxsize=2)(load_grid)


@dataclass(frozen=True)
class Instance:
    grid: str
    costs: str | None = None
    zib: str = "none"
    contingency: str | None = None
    outages: str | None = None
    total_km: float | None = None

    @property
    def name(self) -> str:
        contingency = "listed-outages" if self.outages else self.contingency
        parts = (self.grid, self.costs, self.zib, contingency)
        return " ".join(part for part in parts if part and part != "none")

    def load(self) -> Problem:
        grid = _recent_grid(self.grid, total_km=self.total_km)
        outages = None if self.outages is None else parse_corridors(grid, self.outages)
        return Problem(grid, costs=self.costs, zib=self.zib, contingency=self.contingency, outages=outages)
