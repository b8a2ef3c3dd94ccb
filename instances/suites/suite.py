"""A suite: problems, with the methods and limits to run them under."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from instances.instance import Instance
from wams.errors import InputError
from wams.problems.problem import Problem
from wams.solving.result import Limits


@dataclass(frozen=True)
class Suite:
    name: str
    instances: tuple[Instance, ...]
    methods: tuple[str, ...]
    seeds: int = 5
    time_limit: float | None = None
    iterations: int | None = None
    is_audit: bool = False  # whether it is reported as the paper's tables
    time_limit_of: Mapping[str, float] = field(default_factory=dict)  # the methods with a limit of their own
    same_completion: bool = False  # whether wams lays the fibre for every method
    # From Python, instances and methods can be objects, which no description or name could load.
    problems: Mapping[Instance, Problem] = field(default_factory=dict)
    functions: Mapping[str, Callable[[Problem, Limits], object]] = field(default_factory=dict)
    folder_of: Mapping[str, Path] = field(default_factory=dict)  # where the programs of a suite's file run
    imports: tuple[Path, ...] = ()  # tables of runs that were made elsewhere

    def __post_init__(self) -> None:
        Limits(time_limit=self.time_limit, iterations=self.iterations)  # refuses bad values
        if not 1 <= self.seeds <= 10_000:
            raise InputError(f"the number of seeds must be from 1 to 10,000, not {self.seeds}")
        if not self.methods and not self.imports:
            raise InputError("the list of methods is empty")

    def limits(self, method: str, seed: int) -> Limits:
        time_limit = self.time_limit_of.get(method, self.time_limit)
        return Limits(time_limit=time_limit, iterations=self.iterations, seed=seed)

    def overridden(
        self, methods: str | None, seeds: int | None, time_limit: float | None, iterations: int | None
    ) -> "Suite":
        """The suite with the command line's settings. A limit given there is for every method."""
        items = re.findall(
            r"""(?:"[^"]*"|'[^']*'|[^,])+""", methods or ""
        )  # a program's quotes may hold commas
        names = [name.strip() for name in items if name.strip()]
        return replace(
            self,
            methods=self.methods if methods is None else tuple(names),
            seeds=self.seeds if seeds is None else seeds,
            time_limit=self.time_limit if time_limit is None else time_limit,
            iterations=self.iterations if iterations is None else iterations,
            time_limit_of=self.time_limit_of if time_limit is None else {},
        )
