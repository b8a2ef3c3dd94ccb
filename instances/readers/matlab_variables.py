"""Which variable of a MATLAB script or a .mat file is the grid. It takes evidence: a name, or a shape."""

import re
from typing import Any

import numpy as np
from scipy.sparse import coo_array, issparse
from scipy.sparse.csgraph import connected_components

from instances.readers.draft import Draft
from instances.readers.matlab_script import Variable
from instances.readers.matlab_tables import first_bus_columns, has_no_gaps, read_lines
from instances.readers.matrix import read_bare_table, read_matrix
from wams.errors import InputError, listed
from wams.ids import bus_id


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
    is_named = _LINES.fullmatch(name) and not issparse(values) and len(values)
    return bool(is_named and not np.isin(values, (-1, 0, 1)).all())


def _is_matrix(name: str, values: Any) -> bool:
    """A square of 0s and 1s that has the name or the symmetry of a grid, or any square with both."""
    size = values.shape[0]
    if size != values.shape[1] or _NO_GRID.search(name):
        return False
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
    return names if not issparse(values) and _joins_numbered_buses(_real(values)) else []


def _is_square_with_zeros(values: Any) -> bool:
    """A table of lines has no zeros under its buses."""
    is_square = values.shape[0] == values.shape[1]
    return bool(is_square and (issparse(values) or (values[:, :2] == 0).any() or np.isin(values, 1).all()))


def _joins_numbered_buses(lines: Any) -> bool:
    """Whether two columns join buses that are numbered without a gap, into one island."""
    for start in first_bus_columns(lines):
        ends = lines[:, start : start + 2]
        # A table of buses starts with each bus once, and has a code in the next column.
        lists_buses = len(set(ends[:, 0])) == len(ends) == len(np.unique(ends)) and ends[:, 1].max() <= 3
        if has_no_gaps(ends) and not lists_buses:
            a, b = (ends - ends.min()).astype(int).T
            graph = coo_array((np.ones(len(ends)), (a, b)), shape=(max(*a, *b) + 1,) * 2)
            if connected_components(graph, directed=False)[0] == 1:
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
        if buses := read_lines(draft, where, _real(values), bus_tables):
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
    return bool(_BUSES.fullmatch(name)) and _is_table(variable.values) and not issparse(variable.values)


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
