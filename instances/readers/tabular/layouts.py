"""Where the tables of a grid are: in one file, a folder, a workbook or a graph."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from instances.draft import Draft
from instances.readers.tabular.content import fill
from instances.readers.tabular.headers import find_columns
from instances.readers.tabular.roles import header_kind, table_role, voltage_level
from instances.readers.tabular.sheets import HEADER_WITHIN, Sheet, cell_text, read_csv, read_workbook
from wams.errors import InputError, listed

_MOST_PEEKED = 2**20  # bytes


def read_branch_table(path: Path) -> Draft:
    draft = Draft(path.stem)
    return fill(draft, {"lines": [read_csv(path, "branch", draft.notes)]})


def read_folder(path: Path) -> Draft:
    draft, unread = Draft(path.resolve().name), {}
    sheets: dict[str, list[Sheet]] = defaultdict(list)
    taken = set()
    for file in sorted(path.glob("[!.~]*")):
        is_table = file.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")
        role = table_role(file.stem) if is_table else None
        if role is None:
            unread[file.name] = is_table and _may_list_branches(file)
        elif role == "load series":
            sheets[role] = []
        elif (role, voltage_level(file.stem)) in taken and role != "storage":
            raise InputError(f"{path} has two tables of {role}, one of them {file.name}; keep only one")
        else:
            taken.add((role, voltage_level(file.stem)))
            found = _read_file(file, header_kind(role), draft.notes)
            if all(_plays(role, sheet) for sheet in found):
                sheets[role] += found
            else:
                unread[file.name] = False
    if not _has_branches(draft, sheets):
        raise InputError(f"{path} has no table of branches; name it branch.csv or lines.csv")
    return _filled(draft, path, sheets, unread)


def read_xlsx(path: Path) -> Draft:
    draft, sheets, others = Draft(path.stem), defaultdict(list), {}
    for name, sheet in read_workbook(path).items():
        if (role := table_role(name)) and sheet.rows and _plays(role, sheet):
            sheets[role].append(sheet)
        elif sheet.rows:
            others[name] = sheet
    unread = {name: _has_header(sheet) for name, sheet in others.items()}
    fitting = [name for name in unread if unread[name]]
    if "lines" not in sheets and fitting:
        if len(fitting) > 1:
            raise InputError(
                f"{path}: the sheets {listed(fitting)} all list branches; name the one to read 'branches', "
                "or name several like 'lines 110 kV'"
            )
        sheets["lines"] = [others[fitting[0]]]
        del unread[fitting[0]]
    if not _has_branches(draft, sheets):
        raise InputError(f"{path} has no sheet of AC branches with the columns 'from' and 'to'")
    return _filled(draft, path, sheets, unread)


def _read_file(file: Path, kind: str, notes: list[str]) -> list[Sheet]:
    if file.suffix.lower() == ".xlsx":
        return list(read_workbook(file).values())[:1]
    return [read_csv(file, kind, notes)]


def _has_header(sheet: Sheet, kind: str = "branch") -> bool:
    return any(find_columns(kind, cells) for _, cells in sheet.rows[:HEADER_WITHIN])


def _plays(role: str, sheet: Sheet) -> bool:
    """A table of storage may describe generators and name no bus, as RTS-GMLC's does."""
    return role != "storage" or _has_header(sheet, "unit")


def _may_list_branches(file: Path) -> bool:
    """A large file is not opened to find out: beside a grid, those are time series."""
    try:
        return file.stat().st_size < _MOST_PEEKED and any(map(_has_header, _read_file(file, "branch", [])))
    except (InputError, OSError):
        return False


def _has_branches(draft: Draft, sheets: dict[str, list[Sheet]]) -> bool:
    """In PyPSA, and beside lines, "links" are DC lines. Otherwise they are the edges of a graph."""
    links = sheets.get("links", [])
    is_pypsa = any("bus0" in cells for sheet in links for _, cells in sheet.rows[:1])
    if links and "lines" not in sheets and not is_pypsa:
        sheets["lines"] = sheets.pop("links")
        draft.notes.append("the links are taken as AC lines, since there is no table of lines")
    return "lines" in sheets or "transformers" in sheets


def _filled(draft: Draft, path: Path, sheets: dict[str, list[Sheet]], unread: dict[str, bool]) -> Draft:
    """`unread` says of each table without a role whether it looks like one of branches."""
    fill(draft, sheets)
    if missed := [name for name in unread if unread[name]]:
        draft.warn(
            str(path), f"not read, for want of a name like 'lines' or 'lines 110 kV': {listed(missed)}"
        )
    if others := [name for name in unread if not unread[name]]:
        draft.notes.append(f"not read: {listed(others)}")
    return draft


def read_graph(graph: Any) -> Draft:
    """A NetworkX graph, whose node and edge attributes are read as columns."""
    if graph.is_directed() and not graph.is_multigraph():
        graph = graph.to_undirected()

    def sheet(label: str, records: list[dict[str, Any]], first: list[str]) -> list[Sheet]:
        header = list(dict.fromkeys([*first, *(name for record in records for name in record)]))
        rows = [[cell_text(record.get(name)) for name in header] for record in records]
        return [Sheet(label, list(enumerate([list(map(str, header)), *rows])), ".")]

    nodes = [
        {**dict(zip("xy", data.get("pos", ()), strict=False)), **data, "bus id": node}
        for node, data in graph.nodes(data=True)
    ]
    edges = [{**data, "from bus": a, "to bus": b} for a, b, data in graph.edges(data=True)]
    sheets = {
        "buses": sheet("node", nodes, ["bus id"]),
        "lines": sheet("edge", edges, ["from bus", "to bus"]),
    }
    return fill(Draft(graph.name or "graph"), sheets)
