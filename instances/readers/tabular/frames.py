"""Tables in memory: DataFrames, and the tables of a PyPSA network. They are read as their CSV files are."""

from collections.abc import Mapping
from typing import Any

from instances.readers.draft import Draft
from instances.readers.matrix import is_meant_as_matrix, read_bare_table, read_matrix
from instances.readers.tabular.content import fill
from instances.readers.tabular.layouts import read_named_sheets
from instances.readers.tabular.roles import is_passive, recognise, table_role
from instances.readers.tabular.sheets import Sheet, cell_text
from wams.errors import InputError, listed
from wams.ids import bus_id


def read_frame(frame: Any) -> Draft:
    """One DataFrame: a table of branches, a connectivity matrix or an edge list."""
    draft, where = Draft("DataFrame"), "the DataFrame"
    rows, columns = (list(map(bus_id, labels)) for labels in (frame.index, frame.columns))
    has_headings = columns != list(range(len(columns)))
    sheet = _sheet(where, frame)
    if len(set(rows)) == len(rows) == len(columns) > 1 and set(rows) == set(columns):
        entries = _entries(frame.iloc[_positions(rows, columns)])
        # With pandas' default labels on both sides, it may also be a short table that happens to be square.
        if entries is not None and (has_headings or is_meant_as_matrix(entries)):
            read_matrix(draft, where, entries, columns)
            return draft
    if sheet.has_header("branch"):
        return fill(draft, {"lines": [sheet]}, recognise([sheet]))
    # Under headings, the rows of a matrix must agree with them. An edge list may have been filtered.
    has_row_labels = rows != list(range(len(rows))) and (has_headings or frame.index.dtype.kind not in "iu")
    if has_row_labels and frame.index.names == [None]:
        sheet = _sheet(where, frame.rename_axis(""))
    cells = [cells for number, cells in sheet.rows if number or has_headings]
    if read_bare_table(draft, where, cells, has_headings):
        return draft
    raise InputError(
        f"{where} is neither a table of branches, with the columns 'from' and 'to', nor a square matrix "
        f"with the same labels on its rows and columns; its columns are: {listed(columns, 8) or 'none'}"
    )


def _positions(labels: list[Any], wanted: list[Any]) -> list[int]:
    position = {label: i for i, label in enumerate(labels)}
    return [position[label] for label in wanted]


def _entries(frame: Any) -> Any:
    """The cells as numbers, with 0 for a missing one. None if some cell is text."""
    try:
        return frame.astype(object).where(frame.notna(), 0).to_numpy().astype(complex)
    except (TypeError, ValueError):
        return None


def read_frames(frames: Mapping[Any, Any]) -> Draft:
    """DataFrames under the names that their files would have in a folder."""
    sheets = {}
    for name, frame in frames.items():
        label = f"the DataFrame {name!r}"
        sheet = _sheet(label, frame)
        if table_role(str(name)) == "buses" and not sheet.has_header("bus"):
            sheet = _sheet(label, frame.rename_axis(["bus"] * frame.index.nlevels))
        sheets[str(name)] = sheet
    return read_named_sheets(Draft("DataFrames"), "the dict of DataFrames", sheets)


def read_pypsa(network: Any) -> Draft:
    draft = Draft(network.name or "PyPSA network")
    if getattr(network, "has_scenarios", False):
        raise InputError("the PyPSA network has scenarios; choose one with network.get_scenario(name)")
    components = list(network.components.values())
    if not all(hasattr(component, "defaults") for component in components):
        raise InputError("this PyPSA is too old; give the folder that network.export_to_csv_folder writes")
    sheets = {}
    for component in components:
        name = component.list_name
        if not component.static.empty and not is_passive(name, "PyPSA"):
            sheets[name] = _sheet(f"the PyPSA network's {name}", _without_defaults(component))
    series = network.components["Load"].dynamic
    if any((series[power] != 0).any(axis=None) for power in ("p_set", "q_set")):
        sheets["loads-p_set"] = Sheet("", [])  # only its existence matters
    return read_named_sheets(draft, "the PyPSA network", sheets, "PyPSA")


def _without_defaults(component: Any) -> Any:
    """As in PyPSA's files, a column that nobody filled in is left out, so unset loads do not count as 0."""
    table, defaults = component.static, component.defaults["default"]
    unset = [
        name
        for name, column in table.items()
        if name in defaults.index and (column.isna().all() or (column == defaults[name]).all())
    ]
    return table.drop(columns=unset).rename_axis("name")


def _sheet(label: str, frame: Any) -> Sheet:
    """The headings are row 0. An index that has a name is a column, and a missing value is an empty cell."""
    depth = frame.columns.nlevels  # a second level may hold units
    headings = [heading if depth > 1 else (heading,) for heading in frame.columns]
    columns = [column for _, column in frame.items()]
    for level, name in reversed(list(enumerate(frame.index.names))):
        if name is not None and name not in frame.columns:
            headings.insert(0, (name, *[""] * (depth - 1)))
            columns.insert(0, frame.index.get_level_values(level))
    texts = [
        ["" if missing else cell_text(value) for value, missing in zip(each.array, each.isna(), strict=True)]
        for each in columns
    ]
    header = [(0, list(map(cell_text, cells))) for cells in zip(*headings, strict=True)]
    body = [(i, list(cells)) for i, cells in enumerate(zip(*texts, strict=True), start=1) if any(cells)]
    return Sheet(f"{label}, row", header + body, ".")
