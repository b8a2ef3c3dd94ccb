"""A problem by description: what the command line and the suites name."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from instances.lists import parse_corridors
from instances.load import is_grid_name, load_grid
from instances.plans import load_plan
from wams.problem import Problem

# A suite puts several problems on one grid in a row. Files are read afresh, since they can change.
_named_grid = lru_cache(maxsize=2)(load_grid)


@dataclass(frozen=True)
class Instance:
    grid: str
    costs: str | None = None
    zib: str = "none"
    contingency: str | None = None
    outages: str | None = None
    total_km: float | None = None
    length_unit: str | None = None
    plan: str | None = None
    label: str | None = None  # a suite's own name for it

    @property
    def name(self) -> str:
        contingency = "listed-outages" if self.outages else self.contingency
        parts = (Path(self.grid).name, self.costs, self.zib, contingency, self.plan and Path(self.plan).name)
        return self.label or " ".join(part for part in parts if part and part != "none")

    def load(self) -> Problem:
        load = _named_grid if is_grid_name(self.grid) else load_grid
        grid = load(self.grid, total_km=self.total_km, length_unit=self.length_unit)
        return Problem(
            grid,
            costs=self.costs,
            zib=self.zib,
            contingency=self.contingency,
            outages=None if self.outages is None else parse_corridors(grid, self.outages),
            plan=None if self.plan is None else load_plan(self.plan, grid),
        )
