"""From a name, a file, a folder or a Python object to a grid."""

import re
from functools import partial
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from instances.bundled import BUNDLED, bundled_grid
from instances.cases import STAND_IN, case_files, case_grid, require_cases, stand_in
from instances.readers.build import build_grid
from instances.readers.draft import Draft
from instances.readers.places import KM_PER_UNIT
from instances.readers.unsupported import refuse_unsupported
from instances.synthetic import SYNTHETIC, synthetic_grid
from wams.errors import Fault, InputError, choose, error_of, suggestion
from wams.grids.grid import Grid
from wams.writing.inputs import remember_input

# Each reader is imported when a file needs it, since together they take longer than a small solve.
_READERS = {
    "aux": "exchange.files:read_aux",
    "cdf": "cdf:read_cdf",
    "cgmes": "exchange.files:read_cgmes",
    "gml": "graphs:read_gml",
    "graphml": "graphs:read_graphml",
    "mat": "matpower:read_mat",
    "matpower": "matpower:read_matpower",
    "pace": "graphs:read_pace",
    "pandapower": "pandapower:read_pandapower_json",
    "raw": "raw:read_raw",
    "rawx": "exchange.files:read_rawx",
    "table": "tabular.layouts:read_branch_table",
    "ucte": "exchange.files:read_ucte",
    "xiidm": "exchange.files:read_xiidm",
}
_BY_SUFFIX = {
    ".m": "matpower",
    ".mat": "mat",
    ".raw": "raw",
    ".cdf": "cdf",
    ".csv": "table",
    ".tsv": "table",
    ".xlsx": "workbook",
    ".xlsm": "workbook",
    ".graphml": "graphml",
    ".gml": "gml",
    ".gr": "pace",
    ".zip": "cgmes",
    ".uct": "ucte",
    ".ucte": "ucte",
    ".xiidm": "xiidm",
    ".iidm": "xiidm",
    ".rawx": "rawx",
    ".aux": "aux",
}
# A row of a matrix can look like RAW's first line, so a quoted name or the end of a section must follow.
_RAW = (
    r"\A\s*(@!.*\n)* *[01][ \t,]+[1-9]\d+(\.\d*)?([ \t,]+[23]\d([ \t,]+[\d.]+){0,3})?[ \t,]*(/.*)?\n"
    r"(.*\n){2,}? *(\d+[ ,].*['\"]|0 *(/|\n))"
)
# For any other ending. What matches none of these is tried as a table.
_BY_CONTENT = (
    (r"\APK\x03\x04(?s:.*)(\[Content_Types\]|xl/)", "workbook"),
    (r"\APK\x03\x04", "cgmes"),
    (r"(?im)^ *BUS DATA F", "cdf"),
    (r"(?m)^[ \t]*(function\b.*=|mpc\.\w+ *=)", "matpower"),
    (r'\A\s*\{(?s:.*)"caseid"\s*:', "rawx"),
    (r"\A\s*\{", "pandapower"),
    (r"<(\w+:)?graphml\b", "graphml"),
    (r"<(\w+:)?network\b[^>]*/schema/iidm/", "xiidm"),
    (r"(?m)^[ \t]*graph\s*\[", "gml"),
    (r"(?m)\A\s*(c.*\n)*p +[a-z]+ +\d+ +\d+ *$", "pace"),
    (r"(?m)\A\s*##[CN](?s:.*)^##Z", "ucte"),
    (r"(?im)^[ \t]*(DATA *\( *\w+ *, *\[|Bus *\( *(Number|BusNum)\b)", "aux"),
    (_RAW, "raw"),
)
_PEEKED_BYTES = 20_000
# Results have these endings, and no part of a folder's grid does, but for two files of PyPSA.
_RESULT_SUFFIXES = (".json", ".geojson", ".html", ".svg", ".png", ".pdf", ".md", ".tex", ".lp", ".mps")
_PYPSA_JSON = ("meta.json", "crs.json")


def load_grid(
    source: Any,
    *,
    total_km: float | None = None,
    length_unit: str | None = None,
    open_lines: str | None = None,
) -> Grid:
    """Load a grid.

    Args:
        source: "ieee14", "ieee24", "ieee30", "ieee39", "ieee57", "ieee118" or "ieee300"; the name of a
            MATPOWER case; "synthetic:N:SEED", a generated grid of N buses;
            the path of a file or a folder of tables; a pandapower net; a PyPSA network; a
            NetworkX graph; a DataFrame of branches, or a dict like {"lines": ..., "buses": ...}; or a
            connectivity or admittance matrix, as an array, nested lists, a sparse matrix or a DataFrame.
        total_km: Derive the lengths from the impedances, so that they add up to this.
        length_unit: The unit of the source's own lengths: "km", "m", "mi" or "ft".
        open_lines: "keep" makes corridors of the branches that are open, so that scenarios can switch them.
            Every problem then has the source's own state as a scenario. By default they are dropped.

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
    keep_open = choose("way with open lines", open_lines or "drop", ["drop", "keep"]) == "keep"
    build = partial(build_grid, total_km=total_km, length_unit=length_unit, keep_open=keep_open)
    if hasattr(source, "is_multigraph"):
        from instances.readers.tabular.graph import read_graph

        return build(read_graph(source))
    if not isinstance(source, str | PathLike):
        from instances.readers.objects import read_object

        draft = read_object(source)
        if length_unit and not draft.coordinates and not any(branch.length for branch in draft.branches):
            raise InputError(f"`length_unit` does not apply: {draft.name} has no lengths or coordinates")
        return build(draft)
    if not isinstance(source, str) or not is_grid_name(source):
        return build(_read(Path(source)))
    if source.partition(":")[0] == SYNTHETIC:
        if total_km is not None or length_unit:
            raise InputError(f"{source} has fixed lengths, so `total_km` and `length_unit` do not apply")
        return synthetic_grid(source)
    if source.startswith("case"):
        require_cases(f"the grid {source}")
    name = choose("grid", source, [*BUNDLED, STAND_IN, *case_files()])
    if name in BUNDLED:
        return bundled_grid(name, total_km)
    return stand_in(total_km) if name == STAND_IN else case_grid(name, total_km, keep_open)


def is_grid_name(source: object, folder: Path = Path()) -> bool:
    """Whether `source` is meant as a name and not a path. A bundled name wins over a folder of that name."""
    if not isinstance(source, str):
        return False
    is_word = bool(re.fullmatch(r"[\w -]{1,60}", source))
    is_built_in = source in BUNDLED or source.startswith(f"{SYNTHETIC}:")
    return is_built_in or not source or (is_word and not (folder / source).exists())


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
    if re.search(r"(?m)^p wams \d", start):
        raise InputError(f"{path} is a whole problem; end its name in .wams, and in Python use load_problem")
    kind = _format_of(path, start)
    if kind == "workbook":
        return _read_workbook(path)
    return resolve_name(f"instances.readers.{_READERS[kind]}")(path)


def _format_of(path: Path, start: str) -> str:
    suffix = path.suffix.lower()
    by_content = (kind for sign, kind in _BY_CONTENT if re.search(sign, start))
    if kind := _BY_SUFFIX.get(suffix) or next(by_content, None):
        return kind
    if suffix == ".xml" or start.startswith("<?xml"):
        raise InputError(f"{path} is XML, but not GraphML, XIIDM or CGMES; export its branches as CSV")
    return "pandapower" if suffix == ".json" else "table"


def _read_workbook(path: Path) -> Draft:
    from instances.readers.pandapower import is_pandapower_workbook, read_pandapower_workbook
    from instances.readers.tabular.layouts import read_xlsx

    return read_pandapower_workbook(path) if is_pandapower_workbook(path) else read_xlsx(path)


def _read_folder(folder: Path) -> Draft:
    """Every file that could be a part of the grid is an input, even one that its reader does not open."""
    from instances.readers.exchange.files import is_cgmes_folder, read_cgmes
    from instances.readers.tabular.layouts import read_folder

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
