"""From a name, a file, a folder or a Python object to a grid."""

import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from instances.bundled import BUNDLED, bundled_grid
from instances.cases import STAND_IN, case_files, case_grid, require_cases, stand_in
from instances.readers.build import build_grid
from instances.readers.cdf import read_cdf
from instances.readers.draft import Draft
from instances.readers.exchange.files import (
    is_cgmes_folder,
    read_aux,
    read_cgmes,
    read_rawx,
    read_ucte,
    read_xiidm,
)
from instances.readers.graphs import read_gml, read_graphml, read_pace
from instances.readers.matpower import read_mat, read_matpower
from instances.readers.objects import read_object
from instances.readers.pandapower import (
    is_pandapower_workbook,
    read_pandapower_json,
    read_pandapower_workbook,
)
from instances.readers.places import KM_PER_UNIT
from instances.readers.raw import read_raw
from instances.readers.tabular.graph import read_graph
from instances.readers.tabular.layouts import read_branch_table, read_folder, read_xlsx
from instances.readers.unsupported import refuse_unsupported
from wams.errors import Fault, InputError, choose, error_of, suggestion
from wams.grids.grid import Grid
from wams.writing.inputs import remember_input


def _read_workbook(path: Path) -> Draft:
    return read_pandapower_workbook(path) if is_pandapower_workbook(path) else read_xlsx(path)


_BY_SUFFIX: dict[str, Callable[[Path], Draft]] = {
    ".m": read_matpower,
    ".mat": read_mat,
    ".raw": read_raw,
    ".cdf": read_cdf,
    ".csv": read_branch_table,
    ".tsv": read_branch_table,
    ".xlsx": _read_workbook,
    ".xlsm": _read_workbook,
    ".graphml": read_graphml,
    ".gml": read_gml,
    ".gr": read_pace,
    ".zip": read_cgmes,
    ".uct": read_ucte,
    ".ucte": read_ucte,
    ".xiidm": read_xiidm,
    ".iidm": read_xiidm,
    ".rawx": read_rawx,
    ".aux": read_aux,
}
# A row of a matrix can look like RAW's first line, so a quoted name or the end of a section must follow.
_RAW = (
    r"\A\s*(@!.*\n)* *[01][ \t,]+[1-9]\d+(\.\d*)?([ \t,]+[23]\d([ \t,]+[\d.]+){0,3})?[ \t,]*(/.*)?\n"
    r"(.*\n){2,}? *(\d+[ ,].*['\"]|0 *(/|\n))"
)
# For any other ending. What matches none of these is tried as a table.
_BY_CONTENT = (
    (r"\APK\x03\x04(?s:.*)(\[Content_Types\]|xl/)", _read_workbook),
    (r"\APK\x03\x04", read_cgmes),
    (r"(?im)^ *BUS DATA F", read_cdf),
    (r"(?m)^[ \t]*(function\b.*=|mpc\.\w+ *=)", read_matpower),
    (r'\A\s*\{(?s:.*)"caseid"\s*:', read_rawx),
    (r"\A\s*\{", read_pandapower_json),
    (r"<(\w+:)?graphml\b", read_graphml),
    (r"<(\w+:)?network\b[^>]*/schema/iidm/", read_xiidm),
    (r"(?m)^[ \t]*graph\s*\[", read_gml),
    (r"(?m)\A\s*(c.*\n)*p +[a-z]+ +\d+ +\d+ *$", read_pace),
    (r"(?m)\A\s*##[CN](?s:.*)^##Z", read_ucte),
    (r"(?im)^[ \t]*(DATA *\( *\w+ *, *\[|Bus *\( *(Number|BusNum)\b)", read_aux),
    (_RAW, read_raw),
)
_PEEKED_BYTES = 20_000
# Results have these endings, and no part of a folder's grid does, but for two files of PyPSA.
_RESULT_SUFFIXES = (".json", ".geojson", ".html", ".svg", ".png", ".pdf", ".md", ".tex", ".lp", ".mps")
_PYPSA_JSON = ("meta.json", "crs.json")


def load_grid(source: Any, *, total_km: float | None = None, length_unit: str | None = None) -> Grid:
    """Load a grid.

    Args:
        source: "ieee14", "ieee24", "ieee30", "ieee39", "ieee57", "ieee118" or "ieee300"; the name of a
            MATPOWER case; the path of a file or a folder of tables; a pandapower net; a PyPSA network; a
            NetworkX graph; a DataFrame of branches, or a dict like {"lines": ..., "buses": ...}; or a
            connectivity or admittance matrix, as an array, nested lists, a sparse matrix or a DataFrame.
        total_km: Derive the lengths from the impedances, so that they add up to this.
        length_unit: The unit of the source's own lengths: "km", "m", "mi" or "ft".

    Returns:
        The grid. Its `notes` say what was dropped or assumed.

    Raises:
        InputError: If the source is missing, damaged, or in a format that is not read.

    Example:
        >>> grid = load_grid("ieee14")
        >>> len(grid.buses), grid.zero_injection
        (14, (7,))
    """
    if length_unit is not None:
        length_unit = choose("length unit", length_unit, KM_PER_UNIT)
    if hasattr(source, "is_multigraph"):
        return build_grid(read_graph(source), total_km, length_unit)
    if not isinstance(source, str | PathLike):
        draft = read_object(source)
        if length_unit and not draft.coordinates and not any(branch.length for branch in draft.branches):
            raise InputError(f"`length_unit` does not apply: {draft.name} has no lengths or coordinates")
        return build_grid(draft, total_km, length_unit)
    if not isinstance(source, str) or not is_grid_name(source):
        return build_grid(_read(Path(source)), total_km, length_unit)
    if source.startswith("case"):
        require_cases(f"the grid {source}")
    name = choose("grid", source, [*BUNDLED, STAND_IN, *case_files()])
    if name in BUNDLED:
        return bundled_grid(name, total_km)
    return stand_in(total_km) if name == STAND_IN else case_grid(name, total_km)


def is_grid_name(source: object, folder: Path = Path()) -> bool:
    """Whether `source` is meant as a name and not a path. A bundled name wins over a folder of that name."""
    if not isinstance(source, str):
        return False
    is_word = bool(re.fullmatch(r"[\w -]{1,60}", source))
    return source in BUNDLED or not source or (is_word and not (folder / source).exists())


def _read(path: Path) -> Draft:
    try:
        if not path.exists():
            near = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
            raise error_of(Fault(f"there is no file {path}", suggestion(path.name, near)))
        if path.is_dir():
            return _read_folder(path)
        start = _start(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    refuse_unsupported(path, start)
    suffix = path.suffix.lower()
    by_content = (reader for sign, reader in _BY_CONTENT if re.search(sign, start))
    if reader := _BY_SUFFIX.get(suffix) or next(by_content, None):
        return reader(path)
    if suffix == ".xml" or start.startswith("<?xml"):
        raise InputError(f"{path} is XML, but not GraphML, XIIDM or CGMES; export its branches as CSV")
    return read_pandapower_json(path) if suffix == ".json" else read_branch_table(path)


def _read_folder(folder: Path) -> Draft:
    """Every file that could be a part of the grid is an input, even one that its reader does not open."""
    draft = read_cgmes(folder) if is_cgmes_folder(folder) else read_folder(folder)
    remember_input(folder)
    for file in folder.iterdir():
        if file.is_file() and (file.suffix.lower() not in _RESULT_SUFFIXES or file.name in _PYPSA_JSON):
            remember_input(file)
    return draft


def _start(path: Path) -> str:
    """The first bytes as Latin-1. Without a byte-order mark and zeros, ASCII looks alike in any encoding."""
    if not path.is_file():  # a pipe can be read only once
        return ""
    with path.open("rb") as file:
        start = file.read(_PEEKED_BYTES).replace(b"\0", b"").decode("latin-1")
    return re.sub(r"\r+\n?", "\n", re.sub(r"\A(\xef\xbb\xbf|\xff\xfe|\xfe\xff)+", "", start))
