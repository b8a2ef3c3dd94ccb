"""A problem by description: what the command line and the suites name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from instances.bundled import DATA
from instances.lists import parse_amount, parse_buses, parse_corridors
from instances.load import is_grid_name, load_grid
from instances.plans import load_plan
from wams.errors import InputError
from wams.grids.grid import Grid
from wams.problems.problem import Problem
from wams.problems.text import SUFFIX
from wams.settings.options import FLAG_FIELDS, OPTION_NAMES, GridOptions, Options
from wams.settings.plan import Plan

# A suite puts several problems on one grid in a row. Files are read afresh, since they can change.
_named_grid = lru_cache(maxsize=2)(load_grid)

# The options that go beyond the paper's problems. Files of format 1 do not know them.
VARIANT_OPTIONS = OPTION_NAMES[OPTION_NAMES.index("plan") + 1 :]

# A bundled plan goes by its name, so that a run's record holds no path into one installation.
BUNDLED_PLANS = {path.stem: path for path in sorted((DATA / "plans").glob("*.toml"))}

# The options whose text names buses, and so is read with the grid at hand.
_PARSERS: dict[str, Callable[[Grid, str], Any]] = {
    "outages": parse_corridors,
    "budget": lambda _, text: parse_amount("budget", text),
    "zibs": lambda grid, text: "all" if text.strip().casefold() == "all" else parse_buses(grid, text),
    "plan": lambda grid, name: load_plan(BUNDLED_PLANS.get(name, name), grid),
}


@dataclass(frozen=True)
class Instance(Options, GridOptions):
    grid: str
    label: str | None = None  # a suite's own name for it

    @classmethod
    def typed(cls, **given: Any) -> "Instance":
        """From just the options that a user gave. Later, a typed default looks like no option at all."""
        instance = cls(**given)
        if instance.is_problem_file and given.get("zib") == cls.zib:
            instance._require_agreement(instance.load(), {"zib": cls.zib})
        return instance

    @classmethod
    def describing(cls, problem: Problem, label: str | None) -> "Instance":
        """What tables say of a problem that was built in Python. It cannot be loaded."""
        zibs = problem.zibs
        as_text: dict[str, Any] = {
            "costs": problem.costs_name,
            "outages": ",".join(f"{a}-{b}" for a, b in problem.outages) or None,
            "plan": None if problem.plan == Plan() else "with-plan",
            "zibs": ",".join(map(str, zibs)) if isinstance(zibs, tuple) else zibs,
            "budget": None if problem.budget is None else f"{problem.budget:.15g}",
        }
        return cls(problem.grid.name, label, **problem.options | as_text)

    @property
    def variant_options(self) -> dict[str, Any]:
        """Those of `VARIANT_OPTIONS` that are in use."""
        values = {name: getattr(self, name) for name in VARIANT_OPTIONS}
        return {name: value for name, value in values.items() if value != getattr(Options, name)}

    @property
    def name(self) -> str:
        contingency = "listed-outages" if self.outages else self.contingency
        parts = (Path(self.grid).name, self.costs, self.zib, contingency, self.plan and Path(self.plan).name)
        named = self.variant_options | ({"open_lines": self.open_lines} if self.open_lines else {})
        later = (f"{name.replace('_', '-')}={value}" for name, value in named.items())
        return self.label or " ".join([*(part for part in parts if part and part != "none"), *later])

    @property
    def is_problem_file(self) -> bool:
        return Path(self.grid).suffix.lower() == SUFFIX

    def with_options_of(self, problem: Problem) -> "Instance":
        """With the options that its `.wams` file holds, if it has one, so that tables show them."""
        return replace(self, label=self.name, **_file_options(problem)) if self.is_problem_file else self

    def load(self) -> Problem:
        if self.is_problem_file:
            from instances.problem_file import load_problem

            problem = load_problem(self.grid)
            given = {each.name: getattr(self, each.name) for each in FLAG_FIELDS}
            self._require_agreement(problem, {k: v for k, v in given.items() if v != getattr(Instance, k)})
            return problem
        load = _named_grid if is_grid_name(self.grid) else load_grid
        grid = load(
            self.grid, total_km=self.total_km, length_unit=self.length_unit, open_lines=self.open_lines
        )
        return Problem(grid, **self.arguments(grid))

    def arguments(self, grid: Grid) -> dict[str, Any]:
        """The keywords for a `Problem` on this grid."""
        given = {name: value for name in OPTION_NAMES if (value := getattr(self, name)) is not None}
        return given | {name: parse(grid, given[name]) for name, parse in _PARSERS.items() if name in given}

    def _require_agreement(self, problem: Problem, given: dict[str, Any]) -> None:
        for name, value in given.items():
            if str(value).strip().casefold() != _file_options(problem).get(name):
                raise InputError(f"{self.grid} is a whole problem, so `{name}` cannot change it")


def _file_options(problem: Problem) -> dict[str, Any]:
    return {"costs": problem.costs and "custom", "zib": problem.zib, "contingency": problem.contingency}
