"""What every method takes beside a problem, and what it returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from wams.design import Design
from wams.errors import InputError
from wams.pricing import Bill

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

OPTIMALITY_TOLERANCE = 1e-9


def meets(bound: float, objective: float) -> bool:
    """Whether `bound` proves `objective` optimal."""
    return objective < math.inf and bound >= objective - OPTIMALITY_TOLERANCE * abs(objective)


class Progress(NamedTuple):
    """The best objective and bound at one moment of a run."""

    seconds: float
    objective: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective."""
        if self.objective is None or self.bound is None:
            return None
        return 0.0 if meets(self.bound, self.objective) else 1 - self.bound / self.objective


def _go_on(_: Progress) -> None:
    """A method may report progress whether or not anybody listens."""


@dataclass(frozen=True, kw_only=True)
class Limits:
    """A heuristic runs until a limit is reached, or stops by itself when there is none.

    `on_progress` is called at each better design or bound, and ends the run by returning True.
    """

    time_limit: float | None = None  # seconds
    iterations: int | None = None  # for heuristics
    seed: int = 0
    on_progress: Callable[[Progress], bool | None] = field(default=_go_on, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"the time limit must be above 0 seconds, not {self.time_limit}")
        if self.time_limit == math.inf:
            object.__setattr__(self, "time_limit", None)
        if self.on_progress is None:
            object.__setattr__(self, "on_progress", _go_on)
        if self.iterations is not None and self.iterations < 0:
            raise InputError(f"the iteration limit must be 0 or more, not {self.iterations}")
        if not 0 <= self.seed < 2**31:
            raise InputError(f"the seed must be from 0 to {2**31 - 1}, not {self.seed}")


@dataclass(frozen=True, kw_only=True)
class Result:
    """`design` has passed the checker, and `objective` and `bill` are the checker's."""

    status: Status
    design: Design | None = None
    objective: float | None = None
    bound: float | None = None
    bill: Bill | None = None
    method: str = ""
    seed: int = 0
    seconds: float = 0.0
    trace: tuple[Progress, ...] = field(default=(), repr=False)
    message: str = ""  # why there is no design
    interrupted: bool = False  # by Ctrl-C

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective."""
        return Progress(self.seconds, self.objective, self.bound).gap
