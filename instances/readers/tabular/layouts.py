"""Where the tables of a grid are: in one file, a folder, a workbook or memory."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from instances.readers.draft import Draft
from instances.readers.matrix import read_bare_table
from instances.readers.tabular.content import fill
from instances.readers.tabular.own_outputs import is_own_output, is_own_table
from instances.readers.tabular.roles import (
    BRANCH_ROLES,
    Origin,
    header_kind,
    is_passive,
    recognise,
    table_role,
    voltage_level,
)
from instances.readers.tabular.sheets import Sheet, read_csv, read_workbook
from instances.readers.tabular.unread import account_for_tables
from wams.errors import InputError, listed

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".csvdata", ".xlsx", ".xlsm")
_UNREADABLE_SUFFIXES = (".xls", ".ods", ".parquet", ".dbf")
_MAX_BYTES_WITHOUT_ROLE = 2**23


class _NamedTable(NamedTuple):
    name: str  # of the file or sheet, which decides its role
    shown: str  # how notes refer to it
    sheet: Sheet | None  # None if it has no role, and is too large or cannot be read

    @property
    def is_result(self) -> bool:
        """Users copy our sheets into their workbooks, and add their own to ours."""
        return self.sheet is not None and is_own_table(self.sheet)

    def role(self, origin: Origin) -> str | None:
        return None if self.is_result else table_role(self.name, origin)


def read_branch_table(path: Path) -> Draft:
    draft = Draft(path.stem)
    sheet = read_csv(path, "branch", draft.notes)
    if is_own_table(sheet):
        raise _is_a_result(path)
    if not sheet.has_header("branch") and _read_bare(draft, str(path), sheet):
        return draft
    return fill(draft, {"lines": [sheet]}, recognise([sheet]))


def read_folder(path: Path) -> Draft:
    draft = Draft(path.resolve().name)
    files = sorted(path.glob("[!.~]*"))
    tables = [
        file
        for file in files
        if file.suffix.lower() in _TABLE_SUFFIXES + _UNREADABLE_SUFFIXES
        and not (file.is_dir() or is_own_output(file))
    ]
    found = [table for file in tables for table in _read_file(file, draft.notes)]
    sheets, others, origin = _by_role(found)
    _require_one_table_a_role(path, found, origin)
    if not _has_branches(draft, sheets, origin):
        raise InputError(f"{path} has no table of branches; name it branch.csv or lines.csv")
    _filled(draft, path, sheets, others, origin)
    draft.unused("files", [file.name for file in files if file not in tables])
    return draft


def read_xlsx(path: Path) -> Draft:
    draft = Draft(path.stem)
    book = {name: sheet for name, sheet in read_workbook(path).items() if sheet.rows}
    if book and all(map(is_own_table, book.values())):
        raise _is_a_result(path)
    if not any(sheet.has_header("branch") for sheet in book.values()) and (bare := _bare_sheet(path, book)):
        return bare
    sheets, others, origin = _by_role([_NamedTable(name, name, sheet) for name, sheet in book.items()])
    fitting = [table for table in others if book[table.name].has_header("branch")]
    if "lines" not in sheets and fitting:
        if len(fitting) > 1:
            raise InputError(
                f"{path}: the sheets {listed([table.name for table in fitting])} all list branches; "
                "name the one to read 'branches', or name several like 'lines 110 kV'"
            )
        sheets["lines"] = [book[fitting[0].name]]
        others.remove(fitting[0])
    if not _has_branches(draft, sheets, origin):
        raise InputError(f"{path} has no sheet of AC branches with the columns 'from' and 'to'")
    return _filled(draft, path, sheets, others, origin)


def read_named_sheets(draft: Draft, where: str, named: dict[str, Sheet], origin: Origin = None) -> Draft:
    """Tables in memory. Without an `origin`, it is recognised by the headings."""
    found = [_NamedTable(name, name, sheet) for name, sheet in named.items()]
    sheets, others, origin = _by_role(found, origin)
    _require_one_table_a_role(where, found, origin)
    if not _has_branches(draft, sheets, origin):
        raise InputError(f"{where} has no table of AC branches, named 'lines' or 'transformers'")
    return _filled(draft, where, sheets, others, origin)


def _is_a_result(path: Path) -> InputError:
    return InputError(
        f"{path} is a result that wams wrote, not a grid; give the file that it was solved from"
    )


def _require_one_table_a_role(where: Path | str, tables: list[_NamedTable], origin: Origin) -> None:
    taken = set()
    for table in tables:
        role = table.role(origin)
        if table.sheet and role in ("buses", *BRANCH_ROLES):
            if (role, voltage_level(table.name)) in taken:
                raise InputError(
                    f"{where} has two tables of {role}, one of them {table.shown}; keep only one"
                )
            taken.add((role, voltage_level(table.name)))


def _read_bare(draft: Draft, where: str, sheet: Sheet) -> bool:
    return read_bare_table(draft, where, [cells for _, cells in sheet.rows])


def _bare_sheet(path: Path, book: dict[str, Sheet]) -> Draft | None:
    """The grid in a workbook's one connectivity matrix, or its one edge list without a header."""
    drafts = {name: Draft(path.stem) for name in book if table_role(name) in (None, "lines", "links")}
    fitting = [name for name in drafts if _read_bare(drafts[name], f"{path}, sheet {name}", book[name])]
    if len(fitting) > 1:
        raise InputError(f"{path}: the sheets {listed(fitting)} may each hold the grid; keep only one")
    if not fitting:
        return None
    drafts[fitting[0]].unused("sheets", [name for name in book if name != fitting[0]])
    return drafts[fitting[0]]


def _read_file(file: Path, notes: list[str]) -> list[_NamedTable]:
    """The tables in a file. One without a role is not needed, so a fault in it raises no error."""
    role = table_role(file.stem)
    if role == "load series":  # only its existence matters, so it is not opened
        return [_NamedTable(file.stem, file.name, Sheet(str(file), []))]
    unopened = [_NamedTable(file.stem, file.name, None)]
    try:
        if file.suffix.lower() not in _TABLE_SUFFIXES or (
            not role and file.stat().st_size > _MAX_BYTES_WITHOUT_ROLE
        ):
            return unopened
        if not file.suffix.lower().startswith(".xls"):
            return [
                _NamedTable(file.stem, file.name, read_csv(file, header_kind(role), notes if role else []))
            ]
        book = read_workbook(file)
    except (InputError, OSError):
        if role:
            raise
        return unopened
    first, *rest = book
    further = [_NamedTable(f"{file.stem} {name}", f"{file.name} ({name})", book[name]) for name in rest]
    return [_NamedTable(file.stem, file.name, book[first]), *further]


def _by_role(
    tables: list[_NamedTable], origin: Origin = None
) -> tuple[dict[str, list[Sheet]], list[_NamedTable], Origin]:
    """The sheets in each role, the tables without one, and the origin of them all."""
    origin = origin or recognise(table.sheet for table in tables if table.sheet)
    sheets, others = defaultdict(list), []
    for table in tables:
        role = table.role(origin)
        # A table of storage may describe generators and name no bus, as RTS-GMLC's does.
        # One of converters may name a single bus.
        if (
            role
            and table.sheet
            and (role not in ("storage", "dc") or table.sheet.has_header(header_kind(role)))
        ):
            sheets[role].append(table.sheet)
        else:
            others.append(table)
    return sheets, others, origin


def _has_branches(draft: Draft, sheets: dict[str, list[Sheet]], origin: Origin) -> bool:
    """In PyPSA, and beside lines, "links" are DC lines. Otherwise they are the edges of a graph."""
    if "links" in sheets and "lines" not in sheets and origin not in ("PyPSA", "PyPSA-Eur"):
        sheets["lines"] = sheets.pop("links")
        draft.notes.append("the links are taken as AC lines, since there is no table of lines")
    return "lines" in sheets or "transformers" in sheets


def _filled(
    draft: Draft, where: Path | str, sheets: dict[str, list[Sheet]], others: list[_NamedTable], origin: Origin
) -> Draft:
    fill(draft, sheets, origin)
    unknown = {
        table.shown: table.sheet
        for table in others
        if not (table.is_result or is_passive(table.name, origin))
    }
    in_doubt = account_for_tables(draft, str(where), unknown)
    draft.unused("tables", [table.shown for table in others if table.shown not in in_doubt])
    return draft
