"""Where the tables of a grid are: in one file, a folder, a workbook or a graph."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from instances.draft import Draft
from instances.readers.tabular.content import fill
from instances.readers.tabular.headers import find_columns
from instances.readers.tabular.roles import header_kind, table_role
from instances.readers.tabular.sheets import HEADER_WITHIN, Sheet, cell_text, read_csv, read_workbook
from wams.errors import InputError, listed


def read_branch_table(path: Path) -> Draft:
    draft = Draft(path.stem)
    return fill(draft, {"lines": [read_csv(path, "branch", draft.notes)]})


def read_folder(path: Path) -> Draft:
    draft, unread = Draft(path.resolve().name), []
    sheets: dict[str, list[Sheet]] = defaultdict(list)
    for file in sorted(path.glob("[!.~]*")):
        role = table_role(file.stem) if file.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx") else None
        if role is None:
            unread.append(file.name)
        elif role == "load series":
            sheets[role] = []
        elif sheets[role] and role != "storage":
            raise InputError(f"{path} has two tables of {role}, one of them {file.name}; keep only one")
        elif file.suffix.lower() == ".xlsx":
            sheets[role] += list(read_workbook(file).values())[:1]
        else:
            sheets[role].append(read_csv(file, header_kind(role), draft.notes))
    if not any(role in sheets for role in ("lines", "transformers")):
        raise InputError(f"{path} has no table of branches; name it branch.csv or lines.csv")
    return fill(draft, sheets, unread)


def read_xlsx(path: Path) -> Draft:
    sheets, others = defaultdict(list), {}
    for name, sheet in read_workbook(path).items():
        if role := sheet.rows and table_role(name):
            sheets[role].append(sheet)
        elif sheet.rows:
            others[name] = sheet
    if "lines" not in sheets:
        fitting = [
            name
            for name, sheet in others.items()
            if any(find_columns("branch", cells) for _, cells in sheet.rows[:HEADER_WITHIN])
        ]
        if len(fitting) > 1:
            raise InputError(f"{path}: the sheets {listed(fitting)} all list branches; name one 'branches'")
        if not fitting and "transformers" not in sheets:
            raise InputError(f"{path} has no sheet with the columns 'from' and 'to'")
        sheets["lines"] = [others.pop(name) for name in fitting]
    return fill(Draft(path.stem), sheets, list(others))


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
