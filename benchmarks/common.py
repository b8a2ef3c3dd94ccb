"""What the benchmarks share."""

import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

from instances.instance import Instance
from instances.known.reference import reference_optima
from wams import Limits

REFERENCE = reference_optima()
IEEE = {instance: value for instance, value in REFERENCE.items() if instance.grid.startswith("ieee")}
LARGE = {instance: value for instance, value in REFERENCE.items() if instance not in IEEE}


def instance(grid: str, costs: str | None = None, zib: str = "none", contingency: str = "none") -> Instance:
    return Instance(grid, costs=costs, zib=zib, contingency=contingency)


def until(target: float, seconds: float, seed: int = 0) -> Limits:
    """Limits under which the benchmark ends a run that has reached `target`. The method never sees it."""
    return Limits(time_limit=seconds, seed=seed, on_progress=lambda at: (at.objective or 1e300) <= target)


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
