"""The grid among the variables of a MATLAB script or a .mat file. It takes evidence: a name, or a shape.

It may be a matrix, or the `linedata` and `busdata` of power flow textbooks, such as Saadat's. These have no
headings.
"""

import re
from collections import Counter
from typing import Any

import numpy as np

from instances.readers.draft import Branch, Draft
from instances.readers.matlab import Variable
from instances.readers.matrix import read_bare_table, read_matrix
from wams.arrays import Floats
from wams.errors import InputError, listed
from wams.grids.components import component_labels
from wams.ids import bus_id

ADD_HEADER = "save the table as CSV, with a header such as from,to,r,x,status"
_MATPOWER_WIDTHS = (11, 13, 17, 21)
# Columns, counted from 0. Those of a line are counted from its first bus.
_R, _X, _TAP, _MATPOWER_TAP, _MATPOWER_STATUS = 2, 3, 5, 8, 10
_CODE, _VOLTAGE, _ANGLE, _POWERS, _AFTER_SHUNT = 1, 2, 3, slice(4, 8), 11


def _named(stems: str) -> re.Pattern[str]:
    """Matches a name like linedata, Line_Data, linedat14, ieee14_lines or sys.line."""
    grid = r"_?(ieee)?_?\d*_?(bus)?_?"
    return re.compile(
        rf"(\w+\.)?{grid}({stems})_?(data?s?|dt|list|info|matrix|mat|table)?{grid}", re.IGNORECASE
    )


_LINES = _named("lines?|branch(es)?|edges?|l(?=_?dat)|br(?=_?dat)")
_BUSES = _named("bus(es)?|nodes?|b(?=_?dat)")
_MATRIX = _named(r"a|adj\w*|conn\w*|y|y_?bus|admittance")
_UNITS = _named("gens?|generators?|loads?|dgs?|pv|wind")
_FURTHER_BRANCHES = _named("trans?|transformers?|trafos?|xfmrs?|xmers?|cables?")
_STATES = _named(
    r"(ties?|open|switch(es)?)_?(lines?|switch(es)?|branch(es)?|sw)?|(line|branch|br|sw|switch)_?stat(us|e)"
)
_NO_GRID = re.compile(r"(?i)cost|limit|coord|meas|^areas$|^gen")


def read_variables(name: str, file: str, variables: dict[str, Variable]) -> Draft | None:
    """The grid that the variables hold. None if none of them is shown to be one."""
    tables = {each: variable.values for each, variable in variables.items() if _is_table(variable.values)}
    candidates = [each for each in tables if _is_line_table(each, tables[each])]
    candidates += [each for each in tables if each not in candidates and _is_matrix(each, tables[each])]
    if not candidates:
        candidates = _only_possible(tables)
    if not candidates:
        return None
    readings = [_read(Draft(name), file, each, variables) for each in candidates]
    if len({frozenset(frozenset(branch.ends) for branch in draft.branches) for draft in readings}) > 1:
        raise InputError(f"{file}: {listed(candidates)} could each be the grid; keep only one of them")
    return readings[0]


def _is_table(values: Any) -> bool:
    return getattr(values, "ndim", 0) == 2 and values.dtype.kind in "biufc" and values.shape[1] > 1


def _is_line_table(name: str, values: Any) -> bool:
    """By its name. An incidence matrix may have such a name too."""
    is_named = _LINES.fullmatch(name) and not _is_sparse(values) and len(values)
    return bool(is_named and not np.isin(values, (-1, 0, 1)).all())


def _is_matrix(name: str, values: Any) -> bool:
    """A square of 0s and 1s that has the name or the symmetry of a grid, or any square with both."""
    size = values.shape[0]
    if size != values.shape[1] or _NO_GRID.search(name):
        return False
    from scipy.sparse import coo_array  # it is slow to import

    entries = coo_array(values, dtype=complex)
    if not np.isfinite(entries.data).all() or not entries.data[entries.row != entries.col].any():
        return False
    is_named, is_binary = _MATRIX.fullmatch(name), np.isin(entries.data, (0, 1)).all()
    pattern = entries.tocsr() != 0
    is_symmetric = not (pattern != pattern.T).nnz
    has_zeros = pattern.nnz - np.count_nonzero(pattern.diagonal()) < size * (size - 1)
    if is_binary:
        return bool(is_named or (is_symmetric and size > 3))
    return bool(is_named and is_symmetric and (has_zeros or "y" in name.lower()))


def _only_possible(tables: dict[str, Any]) -> list[str]:
    """A file's only table may have any name, if it has the shape of a grid."""
    names = [name for name, values in tables.items() if values.shape[0] > 1 and not _BUSES.fullmatch(name)]
    if len(names) != 1 or _NO_GRID.search(names[0]) or _UNITS.fullmatch(names[0]):
        return []
    values = tables[names[0]]
    if _is_square_with_zeros(values):
        return names
    return names if not _is_sparse(values) and _joins_numbered_buses(_real(values)) else []


def _is_square_with_zeros(values: Any) -> bool:
    """A table of lines has no zeros under its buses."""
    is_square = values.shape[0] == values.shape[1]
    return bool(is_square and (_is_sparse(values) or (values[:, :2] == 0).any() or np.isin(values, 1).all()))


def _joins_numbered_buses(lines: Any) -> bool:
    """Whether two columns join buses that are numbered without a gap, into one island."""
    for start in _first_bus_columns(lines):
        ends = lines[:, start : start + 2]
        # A table of buses starts with each bus once, and has a code in the next column.
        lists_buses = len(set(ends[:, 0])) == len(ends) == len(np.unique(ends)) and ends[:, 1].max() <= 3
        if _has_no_gaps(ends) and not lists_buses:
            a, b = (ends - ends.min()).astype(int).T
            if not component_labels(max(*a, *b) + 1, a, b).any():
                return True
    return False


def _real(values: Any) -> Any:
    return np.where(np.isreal(values), values.real, np.nan).astype(float)


def _read(draft: Draft, file: str, name: str, variables: dict[str, Variable]) -> Draft:
    (values, changed_on), where = variables[name], f"{file}, variable {name}"
    if changed_on:
        raise InputError(
            f"{file}, line {changed_on}: this statement may change {name}, and wams runs no code; "
            f"run the script in MATLAB and save {name} in a .mat file"
        )
    others = {each: variable for each, variable in variables.items() if each != name}
    draft.notes.append(f"the grid is the variable {name}")
    if not _is_line_table(name, values) and (_is_matrix(name, values) or _is_square_with_zeros(values)):
        read_matrix(draft, where, values)
    elif values.shape[1] > 2 or not _read_pairs(draft, where, _real(values), others):
        bus_tables = {each: _bus_table(other) for each, other in others.items() if _is_bus_table(each, other)}
        if buses := _read_lines(draft, where, _real(values), bus_tables):
            draft.notes.append(f"the buses are the variable {buses}")
            del others[buses]
    _account_for(draft, file, others)
    return draft


def _read_pairs(draft: Draft, where: str, pairs: Any, others: dict[str, Variable]) -> bool:
    """Without a table of buses, two columns are an edge list like any other."""
    if np.isnan(pairs).any() or any(_is_bus_table(*other) for other in others.items()):
        return False
    return read_bare_table(draft, where, [list(map(str, row)) for row in pairs.tolist()])


def _is_bus_table(name: str, variable: Variable) -> bool:
    return bool(_BUSES.fullmatch(name)) and _is_table(variable.values) and not _is_sparse(variable.values)


def _bus_table(variable: Variable) -> Any:
    """If the script changes the table, only its bus numbers are trusted."""
    return _real(variable.values[:, :1] if variable.changed_on else variable.values)


def _account_for(draft: Draft, file: str, others: dict[str, Variable]) -> None:
    unused = []
    for name, (values, _) in others.items():
        holds_numbers = isinstance(values, np.ndarray) and values.dtype.kind in "biufc" and values.size
        if holds_numbers and _STATES.fullmatch(name):
            raise InputError(
                f"{file}: {name} may say which lines are open; keep only the closed lines, and remove {name}"
            )
        if holds_numbers and _FURTHER_BRANCHES.fullmatch(name):
            draft.may_connect(file, f"the variable {name}", None)
        elif holds_numbers and _UNITS.fullmatch(name) and _may_add_injections(draft, values):
            draft.may_inject(f"the variable {name}", None)
        else:
            unused.append(name)
    draft.unused("variables", unused)


def _may_add_injections(draft: Draft, units: Any) -> bool:
    """False for a table that starts with buses that inject already, like the machine data of Saadat."""
    if draft.zero_injection is None:
        return False
    return not (_is_table(units) and draft.injecting.issuperset(map(bus_id, units[:, 0].tolist())))


def _first_bus_columns(lines: Floats) -> list[int]:
    """The columns at which a line's two buses may start: 0, or 1 if the first column numbers the lines."""
    may_number = lines.shape[1] > 2 and _are_whole(lines[:, 0]) and (np.diff(lines[:, 0]) > 0).all()
    starts = [0, 1] if may_number else [0]
    possible = [
        at for at in starts if _are_whole(lines[:, at : at + 2]) and (lines[:, at] != lines[:, at + 1]).all()
    ]
    return [at for at in possible if _has_no_gaps(lines[:, at : at + 2])] or possible


def _has_no_gaps(ends: Floats) -> bool:
    """Whether the buses are numbered without a gap, from 0 or 1."""
    buses = np.unique(ends)
    return bool(buses[0] in (0, 1) and (np.diff(buses) == 1).all())


def _read_lines(draft: Draft, where: str, lines: Floats, bus_tables: dict[str, Floats]) -> str | None:
    """Fill the draft from a table of lines, and from the table of its buses. Returns the latter's name."""
    starts = _first_bus_columns(lines)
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


def _is_sparse(values: Any) -> bool:
    from scipy.sparse import issparse  # it is slow to import

    return bool(issparse(values))
