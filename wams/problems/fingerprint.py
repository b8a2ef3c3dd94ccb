"""A short text that tells one problem from another."""

import hashlib

import numpy as np

from wams.problems.features import BASIC, VARIANTS
from wams.problems.problem import Problem

# Stored runs hold fingerprints, so those of the basic problems and their variants must stay as they are. In
# such a problem, the whole effect of these settings is in the arrays. In any other, every setting is hashed.
_IN_THE_ARRAYS = {
    *("costs", "zib", "contingency", "outages", "zibs", "zero_injection", "pmu_cost"),
    *("installed", "forbidden", "critical", "control_centre", "connect", "existing_fibre"),
    *("costs.pmu", "costs.included_channels", "costs.extra_channel", "costs.fibre_per_km", "costs.switch"),
}


def fingerprint(problem: Problem, portable: bool = True) -> str:
    """The same for two problems only if they have the same designs at the same costs.

    A portable one is the same on every platform, but slow to make for a large grid.
    """
    grid = problem.grid
    digest = hashlib.sha256(repr((grid.buses, grid.star_points, problem.zib, problem.contingency)).encode())
    masks = (problem.installed, problem.allowed, problem.critical, problem.must_reach, problem.has_equation)
    for values in (grid.ends, problem.can_fail, [problem.has_fibre], *masks):
        digest.update(np.asarray(values, dtype="<i8").tobytes())
    for prices in (problem.pmu_price, problem.switch_price, problem.link_price):
        # The last digits of a derived length differ between platforms.
        digest.update(
            " ".join(f"{price:.11g}" for price in prices.tolist()).encode() if portable else prices.tobytes()
        )
    if problem.has_substations:
        digest.update(np.asarray(problem.stations.of_node, dtype="<i8").tobytes())
    left_out = _IN_THE_ARRAYS if problem.features <= BASIC | VARIANTS else set()
    for name, value in problem.settings:
        if name not in left_out:
            digest.update(f"{name.removeprefix('costs.')}={value!r}".encode())
    # Under a channel limit the arrays lack the prices of channels and of further PMUs. Those of the paper's
    # lists follow from the rest.
    if problem.channel_limit and (problem.costs_name == "custom" or problem.plan.pmu_cost):
        limit = problem.channel_limit
        digest.update(repr((limit.included, limit.pmu_price.tolist(), limit.channel_price.tolist())).encode())
    typed = np.append(problem.pmu_price, [problem.unit_prices.switch, problem.unit_prices.fibre_per_km])
    if any(float(f"{price:.11g}") != price for price in np.unique(typed).tolist()):
        digest.update(typed.astype("<f8").tobytes())
    return digest.hexdigest()[:32]
