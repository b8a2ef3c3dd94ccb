"""The best design and bound that we know for each problem of the bundled suites. No method reads them."""

import hashlib
import json
from functools import cache
from typing import NamedTuple

import numpy as np

from instances.bundled import DATA
from wams.costs import Costs
from wams.ids import BusId
from wams.options import Options
from wams.plan import Plan
from wams.problem import Problem

BEST_KNOWN = DATA / "best_known.jsonl"
# The settings whose whole effect is in the arrays and names that `fingerprint` starts with.
_IN_THE_ARRAYS = {
    *("costs", "zib", "contingency", "outages", "plan", "zibs"),
    *("installed", "forbidden", "critical", "control_centre", "connect", "existing_fibre", "zero_injection"),
    *("pmu_cost", "pmu", "included_channels", "extra_channel", "fibre_per_km", "switch"),
}


class Known(NamedTuple):
    """One line of the file."""

    instance: str
    problem: str  # its fingerprint
    objective: float
    bound: float
    pmus: list[BusId]
    links: list[list[BusId]]
    channels: list[list[BusId]] | None = None
    sori: int | None = None  # where redundancy is preferred, and only if it is proved to be the highest


def fingerprint(problem: Problem) -> str:
    """The same for two problems only if they have the same designs at the same costs."""
    grid = problem.grid
    digest = hashlib.sha256(repr((grid.buses, grid.star_points, problem.zib, problem.contingency)).encode())
    masks = (problem.installed, problem.allowed, problem.critical, problem.must_reach, problem.has_equation)
    for values in (grid.ends, problem.can_fail, [problem.has_fibre], *masks):
        digest.update(np.asarray(values, dtype="<i8").tobytes())
    for prices in (problem.pmu_price, problem.switch_price, problem.link_price):
        # The last digits of a derived length differ between platforms.
        digest.update(" ".join(f"{price:.11g}" for price in prices.tolist()).encode())
    if problem.has_substations:
        digest.update(np.asarray(problem.stations.of_node, dtype="<i8").tobytes())
    # Any other setting counts only when it is used, so that the fingerprints in stored runs stay valid.
    for settings, defaults in (
        (problem.options, Options()),
        (vars(problem.plan), Plan()),
        (vars(problem.costs or Costs()), Costs()),
    ):
        for name, value in settings.items():
            if name not in _IN_THE_ARRAYS and value != getattr(defaults, name):
                digest.update(f"{name}={value!r}".encode())
    return digest.hexdigest()[:32]


@cache
def best_known() -> dict[str, Known]:
    """By fingerprint."""
    entries = (Known(**json.loads(line)) for line in BEST_KNOWN.read_text(encoding="utf-8").splitlines())
    return {entry.problem: entry for entry in entries}
