"""Rows that may be no live power line. Whatever suggests so is used or refused, never only noted."""

import re

from instances.readers.draft import Draft
from instances.readers.tabular.headers import words
from instances.readers.tabular.states import doubtful_cells, is_about_something_else, says_yes
from instances.readers.tabular.table import Row, Table
from instances.readers.tabular.telecom import offer_link
from wams.errors import InputError, listed
from wams.ids import BusId

_TELECOM = (
    r"microwave|radio|wireless|satellite|vsat|cellular|lte|gsm|[uv]hf|leased|tele(com\w*|phone)|telco|"
    r"comms?|communications?|fib(re|er)s?(optic)?|optic(al)?|ethernet|mpls|sdh|sonet|dsl|wan|vpn|pilot"
)
_CARRIES_NO_DATA = re.compile(r"\b(gas|hydrogen|h2|heat(ing)?|water|pipe(line)?|road)\b")
_NO_POWER = re.compile(rf"\b({_TELECOM}|mw|fo|data|[45]g|duct)\b|{_CARRIES_NO_DATA.pattern}")
_MAY_BE_TELECOM = re.compile(rf"\b({_TELECOM}|plc)\b")
# These add nothing to "leased" or "fibre".
_PLAIN = re.compile(
    r"\b(link|line|cable|circuit|route|path|hop|connection|channel|network|wire|only|dark|existing|new|"
    r"backup|underground|buried|aerial|natural|district|is)\b|[\d\s]"
)
_POWER_LINE = re.compile(
    r"\b(with|without|no|and|power|ac|hv\w*|\d*kv|ohl|ohtl|transmission|opgw|acsr|xlpe)\b"
)
_KIND = re.compile(
    r"((line|link|edge|branch|asset|element|equipment|connection) ?)?(type|kind|class|category|layer)"
)
_TIE = re.compile(r"(is ?)?tie ?(line|switch|branch|point)?( flag)?")
_LONGEST_TYPE = 60


def screen_buses(table: Table) -> None:
    _refuse_doubtful_states(table, table.unused_columns(), by_heading=False)


def screen_branches(draft: Draft, table: Table) -> None:
    """Take out of the table the rows that are no power lines, and open its ties."""
    columns = table.unused_columns()
    stated = {column.position: column.heading for column in map(table.column, ("type", "carrier")) if column}
    kinds = stated | {at: heading for at, heading in columns.items() if _KIND.fullmatch(words(heading))}
    others = {at: heading for at, heading in columns.items() if at not in kinds}
    _drop_other_links(draft, table, kinds)
    _refuse_other_links(table, others)
    _refuse_doubtful_states(table, columns | kinds, by_heading=True)
    _open_ties(draft, table, kinds, others)


def _refuse_doubtful_states(table: Table, columns: dict[int, str], by_heading: bool) -> None:
    for position, heading in columns.items():
        if _TIE.fullmatch(words(heading)):
            continue
        if row := _first_live(table, position, doubtful_cells(heading, table.cells(position), by_heading)):
            raise InputError(
                f"{row.where}: {row.cell(position)[:60]!r} under {heading!r} may say whether this row is in "
                "service; put that in a column 'status' as 1 or 0, and remove the doubtful column or text"
            )


def _first_live(table: Table, position: int, cells: set[str]) -> Row | None:
    rows = table.rows if cells else ()
    return next((row for row in rows if row.cell(position) in cells and table.in_service(row)), None)


def _spaced(cell: str) -> str:
    text = cell.casefold().replace("+", " and ").replace("&", " and ")
    return " ".join(re.findall(r"[^\W_]+", text)) if len(cell) <= _LONGEST_TYPE else ""


def _is_other_link(cell: str) -> bool:
    """Whether a text names something else than a power line, and nothing more."""
    rest, count = _NO_POWER.subn("", _spaced(cell))
    return bool(count) and not _PLAIN.sub("", rest)


def _drop_other_links(draft: Draft, table: Table, kinds: dict[int, str]) -> None:
    for position, heading in kinds.items():
        cells = table.cells(position)
        other = set(filter(_is_other_link, cells))
        unclear = {
            cell
            for cell in cells - other
            if _MAY_BE_TELECOM.search(_spaced(cell)) and not _POWER_LINE.search(_spaced(cell))
        }
        _refuse_as_other_link(table, position, heading, unclear)
        if other:
            rows = [row for row in table.rows if row.cell(position) in other]
            by_fate: dict[str, list[str]] = {}
            for row in rows:
                kind = row.cell(position)
                fate = "neither observe a bus nor carry data"
                if not _CARRIES_NO_DATA.search(_spaced(kind)):
                    fate = f"observe no bus, and as telecom links {offer_link(draft, table, row, kind)}"
                by_fate.setdefault(fate, []).append(f"{_name(table, row)} ({kind})")
            for fate, names in by_fate.items():
                draft.warn(rows[0].where, f"rows that are no power lines {fate}: {listed(names)}")
            table.leave_out(rows)
            table.mark_used(position)


def _refuse_other_links(table: Table, columns: dict[int, str]) -> None:
    """Under any other heading, "microwave" may be what a row is, or what a power line has beside it."""
    for position, heading in columns.items():
        spaced = words(heading)
        cells = table.cells(position)
        if re.fullmatch(r"(is )?(power( ?line)?|electric(al)?)", spaced):
            doubtful = {cell for cell in cells if says_yes(cell) is False}
        elif is_about_something_else(heading):
            continue
        elif _MAY_BE_TELECOM.search(spaced):  # "Telecom: microwave" describes a line
            is_a = re.search(r"\b(is|only|microwave|radio|leased)\b", spaced)
            doubtful = set(filter(says_yes, cells)) if is_a else set()
        else:
            texts = (cell for cell in cells if cell[:1].isalpha() and _MAY_BE_TELECOM.search(_spaced(cell)))
            doubtful = set(filter(_is_other_link, texts))
        _refuse_as_other_link(table, position, heading, doubtful)


def _refuse_as_other_link(table: Table, position: int, heading: str, cells: set[str]) -> None:
    if row := _first_live(table, position, cells):
        raise InputError(
            f"{row.where}: {row.cell(position)!r} under {heading!r} suggests that this row is no power line; "
            "write 'line' or 'telecom' in a column 'type', and remove the doubtful column or text"
        )


def _open_ties(draft: Draft, table: Table, kinds: dict[int, str], others: dict[int, str]) -> None:
    """A tie between feeders is normally open, but a tie line between areas is closed."""
    for position, heading in (kinds | others).items():
        if position in kinds:
            marks = {cell: cell for cell in table.cells(position) if _TIE.fullmatch(_spaced(cell))}
        elif _TIE.fullmatch(words(heading)):
            marks = {cell: heading for cell in table.cells(position) if cell and says_yes(cell) is not False}
            marks |= {cell: heading for cell in table.cells(position) if cell.casefold() == "open"}
        else:
            continue
        live = list(filter(table.in_service, table.rows)) if marks else []
        if not (ties := [row for row in live if row.cell(position) in marks]):
            continue
        is_meshed, stays_whole = _shape_without(
            table, [row for row in live if row.cell(position) not in marks], ties
        )
        names = listed([_name(table, row) for row in ties])
        is_radial = stays_whole and not is_meshed
        are_tie_lines = is_meshed and all("line" in mark.casefold() for mark in marks.values())
        if is_radial and not table.statuses:
            draft.warn(
                table.where, f"the grid is radial without its ties, so they are taken as open: {names}"
            )
            table.take_out_of_service(ties)
        elif not is_radial and (table.statuses or are_tie_lines):
            draft.notes.append(f"ties that are taken as closed: {names}")
        else:
            raise InputError(
                f"{ties[0].where}: {heading!r} marks a tie, which may be open or closed; say which in a "
                "column 'status' as 1 or 0, and remove the mark"
            )
        table.mark_used(position)


def _shape_without(table: Table, rest: list[Row], ties: list[Row]) -> tuple[bool, bool]:
    """Whether the `rest` of the rows have a loop, and whether they join the two ends of every tie."""
    from networkx.utils import UnionFind

    def ends(row: Row) -> tuple[BusId, BusId]:
        return table.bus(row, "from"), table.bus(row, "to")

    parts, has_loop = UnionFind(), False
    for a, b in (pair for pair in {frozenset(ends(row)) for row in rest} if len(pair) == 2):
        has_loop |= parts[a] == parts[b]
        parts.union(a, b)
    return has_loop, all(parts[a] == parts[b] for a, b in map(ends, ties))


def _name(table: Table, row: Row) -> str:
    return f"{table.text(row, 'from')}-{table.text(row, 'to')}"
