"""The branches of a draft, from their tables."""

import re
from collections.abc import Callable

from instances.readers.draft import Branch, BranchKind, Draft
from instances.readers.lengths import KM_PER_UNIT
from instances.readers.tabular.buses import ticked
from instances.readers.tabular.headers import LENGTH_UNITS, key
from instances.readers.tabular.roles import Origin
from instances.readers.tabular.table import Row, Table, cell_bus
from wams.errors import InputError, listed
from wams.ids import BusId

# How the type of a branch begins. A "transformer feeder" is a line.
_TYPES: dict[BranchKind, str] = {
    "transformer": r"(auto|power|[23]w(inding)?)?(transf|trafo|xfmr)|tr$|pst$|phaseshift",
    "switch": r"switch|(circuit)?breaker|disconnector|isolator|(bus)?coupler|jumper",
    "device": r"(series)?(reactor|capacitor)|seriescap|tcsc",
}
_USUAL_UNITS: dict[Origin, str] = {"RTS-GMLC": "mi", "PyPSA-Eur": "m"}
_MOST_CIRCUITS = 20


def add_branches(
    draft: Draft, table: Table, role: str, origin: Origin, kilovolts: dict[BusId, float], dc_buses: set[BusId]
) -> None:
    if column := table.column("length"):
        if column.unit and column.unit not in LENGTH_UNITS:
            raise InputError(f"{table.where}: unknown unit in {column.heading!r}; use {listed(KM_PER_UNIT)}")
        _state_unit(draft, table.where, LENGTH_UNITS.get(column.unit))
        draft.usual_unit = _USUAL_UNITS.get(origin, draft.usual_unit)
    is_dc, kind_of = _dc_classifier(draft, table), _kind_classifier(table, role)
    with_fibre = {row.where for row in ticked(draft, table, "fibre", False)}
    for row in table.rows:
        ends = table.ends(row)
        if is_dc(row) or not dc_buses.isdisjoint(ends):
            add_dc_line(draft, table, row)
            continue
        length = _length(draft, table, row)
        kind, circuits = kind_of(row, length), _circuits(table, row)
        if len(ends) > 2:
            if kind != "transformer" or len(ends) > 3:
                raise InputError(f"{row.where}: a branch joins {len(ends)} buses; give each leg its own row")
            draft.add_three_winding(row.where, ends, [0j] * 3, [table.in_service(row)] * 3)
            continue
        r, x = table.number(row, "r"), table.number(row, "x")
        impedance = None if r is None and x is None else complex(r or 0, x or 0)
        if origin == "PyPSA" and impedance is not None:  # lines are in ohms, transformers on their own rating
            base = kilovolts.get(ends[0], 1) ** 2 if role == "lines" else table.number(row, "rating")
            impedance = impedance / (base or 1) if impedance else None
        branch = Branch((ends[0], ends[1]), impedance, length, kind, row.where, row.where in with_fibre)
        draft.dropped["branches with no circuits"] += 0 if circuits else 1
        for _ in range(circuits):
            draft.add_branch(branch, table.in_service(row))


def _kind_classifier(table: Table, role: str) -> Callable[[Row, float | None], BranchKind]:
    """Gives each row's kind. A ratio of 1 is a transformer only if other rows have a length or no ratio."""
    lines_differ = "ratio" in table.columns and any(
        not table.number(row, "ratio") or table.holds(row, "length") for row in table.rows
    )

    def kind_of(row: Row, length: float | None) -> BranchKind:
        if role != "lines":
            return "switch" if role == "switches" else "transformer"
        ratio, word = table.number(row, "ratio"), key(table.text(row, "type"))
        for kind, start in _TYPES.items() if word else ():
            if re.match(f"({start})(?!.*(feeder|line|cable))", word):
                return kind
        transforms = ratio and (ratio != 1 or (lines_differ and not length))
        return "transformer" if transforms or table.tick(row, "transformer") else "line"

    return kind_of


def _dc_classifier(draft: Draft, table: Table) -> Callable[[Row], bool]:
    """Tells DC lines. The type "DC" means a double circuit, unless the table also has the type "AC"."""

    def first_word(row: Row, field: str) -> str:
        return re.sub(r"^([hml]v)[ -]", r"\1", table.text(row, field).casefold()).partition(" ")[0]

    types = {first_word(row, "type") for row in table.rows} if "type" in table.columns else set()
    dc_types = {"hvdc", "mvdc", "lvdc"}
    if types & {"ac", "hvac"}:
        dc_types.add("dc")
    elif "dc" in types and "sc" not in types:
        draft.warn(table.where, "the type DC is taken as an AC line (double circuit); otherwise write HVDC")
    dc_carriers = {"dc", *dc_types}

    def is_dc(row: Row) -> bool:
        by_name = first_word(row, "type") in dc_types or first_word(row, "carrier") in dc_carriers
        return by_name or bool(table.tick(row, "dc")) or cell_bus(table.text(row, "frequency")) == 0

    return is_dc


def add_dc_line(draft: Draft, table: Table, row: Row) -> None:
    draft.dropped["DC lines or links, which are not corridors"] += 1
    for bus in table.ends(row):
        if draft.is_live(row.where, bus):
            draft.add_injection(row.where, bus, table.in_service(row))


def _circuits(table: Table, row: Row) -> int:
    """The number of parallel circuits. An unclear cell counts as 1, which is safe under outages.

    PyPSA's num_parallel is an electrical equivalent, so it too counts as 1, unless it is 0.
    """
    count = cell_bus(text) if (text := table.text(row, "circuits")) else 1
    if table.number(row, "equivalents") == 0:
        return 0
    if count == 0 and key(table.columns["circuits"][0].heading) == "parallel":  # no second circuit
        return 1
    return count if isinstance(count, int) and 0 <= count <= _MOST_CIRCUITS else 1


def require_one_unit(draft: Draft, tables: list[Table]) -> None:
    """Refuse a length without a unit, which means km, among lengths in another unit."""
    for table in tables:
        column = table.column("length")
        if draft.length_unit in (None, "km") or column is None or column.unit:
            continue
        for row in table.rows:
            if table.text(row, "length")[-1:].isdigit() and table.number(row, "length"):
                raise InputError(f"{row.where}: a length without a unit among others in {draft.length_unit}")


def warn_of_overlap(draft: Draft, tables: list[Table]) -> None:
    """Warn if two tables share corridors. A repeated line would count as two, and survive an outage."""
    seen: set[frozenset[BusId]] = set()
    for table in tables if len(tables) > 1 else ():
        own = {frozenset((table.bus(row, "from"), table.bus(row, "to"))) for row in table.rows}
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
