"""From a draft to a grid."""

import cmath
from dataclasses import replace

import numpy as np

from instances.readers.draft import OPEN_BRANCHES, Draft
from instances.readers.lengths import coordinate_unit, find_lengths
from instances.readers.places import find_places
from instances.readers.plausibility import make_plausible
from wams.arrays import Complexes
from wams.errors import listed
from wams.grids.grid import Grid
from wams.ids import Corridor, pair_names
from wams.settings.plan import Plan
from wams.settings.requirements import Link


def build_grid(
    draft: Draft,
    total_km: float | None = None,
    length_unit: str | None = None,
    last_listed: bool = False,
    keep_open: bool = False,
) -> Grid:
    """The grid of a draft. Lengths come from `total_km`, else from the file, else from the coordinates.

    A corridor is as long as its shortest branch, or with `last_listed` as the one that is listed last.
    """
    make_plausible(draft)
    open_lines = _add_open_lines(draft) if keep_open else []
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
        link=_links_between_buses(draft),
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
        open_lines=tuple(dict.fromkeys(grid.corridor_ids(grid.corridor(*pair)) for pair in open_lines)),
        **draft.bus_data.grid_fields(draft.buses),
    )


def _add_open_lines(draft: Draft) -> list[Corridor]:
    """Make branches of those that are open. One beside a closed branch changes no state, so it stays out."""
    closed = {frozenset(branch.ends) for branch in draft.branches}
    kept = [
        branch
        for branch in draft.open_branches
        if len(ends := frozenset(branch.ends)) == 2 and ends <= draft.buses.keys() and ends not in closed
    ]
    draft.branches += kept
    draft.dropped[OPEN_BRANCHES] -= len(kept)
    pairs = [branch.ends for branch in kept]
    names = listed(dict.fromkeys(pair_names(pairs))) or "none"
    draft.notes.append(f"open lines kept as corridors, which are out in the scenario 'normal state': {names}")
    return pairs


def _links_between_buses(draft: Draft) -> list[Link]:
    kept: list[Link] = []
    stray = []
    for link in draft.links:
        if len(draft.buses.keys() & link.ends) == 2:
            kept.append(link)
        else:
            stray.append(link.ends)
    if stray:
        note = f"telecom links that do not join two buses are left out: {listed(pair_names(stray))}"
        draft.warn(draft.name, note)
    return kept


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
