"""Where the lengths of a draft's branches come from, and whether they can be believed."""

import math
from statistics import median
from typing import NamedTuple

from instances.readers.draft import Draft
from instances.readers.places import KM_PER_UNIT, LONGEST_MEDIAN_KM, Places
from wams.errors import InputError, listed
from wams.grids.grid import NoLengthsNote

# The plausible ratio of a line's length to the distance between its ends. Rough coordinates allow below 1.
_DETOUR_RANGE = (0.8, 2.5)
_LONGEST_LINE_KM = 3_000
_PLACEHOLDER_SHARE = 0.8  # of the lines: a converted case may have had a few real ones added


class Lengths(NamedTuple):
    km: list[float]  # by branch
    source: str


class _Implausible(Exception):
    """The file's lengths or coordinates are too doubtful to price fibre with. The message says why."""


def find_lengths(draft: Draft, places: Places, total_km: float | None, unit: str | None) -> Lengths | None:
    """Lengths from `total_km`, else from the file, else from the coordinates.

    Returns None if there are none, or if they are implausible; in that case a note says why.
    """
    if total_km is not None:
        return _scaled_to_total(draft, places, total_km)
    has_lengths = any(branch.length is not None for branch in draft.branches)
    if draft.settled_lengths == "none" and not has_lengths and not unit:
        return None
    if draft.settled_lengths not in ("", "none") and draft.length_unit == "km" and unit in (None, "km"):
        return _settled(draft)
    try:
        return _from_file(draft, places, unit) or _from_coordinates(draft, places)
    except _Implausible as doubt:
        draft.notes.append(NoLengthsNote(f"no lengths: {doubt}"))
        return None


def coordinate_unit(draft: Draft, places: Places) -> str | None:
    """See `Grid.coordinate_unit`. A bare x and y count as degrees only if the file's lengths allow that."""
    if not places.of_bus or places.doubt or draft.is_drawing:
        return None
    if places.plane_unit:
        return "m"
    has_lengths = any(branch.length and places.are_apart(branch.ends) for branch in draft.branches)
    is_refuted = not draft.coordinate_unit and has_lengths and not _fitting_units(draft, places)
    return None if is_refuted else "degrees"


def _settled(draft: Draft) -> Lengths:
    """A grid's own lengths were judged when it was first read. Even its transformers may have one."""
    for branch in draft.branches:
        if branch.length is None and branch.is_line:
            ends = "-".join(map(str, branch.ends))
            raise InputError(f"the edge {ends} has no length_km; fill it in, or give `total_km`")
    return Lengths([branch.length or 0.0 for branch in draft.branches], draft.settled_lengths)


def _scaled_to_total(draft: Draft, places: Places, total_km: float) -> Lengths:
    if not 0 < total_km < 1e12:
        raise InputError(f"`total_km` must be above 0 and below 1e12, not {total_km:g}")
    lacking = [branch for branch in draft.branches if branch.impedance is None and branch.is_line]
    sizes, source = [abs(branch.impedance or 0) for branch in draft.branches], "impedances"
    if len(lacking) == sum(branch.is_line for branch in draft.branches) > 0 or not any(sizes):
        sizes, source = _proportions(draft, places)
    elif lacking:
        raise InputError(f"{lacking[0].where}: the impedance is missing, and `total_km` needs it")
    if not math.isfinite(sum(sizes)):
        raise InputError(f"{draft.name} has an impedance that is not finite, and `total_km` needs them all")
    scale = total_km / (math.fsum(sizes) or 1)  # `sum` rounds differently from Python 3.12 on
    return Lengths([size * scale for size in sizes], f"{source}, scaled to {total_km:,.10g} km in all")


def _proportions(draft: Draft, places: Places) -> Lengths:
    """Relative lengths for a grid without impedances: the file's, else distances, else all equal."""
    equal = Lengths([1.0] * len(draft.branches), "equal shares, for want of impedances")
    if (written := _as_written(draft)) is not None:
        return Lengths(written, "the file's lengths")
    try:
        return _from_coordinates(draft, places) or equal
    except _Implausible:
        return equal


def _as_written(draft: Draft) -> list[float] | None:
    """The length of each branch in the file's unit, or None if the file has no lengths."""
    lines = [branch for branch in draft.branches if branch.is_line]
    if not any(line.length for line in lines) and (lines or not draft.length_unit):
        return None
    for line in lines:
        if line.length is None:
            raise InputError(f"{line.where}: the length is missing; fill it in, or give `total_km`")
    if zero := [line for line in lines if line.length == 0]:
        count = f"{len(zero):,} of {len(lines):,}"
        draft.warn(zero[0].where, f"{count} lines have length 0, so fibre along them is free")
    if zeroed := sum(bool(branch.length) and not branch.is_line for branch in draft.branches):
        draft.notes.append(f"transformers or switches with a length, taken as 0 km: {zeroed:,}")
    return [(branch.length or 0.0) if branch.is_line else 0.0 for branch in draft.branches]


def _from_file(draft: Draft, places: Places, unit: str | None) -> Lengths | None:
    """The file's lengths in km. If the user gives a `unit`, implausible lengths are accepted too."""
    if (written := _as_written(draft)) is None:
        return None
    if unit and draft.length_unit not in (None, unit):
        raise InputError(
            f"{draft.name} states its lengths in {draft.length_unit}, but `length_unit` is {unit}"
        )
    fitting = _fitting_units(draft, places)
    chosen, basis = unit or draft.length_unit, ""
    if not unit and not (fitting and (chosen or draft.usual_unit) in fitting):
        _require_no_placeholders(written, chosen or draft.usual_unit)
    if not chosen:
        chosen, basis = _unstated_unit(draft, fitting)
    if not unit:
        _require_possible(written, chosen)
    if fitting is not None and chosen not in fitting:
        draft.warn(draft.name, f"the lengths, in {chosen}, do not fit the distances between the coordinates")
    return Lengths([KM_PER_UNIT[chosen] * length for length in written], f"the file, in {chosen}{basis}")


def _require_no_placeholders(written: list[float], unit: str) -> None:
    """Converters write a length of 1 so that the impedance per unit of length is the line's own."""
    ones, lines = written.count(1), sum(map(bool, written))
    if ones > 1 and ones >= _PLACEHOLDER_SHARE * lines:
        raise _Implausible(
            f"{ones:,} of {lines:,} lines are exactly 1 {unit} long, which looks like a placeholder "
            f"(`length_unit='{unit}'` insists on them)"
        )


def _require_possible(written: list[float], unit: str) -> None:
    km = [KM_PER_UNIT[unit] * length for length in written if length] or [0]
    if median(km) > LONGEST_MEDIAN_KM or max(km) > _LONGEST_LINE_KM:
        raise _Implausible(
            f"lines of up to {max(written):,.0f} {unit} are too long to be believed "
            f"(`length_unit` gives their unit, or insists on {unit})"
        )


def _unstated_unit(draft: Draft, fitting: list[str] | None) -> tuple[str, str]:
    """The unit to assume for a file that states none, and the reason as it is shown to the user."""
    if fitting is None:
        return draft.usual_unit, " (assumed; see `length_unit`)"
    if draft.usual_unit in fitting:
        return draft.usual_unit, " (as the coordinates confirm)"
    if len(fitting) != 1:
        raise _Implausible(
            "the file states no unit for its lengths, and the distances between the coordinates do not "
            f"settle it (`length_unit` gives it: {listed(KM_PER_UNIT)})"
        )
    draft.warn(draft.name, f"the lengths have no unit, and are read in {fitting[0]} to fit the coordinates")
    return fitting[0], " (as the coordinates show)"


def _fitting_units(draft: Draft, places: Places) -> list[str] | None:
    """The units in which two thirds of the lengths fit the coordinates, or None if these cannot tell."""
    lines = [
        (branch.length, branch.ends)
        for branch in draft.branches
        if branch.is_line and branch.length and places.are_apart(branch.ends)
    ]

    def fitting(places: Places) -> list[str]:
        per_km = [length / (places.km(ends) or math.inf) for length, ends in lines]
        return [
            unit
            for unit, km in KM_PER_UNIT.items()
            if 3 * sum(_DETOUR_RANGE[0] <= km * each <= _DETOUR_RANGE[1] for each in per_km) >= 2 * len(lines)
        ]

    if places.doubt or not lines:
        return None
    units = fitting(places)
    if not units and not draft.coordinate_unit and "km" in fitting(places._replace(plane_unit="km")):
        return None  # x and y are not degrees, but in the same unknown unit as the lengths
    return units


def _from_coordinates(draft: Draft, places: Places) -> Lengths | None:
    if len(set(draft.coordinates.values())) < 2:
        return None
    for end in (end for branch in draft.branches for end in branch.ends):
        if end in draft.buses and end not in places.of_bus:
            raise _Implausible(f"bus {end} has no coordinates")
    if places.doubt:
        raise _Implausible(places.doubt)
    if places.plane_unit:
        source = f"coordinates on a plane, in {places.plane_unit}"
    else:
        source = "coordinates in degrees (great circle)"
        if not draft.coordinate_unit:
            draft.warn(draft.name, "x and y are taken as degrees; if they are not, give `length_unit`")
    km = [0.0 if branch.ends[1] in draft.star_points else places.km(branch.ends) for branch in draft.branches]
    return Lengths(km, source)
