"""The branches of a draft, from their tables."""

import re
from collections.abc import Callable

from instances.draft import Branch, Draft
from instances.lengths import KM_PER_UNIT
from instances.readers.tabular.headers import LENGTH_UNITS, key
from instances.readers.tabular.table import Row, Table, cell_bus
from wams.errors import InputError, listed
from wams.ids import BusId

_NO_LINE = re.compile(r"(transf|trafo|xfmr|tr$|switch|breaker)(?!.*(feeder|line|cable))")
_MOST_CIRCUITS = 20


def add_branches(draft: Draft, table: Table, may_be_lines: bool, kilovolts: dict[BusId, float]) -> None:
    headings = set(map(key, table.header))
    is_pypsa = "bus0" in headings
    if is_pypsa:  # its counts are equivalents, and need not be whole
        table.columns.pop("circuits", None)
    if may_be_lines and (column := table.column("length")):
        if column.unit and column.unit not in LENGTH_UNITS:
            raise InputError(f"{table.where}: unknown unit in {column.heading!r}; use {listed(KM_PER_UNIT)}")
        _state_unit(draft, table.where, LENGTH_UNITS.get(column.unit))
        if {"uid", "trratio"} <= headings:  # RTS-GMLC
            draft.usual_unit = "mi"
    is_dc = _dc_test(draft, table)
    for row in table.rows():
        if is_dc(row):
            add_dc_line(draft, table, row)
            continue
        ends = table.bus(row, "from"), table.bus(row, "to")
        length = _length(draft, table, row) if may_be_lines else None
        ratio = table.number(row, "ratio")
        transforms = bool(ratio) and (ratio != 1 or not length)
        is_line = may_be_lines and not transforms and not _NO_LINE.match(key(table.text(row, "type")))
        r, x = table.number(row, "r"), table.number(row, "x")
        impedance = None if r is None and x is None else complex(r or 0, x or 0)
        if is_pypsa and impedance is not None:  # lines are in ohms, transformers on their own rating
            base = kilovolts.get(ends[0], 1) ** 2 if may_be_lines else table.number(row, "rating")
            impedance = impedance / (base or 1) if impedance else None
        for _ in range(_circuits(table, row)):
            branch = Branch(ends, impedance, length, "line" if is_line else "transformer", row.where)
            draft.add_branch(branch, table.in_service(row))


def _dc_test(draft: Draft, table: Table) -> Callable[[Row], bool]:
    """As a type, DC is direct current beside AC. Otherwise it is a double circuit, as SC is a single one."""

    def first_word(row: Row, field: str) -> str:
        return re.sub(r"^([hml]v)[ -]", r"\1", table.text(row, field).casefold()).partition(" ")[0]

    types = {first_word(row, "type") for row in table.rows()} if "type" in table.columns else set()
    dc_types = {"hvdc", "mvdc", "lvdc"}
    if types & {"ac", "hvac"}:
        dc_types.add("dc")
    elif "dc" in types and "sc" not in types:
        draft.warn(table.where, "the type DC is taken as an AC line (double circuit); otherwise write HVDC")
    dc_carriers = {"dc", *dc_types}
    return lambda row: first_word(row, "type") in dc_types or first_word(row, "carrier") in dc_carriers


def add_dc_line(draft: Draft, table: Table, row: Row) -> None:
    draft.dropped["DC lines or links, which are not corridors"] += 1
    for end in ("from", "to"):
        draft.add_injection(row.where, table.bus(row, end), table.in_service(row))


def _circuits(table: Table, row: Row) -> int:
    """What is not a plain count is taken as 1, the safe reading for outages."""
    count = cell_bus(text) if (text := table.text(row, "circuits")) else 1
    return count if isinstance(count, int) and 1 <= count <= _MOST_CIRCUITS else 1


def require_one_unit(draft: Draft, tables: list[Table]) -> None:
    """A bare length is in km, so it cannot stand among lengths in another unit."""
    for table in tables:
        column = table.column("length")
        if draft.length_unit in (None, "km") or column is None or column.unit:
            continue
        for row in table.rows():
            if table.text(row, "length")[-1:].isdigit() and table.number(row, "length"):
                raise InputError(f"{row.where}: a length without a unit among others in {draft.length_unit}")


def warn_of_overlap(draft: Draft, tables: list[Table]) -> None:
    """One table may be an extract of another, and then its lines would survive any outage."""
    seen: set[frozenset[BusId]] = set()
    for table in tables if len(tables) > 1 else ():
        own = {frozenset((table.bus(row, "from"), table.bus(row, "to"))) for row in table.rows()}
        if shared := len(own & seen):
            draft.warn(
                table.where, f"corridors in two tables of lines, taken as parallel branches: {shared:,}"
            )
        seen |= own


def _length(draft: Draft, table: Table, row: Row) -> float | None:
    """A cell may carry the unit: "12 km"."""
    with_unit = re.fullmatch(r"(.*\d)\s*([A-Za-z]+)", table.text(row, "length")[:100])
    if with_unit and with_unit[2].lower() in LENGTH_UNITS:
        _state_unit(draft, row.where, LENGTH_UNITS[with_unit[2].lower()])
        return table.number(row, "length", with_unit[1])
    return table.number(row, "length")


def _state_unit(draft: Draft, where: str, unit: str | None) -> None:
    if unit and draft.length_unit not in (None, unit):
        raise InputError(f"{where}: a length in {unit} among others in {draft.length_unit}; use one unit")
    draft.length_unit = unit or draft.length_unit
