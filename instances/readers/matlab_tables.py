"""The `linedata` and `busdata` of power flow textbooks, such as Saadat's. They have no headings."""

from collections import Counter

import numpy as np

from instances.readers.draft import Branch, Draft
from wams.arrays import Floats
from wams.errors import InputError
from wams.ids import bus_id

ADD_HEADER = "save the table as CSV, with a header such as from,to,r,x,status"
_MATPOWER_WIDTHS = (11, 13, 17, 21)
# Columns, counted from 0. Those of a line are counted from its first bus.
_R, _X, _TAP, _MATPOWER_TAP, _MATPOWER_STATUS = 2, 3, 5, 8, 10
_CODE, _VOLTAGE, _ANGLE, _POWERS, _AFTER_SHUNT = 1, 2, 3, slice(4, 8), 11


def first_bus_columns(lines: Floats) -> list[int]:
    """The columns at which a line's two buses may start: 0, or 1 if the first column numbers the lines."""
    may_number = lines.shape[1] > 2 and _are_whole(lines[:, 0]) and (np.diff(lines[:, 0]) > 0).all()
    starts = [0, 1] if may_number else [0]
    possible = [
        at for at in starts if _are_whole(lines[:, at : at + 2]) and (lines[:, at] != lines[:, at + 1]).all()
    ]
    return [at for at in possible if has_no_gaps(lines[:, at : at + 2])] or possible


def has_no_gaps(ends: Floats) -> bool:
    """Whether the buses are numbered without a gap, from 0 or 1."""
    buses = np.unique(ends)
    return bool(buses[0] in (0, 1) and (np.diff(buses) == 1).all())


def read_lines(draft: Draft, where: str, lines: Floats, bus_tables: dict[str, Floats]) -> str | None:
    """Fill the draft from a table of lines, and from the table of its buses. Returns the latter's name."""
    starts = first_bus_columns(lines)
    if len(starts) != 1:
        problem = (
            "the first column may hold buses or number the lines"
            if starts
            else "not every row starts with two different bus numbers"
        )
        raise InputError(f"{where}: {problem}; {ADD_HEADER}")
    start, lines = starts[0], lines[:, starts[0] :]
    joined = set(lines[:, :2].ravel().tolist())
    name = _table_of(joined, bus_tables)
    if name is None and 0 in joined:
        raise InputError(f"{where}: bus 0 may be a bus or the ground; keep only the lines, and {ADD_HEADER}")
    for bus in bus_tables[name][:, 0].tolist() if name else sorted(joined):
        draft.add_bus(where, bus_id(bus))
    _add_lines(draft, where, lines, start)
    draft.knows_injections = name is not None and _add_injections(draft, where, bus_tables[name])
    if bus_tables and not draft.knows_injections:
        draft.notes.append(
            "no table of buses shows the loads and generation in a known layout, so the ZIBs are unknown"
        )
    return name


def _table_of(joined: set[float], bus_tables: dict[str, Floats]) -> str | None:
    """The one table whose first column lists the buses. A file may have tables of several grids."""
    fitting = [
        name
        for name, table in bus_tables.items()
        if _are_whole(table[:, 0]) and len(set(table[:, 0])) == len(table) and joined <= set(table[:, 0])
    ]
    if len(bus_tables) > 1:
        fitting = [name for name in fitting if len(bus_tables[name]) == len(joined)]
    return fitting[0] if len(fitting) == 1 else None


def _add_lines(draft: Draft, where: str, lines: Floats, start: int) -> None:
    count, width = lines.shape
    is_matpower = (
        width in _MATPOWER_WIDTHS
        and {1} <= set(lines[:, _MATPOWER_STATUS]) <= {0, 1}
        and not _are_whole(lines[:, _X])
    )
    for column in () if is_matpower else range(2, width):
        if set(lines[:, column]) == {0, 1}:
            raise InputError(
                f"{where}: column {start + column + 1} may say which lines are in service; {ADD_HEADER}"
            )
    in_service = lines[:, _MATPOWER_STATUS] > 0 if is_matpower else np.full(count, True)
    tap = _MATPOWER_TAP if is_matpower else _TAP
    has_taps = width > tap and bool(((lines[:, tap] == 0) | (abs(lines[:, tap] - 1) < 0.5)).all())
    # Some books list admittances, whose imaginary parts are negative.
    has_impedances = width > _X and np.isfinite(lines[:, _R : _X + 1]).all() and np.median(lines[:, _X]) > 0
    for row, is_live in zip(lines.tolist(), in_service.tolist(), strict=True):
        transforms = has_taps and row[tap] != 0 and (is_matpower or row[tap] != 1)
        impedance = complex(row[_R], row[_X]) if has_impedances else None
        ends = (bus_id(row[0]), bus_id(row[1]))
        draft.add_branch(
            Branch(ends, impedance, kind="transformer" if transforms else "line", where=where), is_live
        )
    read = {"from": 0, "to": 1} | ({"r": _R, "x": _X} if has_impedances else {})
    read |= ({"tap": tap} if has_taps else {}) | ({"status": _MATPOWER_STATUS} if is_matpower else {})
    columns = ", ".join(f"{start + column + 1} as {field}" for field, column in read.items())
    draft.notes.append(f"the columns of the lines are read so: {columns}")


def _add_injections(draft: Draft, where: str, buses: Floats) -> bool:
    """Returns False unless the columns are number, code, voltage, angle and four powers, in any order."""
    if buses.shape[1] < _POWERS.stop or np.isnan(buses[:, _POWERS]).any() or buses[:, _AFTER_SHUNT:].any():
        return False
    # A narrow table may lack the angle, and have a power in its place.
    has_angles = buses.shape[1] >= 10 or not buses[:, _ANGLE].any()
    has_voltages = (abs(buses[:, _VOLTAGE] - 1) < 0.3).all()
    load_code = _load_code(buses[:, _CODE].tolist())
    if load_code is None or not (has_angles and has_voltages and buses[:, _POWERS].any()):
        return False
    for bus in buses[buses[:, _POWERS].any(axis=1) | (buses[:, _CODE] != load_code), 0].tolist():
        draft.add_injection(where, bus_id(bus))
    return True


def _load_code(codes: list[float]) -> float | None:
    """The code of a bus that regulates no voltage. Books differ, and use 0, 1, 2 or 3 for it."""
    counts = Counter(codes)
    if not counts.keys() <= {0, 1, 2, 3}:
        return None
    if counts[1] > 1 and counts[0] + counts[3] == 1:  # the lone 0 or 3 is the slack bus
        return 1
    if counts[0]:
        return 0 if counts[0] >= counts[1] and not counts[3] else None
    return 3 if counts[3] > counts[2] and counts[3] >= counts[1] else None


def _are_whole(numbers: Floats) -> bool:
    return bool(((numbers >= 0) & (numbers < 1e15) & (numbers == numbers.round())).all())
