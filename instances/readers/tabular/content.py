"""From tables in their roles to the buses, branches and injections of a draft."""

import re
import unicodedata
from collections.abc import Callable, Collection

from instances.readers.draft import Branch, BranchKind, Draft
from instances.readers.lengths import KM_PER_UNIT
from instances.readers.tabular.bus_data import add_bus_data
from instances.readers.tabular.headers import LENGTH_UNITS, key
from instances.readers.tabular.roles import BRANCH_ROLES, ROLES, Origin, header_kind
from instances.readers.tabular.screening import screen_branches, screen_buses
from instances.readers.tabular.sheets import DATE, Sheet
from instances.readers.tabular.table import Row, Table, cell_bus
from instances.readers.tabular.unread import account_for_columns
from wams.errors import InputError, listed
from wams.grids.grid import UnusedColumnsNote
from wams.ids import BusId

_NOUNS = {"buses": "bus", "lines": "branch", "switches": "switch", "dc": "DC line or converter"}
# Fields read from one origin only. Elsewhere "frequency" may be a fault rate, and impedances need no base.
_ONLY_FROM = {"kv": "PyPSA", "rating": "PyPSA", "frequency": "SciGRID"}
_LINK_FIELDS = ("from", "to", "port", "status", "out")
# The fields that a role reads, where its kind of header has more.
_FIELDS = {
    "transformers": (*_LINK_FIELDS, "r", "x", "rating", "circuits", "equivalents", "fibre", "dc", "carrier"),
    "switches": (*_LINK_FIELDS, "r", "x", "circuits", "fibre", "dc", "carrier"),
    "links": _LINK_FIELDS,
    "dc": _LINK_FIELDS,
    "generators": ("bus", "status", "out"),
    "storage": ("bus", "status", "out"),
}

_NOT_KNOWN_NOTE = "a bus whose load or generation is marked as not known is not a ZIB"

# How the type of a branch begins. A "transformer feeder" is a line.
_TYPES: dict[BranchKind, str] = {
    "transformer": r"(auto|power|[23]w(inding)?)?(transf|trafo|xfmr)|tr$|pst$|phaseshift",
    "switch": r"switch|(circuit)?breaker|disconnector|isolator|(bus)?coupler|jumper",
    "device": r"(series)?(reactor|capacitor)|seriescap|tcsc",
}
_USUAL_UNITS: dict[Origin, str] = {"RTS-GMLC": "mi", "PyPSA-Eur": "m"}
_MOST_CIRCUITS = 20


def fill(draft: Draft, sheets: dict[str, list[Sheet]], origin: Origin) -> Draft:
    has_series = sheets.pop("load series", None) is not None
    tables = {role: [_table(sheet, role, origin) for sheet in sheets.get(role, [])] for role in ROLES}
    branch_tables = [(role, table) for role in BRANCH_ROLES for table in tables[role]]
    for _, table in branch_tables:
        screen_branches(draft, table)
    ends = [(row.where, bus) for _, table in branch_tables for row in table.rows for bus in table.ends(row)]
    kilovolts: dict[BusId, float] = {}
    dc_buses: set[BusId] = set()
    joined = {bus for _, bus in ends}
    for table in tables["buses"]:
        _choose_id_column(table, joined)
        screen_buses(table)
        _add_buses(draft, table, joined, origin, kilovolts, dc_buses)
    if not tables["buses"]:
        _infer_buses(draft, ends)
    _warn_of_doubtful_ids(draft, ends)
    for role, table in branch_tables:
        _add_branches(draft, table, role, origin, kilovolts, dc_buses)
    _require_one_unit(draft, tables["lines"])
    _warn_of_overlap(draft, tables["lines"])
    _add_injections(draft, tables, has_series)
    add_bus_data(draft, tables, origin, has_series)
    for role in ROLES:
        _note_columns(draft, role, tables[role], origin)
    return draft


def _table(sheet: Sheet, role: str, origin: Origin) -> Table:
    """The table with only the columns that its role and origin give a meaning."""
    table = Table(sheet, header_kind(role))
    columns = table.columns
    if origin == "ANDES" and "u" in columns:  # elsewhere U is a voltage, or the end of an edge
        columns["status"] = columns["u"]
    ignored = {"u", *(field for field, only in _ONLY_FROM.items() if origin != only)}
    if origin == "PyPSA":  # its counts are equivalents, and need not be integers
        ignored.add("circuits")
    if role == "lines":
        ignored.add("rating")
    for field in list(columns):
        if field in ignored or field not in _FIELDS.get(role, columns):
            del columns[field]
    table.find_statuses(by_any_heading=role in ("buses", *BRANCH_ROLES))
    return table


def _add_injections(draft: Draft, tables: dict[str, list[Table]], loads_vary: bool) -> None:
    for role in ("generators", "storage", "loads"):
        for table in tables[role]:
            for row in table.rows:
                bus = table.bus(row, "bus")
                is_zero = 0 in (table.number(row, "p"), table.number(row, "q"))
                idle = is_zero and not loads_vary and not _has_power(draft, table, row, ("p", "q"))
                if draft.is_live(row.where, bus) and not idle:
                    draft.add_injection(row.where, bus, table.in_service(row))
    for table in tables["dc"] + tables["links"]:
        for row in table.rows:
            _add_dc_line(draft, table, row)
    has_loads, has_generators = bool(tables["loads"]), bool(tables["generators"])

    def tells_zibs(fields: Collection[str]) -> bool:
        tells_powers = (has_loads or "p" in fields) and (has_generators or "generation" in fields)
        return "zib" in fields or tells_powers

    draft.knows_injections = all(map(tells_zibs, [table.columns for table in tables["buses"]] or [{}]))
    if not draft.knows_injections and (has_loads or any("p" in table.columns for table in tables["buses"])):
        draft.notes.append("there is not both load and generator data for every bus, so the ZIBs are unknown")


def _note_columns(draft: Draft, role: str, tables: list[Table], origin: Origin) -> None:
    unused: list[str] = []
    # PyPSA keeps every power in a table of its own.
    may_hold_powers = role in ("buses", "loads") and draft.knows_injections and origin != "PyPSA"
    for table in tables:
        in_doubt = []
        if may_hold_powers and "zib" not in table.columns:
            in_doubt = account_for_columns(draft, table, "id" if role == "buses" else "bus")
        unread = (heading for at, heading in table.unused_columns().items() if at not in table.read_later)
        unused += [heading for heading in unread if heading not in in_doubt]
        draft.unused("footnotes", [repr(text[:60]) for text in table.footnotes])
        for heading in table.unsaved_columns():
            note = f"formulas under {heading!r} have no saved value, so those cells are not known"
            draft.warn(table.where, f"{note}; open the workbook in a spreadsheet and save it")
    noun = _NOUNS.get(role, role.removesuffix("s"))
    draft.unused(f"{noun} columns", dict.fromkeys(unused), UnusedColumnsNote)


def _choose_id_column(table: Table, ends: set[BusId]) -> None:
    """With both a number and a name for each bus, the id is the one that the branches use."""

    def matches(position: int) -> int:
        return len(ends & {cell_bus(row.cell(position)) for row in table.rows})

    table.columns["id"] = sorted(table.columns["id"], key=lambda column: -matches(column.position))
    if names := [column for column in table.columns.pop("name", []) if column != table.column("id")]:
        table.columns["name"] = names


def _add_buses(
    draft: Draft,
    table: Table,
    joined: set[BusId],
    origin: Origin,
    kilovolts: dict[BusId, float],
    dc_buses: set[BusId],
) -> None:
    """`joined` are the buses that have a branch. Fills in `kilovolts` and `dc_buses`."""
    is_pypsa = origin in ("PyPSA", "PyPSA-Eur")
    if "east" in table.columns:
        draft.coordinate_unit = "degrees" if is_pypsa else _coordinate_unit(table)
    for row in table.rows:
        bus, kind = table.bus(row, "id"), key(str(cell_bus(table.text(row, "type"))))
        carrier = key(table.text(row, "carrier"))
        if carrier in ("dc", "hvdc") or key(table.text(row, "dc")) in ("t", "true", "yes", "1"):
            dc_buses.add(bus)
        # PyPSA also has buses for batteries, hydrogen and heat.
        is_ac = bus not in dc_buses and (bus in joined or carrier in ("", "ac"))
        in_service = table.in_service(row) and kind not in ("4", "isolated")
        draft.add_bus(row.where, bus, table.text(row, "name"), in_service, is_ac)
        east, north = table.number(row, "east"), table.number(row, "north")
        is_default = is_pypsa and east == north == 0  # where PyPSA puts a bus that was given no place
        if east is not None and north is not None and not is_default:
            draft.coordinates[bus] = (east, north)
        injects = _has_power(draft, table, row, ("p", "q", "generation"))
        regulates = "generation" in table.columns and kind in ("2", "3", "pv", "ref", "slack")
        is_zib = table.flag(row, "zib", False) if "zib" in table.columns else not (injects or regulates)
        if not is_zib and is_ac:
            draft.add_injection(row.where, bus)
        kilovolts[bus] = table.number(row, "kv") or 1
        # SciGRID names a tee in a line after the line, or after a substation far away.
        if table.holds(row, "substation") and key(table.text(row, "site type")) != "auxillarytnode":
            draft.substations[bus] = str(cell_bus(table.text(row, "substation")))
    draft.installed += [table.bus(row, "id") for row in ticked(draft, table, "installed", False)]
    draft.forbidden += [table.bus(row, "id") for row in ticked(draft, table, "forbidden", True)]
    if "allowed" in table.columns:
        allowed = {table.bus(row, "id") for row in ticked(draft, table, "allowed", False)}
        stated = (table.bus(row, "id") for row in table.rows if table.text(row, "allowed"))
        draft.forbidden += [bus for bus in stated if bus not in allowed]


def ticked(draft: Draft, table: Table, field: str, if_unclear: bool) -> list[Row]:
    """The rows that say yes under `field`. An unclear cell counts as `if_unclear`, the safe reading."""
    ticks = [(row, table.tick(row, field)) for row in table.rows] if field in table.columns else []
    if unclear := [row for row, tick in ticks if tick is None]:
        cells = listed(dict.fromkeys(repr(table.text(row, field)[:40]) for row in unclear), 5)
        heading, reading = table.columns[field][0].heading, "yes" if if_unclear else "no"
        draft.warn(unclear[0].where, f"{cells} under {heading!r} is taken as {reading}; write yes or no")
    return [row for row, tick in ticks if (if_unclear if tick is None else tick)]


def _coordinate_unit(table: Table) -> str | None:
    east = table.columns["east"][0]
    units = {LENGTH_UNITS.get(column.unit) for column in (east, table.column("north")) if column} - {None}
    if len(units) > 1:
        raise InputError(f"{table.where}: the two coordinates have different units")
    if units:
        return units.pop()
    if key(east.heading) == "easting":
        return "plane"
    return None if key(east.heading) == "x" else "degrees"


def _has_power(draft: Draft, table: Table, row: Row, fields: tuple[str, ...]) -> bool:
    """Whether a row has a nonzero power. An unknown power may be anything, so it counts as nonzero."""
    if any(table.number(row, field) for field in fields):
        return True
    not_known = any(table.is_not_known(row, field) for field in fields)
    if not_known and _NOT_KNOWN_NOTE not in draft.notes:
        draft.notes.append(_NOT_KNOWN_NOTE)
    return not_known


def _infer_buses(draft: Draft, ends: list[tuple[str, BusId]]) -> None:
    first_met = {bus: where for where, bus in reversed(ends)}
    for bus in sorted(first_met, key=lambda bus: (isinstance(bus, str), bus)):
        draft.add_bus(first_met[bus], bus)


def _warn_of_doubtful_ids(draft: Draft, ends: list[tuple[str, BusId]]) -> None:
    """Two ids that differ only in case, accents, spacing, punctuation or leading zeros may be one bus."""
    first_met = {bus: where for where, bus in reversed(ends)}
    spellings: dict[tuple[str, ...], BusId] = {}
    for bus in filter(first_met.__contains__, draft.buses):
        text = unicodedata.normalize("NFKD", str(bus).casefold())
        if re.fullmatch(r"\d{1,3}([,.' ]\d{3})+", text):  # a number with thousands marks
            text = re.sub(r"\D", "", text)
        # Numbers stay whole and keep their sign, so that 1-12 is not 11-2.
        parts = re.findall(r"(?<!\w)-?\d+|\d+|[^\W_]", text)
        twin = spellings.setdefault(tuple(part.lstrip("0") for part in parts) or (str(bus),), bus)
        if twin != bus:
            draft.warn(first_met[bus], f"{twin!r} and {bus!r} are taken as two buses")
    if dates := [bus for bus in first_met if isinstance(bus, str) and DATE.fullmatch(bus)]:
        draft.warn(first_met[dates[0]], f"a spreadsheet may have turned ids into dates: {listed(dates, 4)}")


def _add_branches(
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
            _add_dc_line(draft, table, row)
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


def _add_dc_line(draft: Draft, table: Table, row: Row) -> None:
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


def _require_one_unit(draft: Draft, tables: list[Table]) -> None:
    """Refuse a length without a unit, which means km, among lengths in another unit."""
    for table in tables:
        column = table.column("length")
        if draft.length_unit in (None, "km") or column is None or column.unit:
            continue
        for row in table.rows:
            if table.text(row, "length")[-1:].isdigit() and table.number(row, "length"):
                raise InputError(f"{row.where}: a length without a unit among others in {draft.length_unit}")


def _warn_of_overlap(draft: Draft, tables: list[Table]) -> None:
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
