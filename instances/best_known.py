"""The best design and bound that we know for each problem of the bundled suites. No method reads them."""

import hashlib
import json
from functools import cache
from typing import Any

import numpy as np

from instances.bundled import DATA
from wams.problem import Problem

BEST_KNOWN = DATA / "best_known.jsonl"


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
    return digest.hexdigest()[:32]


@cache
def best_known() -> dict[str, dict[str, Any]]:
    """By fingerprint: the instance's name, `objective`, `bound`, `pmus` and `links`."""
    entries = map(json.loads, BEST_KNOWN.read_text(encoding="utf-8").splitlines())
    return {entry["problem"]: entry for entry in entries}
