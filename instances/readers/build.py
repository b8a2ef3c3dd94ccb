"""From a draft to a grid."""

import cmath
from dataclasses import replace

import numpy as np

from instances.readers.draft import Draft
from instances.readers.lengths import coordinate_unit, find_lengths
from instances.readers.places import find_places
from instances.readers.plausibility import make_plausible
from wams.arrays import Complexes
from wams.grids.grid import Grid
from wams.settings.plan import Plan


def build_grid(
    draft: Draft, total_km: float | None = None, length_unit: str | None = None, last_listed: bool = False
) -> Grid:
    """The grid of a draft. Lengths come from `total_km`, else from the file, else from the coordinates.

    A corridor is as long as its shortest branch, or with `last_listed` as the one that is listed last.
    """
    make_plausible(draft)
    places = find_places(draft, length_unit)
    lengths = find_lengths(draft, places, total_km, length_unit)
    pairs = [branch.ends for branch in draft.branches]
    km = lengths.km if lengths else None
    if km and last_listed:
        last = dict(zip(map(frozenset, pairs), km, strict=True))
        km = [last[frozenset(pair)] for pair in pairs]
    grid = Grid.from_branches(
        pairs,
        km,
        name=draft.name,
        buses=draft.buses,
        zero_injection=draft.zero_injection,
        star_points=draft.star_points,
        bus_names={bus: name for bus, name in draft.buses.items() if name},
        coordinates=places.for_maps(),
        substations={bus: name for bus, name in draft.substations.items() if name and bus in draft.buses},
        transformers=[branch.ends for branch in draft.branches if branch.kind == "transformer"],
        couplers=[branch.ends for branch in draft.branches if branch.kind == "switch"],
    )
    plan = Plan(
        installed=[bus for bus in dict.fromkeys(draft.installed) if bus in draft.buses],
        forbidden=[bus for bus in dict.fromkeys(draft.forbidden) if bus in draft.buses],
        existing_fibre=list(dict.fromkeys(branch.ends for branch in draft.branches if branch.has_fibre)),
    )
    dropped = [f"dropped {what}: {count:,}" for what, count in draft.dropped.items() if count]
    source = lengths.source if lengths else None
    notes = (*dropped, *draft.notes)
    return replace(
        grid,
        length_source=source,
        notes=notes,
        plan=plan,
        admittance=_admittance(draft, grid),
        coordinate_unit=coordinate_unit(draft, places),
    )


def _admittance(draft: Draft, grid: Grid) -> Complexes | None:
    """See `Grid.admittance`.

    A line of no impedance is a bus tie, and one winding of a star may have none. But a whole transformer has
    an impedance, so there a zero means that the file does not give it.
    """
    if not any(branch.impedance for branch in draft.branches):
        return None if draft.branches else np.zeros(0, dtype=complex)
    wound = {end for branch in draft.branches if branch.impedance for end in branch.ends} & set(
        grid.star_points
    )
    total = [0j] * len(grid.ends)
    for branch in draft.branches:
        impedance = branch.impedance
        if impedance:
            admittance = 1 / impedance if cmath.isfinite(impedance) else cmath.nan
        elif branch.kind == "transformer":
            admittance = cmath.nan if wound.isdisjoint(branch.ends) else cmath.inf
        else:
            admittance = cmath.inf if impedance == 0 or branch.kind == "switch" else cmath.nan
        total[grid.corridor(*branch.ends)] += admittance
    return np.array(total, dtype=complex)
