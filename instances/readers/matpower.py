"""MATLAB's files, .m text or .mat: a MATPOWER case, or else a grid among the variables.

A case may have the fields that MATPOWER's extensions, PowerModels, PowerModelsACDC and MatACDC add.
"""

import io
import re
import struct
import zlib
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from instances.readers.bus_data import BusData, stated_capacity
from instances.readers.draft import Branch, BranchKind, Draft
from instances.readers.matlab import Case, Matrix, Variable, bare_numbers, read_case, script_variables
from instances.readers.matlab_variables import ADD_HEADER, read_variables
from instances.readers.text import (
    MAX_UNPACKED_BYTES,
    read_bytes,
    read_text,
    refused_as,
    require_unpacked_size,
)
from wams.arrays import Floats
from wams.errors import InputError, listed
from wams.ids import BusId, bus_id

# The columns that bear on topology, injections or lengths, counted from 1.
USED_COLUMNS = {
    "bus": (1, 2, 3, 4),
    "gen": (1, 8),
    "branch": (1, 2, 3, 4, 11),
    "dcline": (1, 2, 3),
    "switch": (1, 2, 5, 7),  # PowerModels adds it
}
_SWITCH_HEADINGS = ("f_bus", "t_bus", "state", "status")
_TAP_RATIO, _BASE_KV = 9, 10  # columns of a branch and of a bus
_LOAD, _AREA, _ZONE = 3, 7, 11  # of a bus
_OUTPUT, _STATUS, _PMAX = 2, 8, 9  # of a generator
_FIELD_OF_A_CASE = re.compile(r"^[ \t]*\w+\.(bus|gen|baseMVA)\s*=", re.MULTILINE)
_PLAIN_MATRIX = re.compile(r"^[ \t]*(bus|gen|branch)\s*=\s*\[", re.MULTILINE)  # of format version 1
_ISOLATED = 4  # a bus type

_IGNORED_WITHOUT_NOTE = ("version", "baseMVA")
_HARMLESS = re.compile(
    r"(gen|dcline)cost|gentype|genfuel|areas|reserves|if|softlims|shunt"  # costs, labels and limits
    r"|[AlNuH]|fparm|Cw|z[0lu]|userfcn|user_constraints"  # a user's additions to the OPF
    r"|order|et|success|iterations|[fxg]|dg|mu|om|raw|var|nle|nli|lin|qdc|nlc|cost|internal"  # results
    r"|ne_\w+|\w+_ne"  # candidates for expansion, which are not built
    r"|(bus|branch)_?dc|dc(bus|branch)"  # the DC side of converters
    r"|(line|xfmr|shunt|load|gen)3p|lc"  # the three-phase side of bus links
)
# For a table without headings: by its width, the column of the bus and that of the status, counted from 1.
_CONVERTER = {22: (2, 22), 34: (2, 22)}
_UNITS = {
    "storage": {14: (1, 14), 17: (1, 17)},
    "convdc": _CONVERTER,
    "dcconv": _CONVERTER,
    "buslink": {4: (2, 4)},
    "load": {},
}
_MATACDC_WIDTHS = (20, 24)  # of its converters, whose AC buses are in the table of DC buses
_BUS_HEADING = re.compile(r"(?!.*dc)(.*bus.*|.*node.*|from|to)")
_INJECTS = re.compile(r"load|demand|inject|wind|solar|(^|[_ ])(p[dgv]|q[dg])($|[_ ])", re.IGNORECASE)
_DISCONNECTS = re.compile(r"status|state|open|closed|outage|in_?service", re.IGNORECASE)


def read_matpower(path: Path) -> Draft:
    draft, file = Draft(path.stem), str(path)
    text = read_text(path, draft.notes)
    if (numbers := bare_numbers(file, text)) is not None:
        if found := read_variables(path.stem, file, {path.stem: Variable(numbers)}):
            return found
        raise InputError(f"{file} holds only numbers, and their columns are not clear; {ADD_HEADER}")
    plain = set(_PLAIN_MATRIX.findall(text))
    if _FIELD_OF_A_CASE.search(text) or ("branch" in plain and len(plain) > 1):
        return _fill(draft, path, read_case(file, text, USED_COLUMNS))
    variables = script_variables(file, text)
    if found := read_variables(path.stem, file, variables):
        found.notes[:0] = draft.notes
        return found
    if not plain and not re.search(r"\bmpc\b", text):
        raise _no_grid(path, variables)
    return _fill(draft, path, read_case(file, text, USED_COLUMNS))


def _no_grid(path: Path, variables: Collection[str]) -> InputError:
    seen = f"; its variables are {listed(variables)}" if variables else ""
    return InputError(
        f"{path} is no MATPOWER case, nor does it spell out a connectivity matrix named A or a table of "
        f"lines named linedata{seen}"
    )


def read_mat(path: Path) -> Draft:
    from scipy.io import loadmat

    draft, content = Draft(path.stem), read_bytes(path)
    if content.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is a version 7.3 file; save it in MATLAB with the option -v7")
    with refused_as(f"{path} is not a readable .mat file"):
        require_unpacked_size(path, _unpacked_size(content))
        found = loadmat(io.BytesIO(content), simplify_cells=True)
        found = {name: value for name, value in found.items() if not name.startswith("__")}
        cases = [name for name, value in found.items() if isinstance(value, dict) and "bus" in value]
        case = _saved_case(found[cases[0]] if cases else found)
    if cases:
        draft.unused("variables", [name for name in found if name != cases[0]])
    elif not {"bus", "branch"} <= found.keys():
        variables = {name: Variable(value) for name, value in found.items()}
        if among_variables := read_variables(path.stem, str(path), variables):
            return among_variables
        if found.keys().isdisjoint(USED_COLUMNS):
            raise _no_grid(path, variables)
    return _fill(draft, path, case)


def _saved_case(fields: dict[str, Any]) -> Case:
    case = Case(bus_names=[str(name) for name in np.atleast_1d(fields.get("bus_name", []))])
    for name, value in fields.items():
        is_numeric = isinstance(value, np.ndarray) and (value.dtype.kind in "biuf" or not value.size)
        if is_numeric or (name in USED_COLUMNS and not np.isscalar(value)):
            case.matrices[name] = Matrix(np.atleast_2d(np.asarray(value, dtype=float)), None)
        elif name != "bus_name":
            case.other_fields[name] = np.isscalar(value)
    return case


def _unpacked_size(content: bytes) -> int:
    """The unpacked size of the compressed elements (type 15). Counting stops once past the limit."""
    order = "<" if content[126:128] == b"IM" else ">"
    size, at = 0, 128
    while at + 8 <= len(content) and size <= MAX_UNPACKED_BYTES:
        kind, length = struct.unpack_from(f"{order}II", content, at)
        packed, at = content[at + 8 : at + 8 + length], at + 8 + length
        stream = zlib.decompressobj()
        while kind == 15 and packed and not stream.eof and size <= MAX_UNPACKED_BYTES:
            size += len(stream.decompress(packed, 2**24))
            packed = stream.unconsumed_tail
    return size


def _fill(draft: Draft, path: Path, case: Case) -> Draft:
    rows = partial(_rows, path, case)
    for name in ("bus", "branch"):
        if name not in case.matrices:
            raise InputError(
                f"{path} is not a whole MATPOWER case: it has no {name} matrix; "
                "nor does it spell out a connectivity matrix"
            )
    names = case.bus_names if len(case.bus_names) == len(case.matrices["bus"].values) else []
    for i, (where, (number, bus_type, active, reactive)) in enumerate(rows("bus")):
        bus = bus_id(number)
        draft.add_bus(where, bus, re.sub(r"\s+", " ", names[i]) if names else "", bus_type != _ISOLATED)
        if active or reactive:
            draft.add_injection(where, bus)
    draft.knows_injections = bool(draft.injecting) and "gen" in case.matrices  # only loads are added so far
    for where, (number, status) in rows("gen"):
        draft.add_injection(where, bus_id(number), status > 0)
    branches = list(rows("branch"))
    for (where, (a, b, r, x, status)), kind in zip(branches, _branch_kinds(draft, case), strict=False):
        draft.add_branch(Branch((bus_id(a), bus_id(b)), complex(r, x), kind=kind, where=where), status > 0)
    for where, (a, b, state, status) in rows("switch"):
        draft.add_branch(
            Branch((bus_id(a), bus_id(b)), 0j, kind="switch", where=where), state > 0 and status > 0
        )
    for where, (a, b, status) in rows("dcline"):
        for end in (a, b):
            draft.add_injection(where, bus_id(end), status > 0)
    _add_extensions(draft, str(path), case, USED_COLUMNS)
    _add_bus_data(draft.bus_data, case)
    draft.notes += case.notes
    return draft


def _add_bus_data(data: BusData, case: Case) -> None:
    def rows(name: str, *numbers: int) -> Iterator[tuple[Any, ...]]:
        values = case.matrices[name].values if name in case.matrices else np.zeros((0, 0))
        lacking = [None] * len(values)
        columns = (values[:, n - 1].tolist() if values.shape[1] >= n else lacking for n in numbers)
        return zip(*columns, strict=True) if values.size else iter(())

    for number, load, kv, area, zone in rows("bus", 1, _LOAD, _BASE_KV, _AREA, _ZONE):
        bus = bus_id(number)
        data.describe(bus, kv, area, zone)
        data.load.add(bus, None if "load" in case.matrices else load)  # PowerModels may add to it there
    for number, output, status, limit in rows("gen", 1, _OUTPUT, _STATUS, _PMAX):
        data.capacity.add(bus_id(number), stated_capacity(limit, output), status > 0)


def _rows(path: Path, case: Case, name: str) -> Iterator[tuple[str, list[float]]]:
    matrix, columns = case.matrices.get(name), USED_COLUMNS[name]
    if matrix is None or not matrix.values.size:
        return
    if name == "switch" and (headings := case.headings.get(name)):
        if not set(_SWITCH_HEADINGS) <= set(headings):
            raise InputError(f"{path}: the switch matrix needs the columns {listed(_SWITCH_HEADINGS)}")
        columns = tuple(headings.index(heading) + 1 for heading in _SWITCH_HEADINGS)
    if matrix.values.ndim != 2 or matrix.values.shape[1] < max(columns):
        raise InputError(f"{path}: the {name} matrix needs at least {max(columns)} columns")
    used = matrix.values[:, [column - 1 for column in columns]]
    unreadable = set(np.flatnonzero(np.isnan(used).any(axis=1)).tolist())
    for i, row in enumerate(used.tolist()):
        place = f"{name} row {i + 1}" if matrix.lines is None else f"line {matrix.lines[i]}"
        if i in unreadable:
            column = columns[int(np.isnan(used[i]).argmax())]
            raise InputError(f"{path}, {place}: column {column} is not a plain number")
        yield f"{path}, {place}", row


def _branch_kinds(draft: Draft, case: Case) -> list[BranchKind]:
    """A transformer has a tap ratio, or joins two base voltages. A base voltage of 0 is not known."""

    def column(name: str, number: int) -> list[float]:
        values = case.matrices[name].values
        return values[:, number - 1].tolist() if values.shape[1] >= number else [0.0] * len(values)

    ratios, voltages = column("branch", _TAP_RATIO), column("bus", _BASE_KV)
    if np.isnan(ratios + voltages).any():
        draft.notes.append(
            "some tap ratios or base voltages are not known, so a transformer may count as a line"
        )
    kilovolts = {bus: kv for bus, kv in zip(column("bus", 1), voltages, strict=True) if kv > 0}
    kinds: list[BranchKind] = []
    for a, b, ratio in zip(column("branch", 1), column("branch", 2), ratios, strict=True):
        levels = {kilovolts[end] for end in (a, b) if end in kilovolts}
        kinds.append("transformer" if abs(ratio) > 0 or len(levels) > 1 else "line")
    return kinds


def _add_extensions(draft: Draft, file: str, case: Case, already_read: Collection[str]) -> None:
    """Read each field that is not `already_read`, or else note it as unused or as not understood."""
    unused = []
    for name in (*case.matrices, *case.other_fields):
        values = case.matrices[name].values if name in case.matrices else None
        if name in already_read or name in _IGNORED_WITHOUT_NOTE or (values is not None and not values.size):
            continue
        if name == "bus3p":
            draft.warn(file, "the three-phase buses in bus3p are not part of the grid, and are not observed")
        elif name in _UNITS and values is not None and _add_units(draft, file, case, name):
            continue
        elif _is_harmless(file, case, name):
            unused.append(name)
        else:
            _note_unknown_field(draft, file, case, name)
    draft.unused("fields of the case", unused)


def _add_units(draft: Draft, file: str, case: Case, name: str) -> bool:
    """Add the injections of a table of units. Returns False if their buses cannot be told."""
    values, columns = case.matrices[name].values, _named_columns(case, name)
    buses = [column for heading, column in columns.items() if _BUS_HEADING.fullmatch(heading)]
    status = columns.get("status", np.ones(len(values)))
    dc_buses = case.matrices.get("busdc")
    if not buses and _UNITS[name] is _CONVERTER and values.shape[1] in _MATACDC_WIDTHS:
        if dc_buses is None or dc_buses.values.shape[1] < 2:
            return False
        ac_bus = dict(dc_buses.values[:, :2].tolist())
        buses = [np.array([ac_bus.get(number, np.nan) for number in values[:, 0].tolist()])]
    elif not columns and values.shape[1] in _UNITS[name]:
        bus_at, status_at = _UNITS[name][values.shape[1]]
        buses, status = [values[:, bus_at - 1]], values[:, status_at - 1]
    if len(buses) != 1 or np.isnan(buses[0]).any():
        return False
    for i, (number, on) in enumerate(zip(buses[0].tolist(), status.tolist(), strict=True)):
        draft.add_injection(f"{file}, {name} row {i + 1}", bus_id(number), on != 0)
    if name == "load" and "gen" in case.matrices:
        draft.knows_injections = True
    return True


def _is_harmless(file: str, case: Case, name: str) -> bool:
    if _HARMLESS.fullmatch(name):
        return True
    is_single = case.other_fields.get(name) or (
        name in case.matrices and case.matrices[name].values.size == 1
    )
    may_name_a_bus = "bus" in name.lower() and _INJECTS.search(name)  # such as wind_bus
    if is_single and not may_name_a_bus and not name.startswith("branch_"):
        return True
    # In PowerModels, a table such as branch_limits adds columns to the table that its name opens with.
    extended, _, suffix = name.partition("_")
    headings = case.headings.get(name, [])
    words = " ".join([suffix, *headings])
    if extended in ("bus", "branch", "switch") and _DISCONNECTS.search(words):
        raise InputError(
            f"{file}: the field {name} may take buses or branches out of service, and is not understood; "
            f"put the statuses in the {extended} matrix, and remove the field"
        )
    if re.fullmatch(r"names?|labels?|ids?|geo|coords?|coordinates", suffix):
        return True
    if extended == "load":  # PowerModels makes this table from the buses' loads
        return bool(headings) and not any(map(_BUS_HEADING.fullmatch, headings))
    if name not in case.matrices or extended not in case.matrices or not suffix:
        return False
    own, other = case.matrices[name].values, case.matrices[extended].values
    has_a_row_each = len(other) in (len(own), own.size)
    return has_a_row_each and not (extended in ("bus", "gen") and _INJECTS.search(words))


def _note_unknown_field(draft: Draft, file: str, case: Case, name: str) -> None:
    columns = [
        each for heading, each in _named_columns(case, name).items() if _BUS_HEADING.fullmatch(heading)
    ]
    buses: list[BusId] | None = None
    if columns and not np.isnan(columns).any():
        buses = [bus_id(number) for number in np.concatenate(columns).tolist()]
    may_join = re.search(r"branch|line|switch|breaker|trafo|transformer|xfmr|tcsc", name, re.IGNORECASE)
    if len(columns) > 1 or (may_join and not columns):
        draft.may_connect(file, f"the field {name}", buses)
    else:
        draft.may_inject(f"the field {name}", buses)


def _named_columns(case: Case, name: str) -> dict[str, Floats]:
    headings, matrix = case.headings.get(name, []), case.matrices.get(name)
    if matrix is None or matrix.values.ndim != 2 or len(headings) != matrix.values.shape[1]:
        return {}
    return dict(zip(headings, matrix.values.T, strict=True))
