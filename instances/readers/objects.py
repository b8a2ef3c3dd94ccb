"""Grids that are Python objects. Each is known by its class, so its package need not be imported."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse import issparse

from instances.readers.draft import Draft
from instances.readers.matrix import is_meant_as_matrix, read_bare_table, read_matrix
from instances.readers.pandapower import fill_from_tables
from instances.readers.tabular.content import fill
from instances.readers.tabular.frames import read_frame, read_frames, read_pypsa
from instances.readers.tabular.sheets import Sheet, cell_text
from wams.errors import InputError

_ACCEPTED = (
    "give a grid's name, a path, a pandapower net, a PyPSA network, a NetworkX graph, a DataFrame, "
    "a dict of DataFrames, or a dense or sparse matrix"
)


def read_object(source: Any) -> Draft:
    if _is_a(source, "pandapower", "pandapowerNet"):
        return _read_pandapower(source)
    if _is_a(source, "pypsa", "Network"):
        return read_pypsa(source)
    if _is_frame(source):
        return read_frame(source)
    if issparse(source):  # before mappings, since one sparse format is a dict
        return _read_square(source)
    if isinstance(source, Mapping):
        for name, value in source.items():
            if not _is_frame(value):
                raise InputError(f"{name!r} in the dict is not a DataFrame; {_ACCEPTED}")
        return read_frames(source)
    if isinstance(source, np.ndarray | list | tuple):
        return _read_rows(np.asarray(source) if isinstance(source, np.matrix) else source)
    raise InputError(f"cannot load a grid from an object of type {type(source).__name__}; {_ACCEPTED}")


def _is_a(value: object, package: str, name: str) -> bool:
    classes = type(value).__mro__
    return any(each.__name__ == name and each.__module__.partition(".")[0] == package for each in classes)


def _is_frame(value: object) -> bool:
    return _is_a(value, "pandas", "DataFrame")


def _read_pandapower(net: Any) -> Draft:
    tables = {
        name: table.astype(object).where(table.notna(), None).to_dict("split")
        for name, table in net.items()
        if _is_frame(table) and not name.startswith(("_", "res_"))
    }
    return fill_from_tables(Draft(str(net.get("name") or "pandapower net")), "the pandapower net", tables)


def _read_square(values: Any) -> Draft:
    draft = Draft("matrix")
    read_matrix(draft, "the array", values)
    return draft


def _read_rows(rows: Any) -> Draft:
    """An array or nested lists: a square of numbers is a matrix, and anything else is read as a file is."""
    if getattr(rows, "ndim", 2) == 0 or not len(rows) or not all(map(_is_row, rows)):
        raise InputError(f"a list or array must hold the rows of a matrix, or pairs of buses; {_ACCEPTED}")
    if all(len(row) == len(rows) for row in rows):
        square = np.asarray(rows)
        if square.dtype.kind in "biufc" and is_meant_as_matrix(square):
            return _read_square(square)
    draft, cells = Draft("matrix"), [list(map(cell_text, row)) for row in rows]
    sheet = Sheet("the array, row", list(enumerate(cells, start=1)), ".")
    if sheet.has_header("branch"):
        return fill(draft, {"lines": [sheet]}, None)
    return draft if read_bare_table(draft, "the array", cells) else _read_square(rows)


def _is_row(row: Any) -> bool:
    if isinstance(row, np.ndarray):
        return row.ndim == 1
    return isinstance(row, list | tuple) and all(cell is None or np.isscalar(cell) for cell in row)
