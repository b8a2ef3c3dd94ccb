"""The fields that MATPOWER's extensions, PowerModels, PowerModelsACDC and MatACDC add to a case."""

import re
from collections.abc import Collection

import numpy as np

from instances.readers.draft import Draft
from instances.readers.matlab import Case
from wams.arrays import Floats
from wams.errors import InputError
from wams.ids import BusId, bus_id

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


def add_extensions(draft: Draft, file: str, case: Case, already_read: Collection[str]) -> None:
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
