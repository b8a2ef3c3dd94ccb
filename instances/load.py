"""From a name, a file, a folder or a graph to a grid."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from instances.build import build_grid
from instances.bundled import BUNDLED, bundled_grid
from instances.cases import STAND_IN, case_files, case_grid, require_cases, stand_in
from instances.draft import Draft
from instances.places import KM_PER_UNIT
from instances.readers.cdf import read_cdf
from instances.readers.matpower import read_mat, read_matpower
from instances.readers.pandapower import read_pandapower
from instances.readers.raw import read_raw
from instances.readers.tabular.layouts import read_branch_table, read_folder, read_graph, read_xlsx
from instances.text import read_text
from wams.errors import InputError, choose, listed, unknown
from wams.grid import Grid

_BY_SUFFIX: dict[str, Callable[[Path], Draft]] = {
    ".m": read_matpower,
    ".mat": read_mat,
    ".raw": read_raw,
    ".cdf": read_cdf,
    ".json": read_pandapower,
    ".csv": read_branch_table,
    ".tsv": read_branch_table,
    ".xlsx": read_xlsx,
    ".xlsm": read_xlsx,
}
# For any other ending. What matches none of these is tried as a table.
_BY_CONTENT = (
    (r"(?im)^ *BUS DATA F", read_cdf),
    (r"(?m)^[ \t]*(function\b.*=|mpc\.\w+ *=)", read_matpower),
    (r"\A\s*\{", read_pandapower),
    (r"\A\s*(@!.*\n)* *[01][ ,]+\d+\.\d+ *(/|,? *[23]\d\b|\n)", read_raw),
)
_UNSUPPORTED = (".xls", ".ods", ".sav", ".rawx", ".nc", ".h5", ".p", ".pkl", ".zip", ".gz", ".xml")


def load_grid(source: Any, *, total_km: float | None = None, length_unit: str | None = None) -> Grid:
    """Load a bundled grid or MATPOWER case by name, a file, a folder of tables, or a NetworkX graph.

    `total_km` derives lengths from impedances. `length_unit` is that of a file's own lengths.
    """
    if length_unit is not None:
        length_unit = choose("length unit", length_unit, KM_PER_UNIT)
    if hasattr(source, "is_multigraph"):
        return build_grid(read_graph(source), total_km, length_unit)
    if not is_grid_name(source):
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
        if path.is_dir():
            return read_folder(path)
        if not path.exists():
            near = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = str(unknown("file", path.name, near)).partition(";")[2]
            raise InputError(f"there is no file {path}" + (f";{hint}" if "mean" in hint else ""))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    suffix = path.suffix.lower()
    if suffix in _UNSUPPORTED:
        raise InputError(f"{path}: {suffix} files are not supported; save it as one of {listed(_BY_SUFFIX)}")
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix](path)
    start = read_text(path)[:20_000]
    return next((reader for sign, reader in _BY_CONTENT if re.search(sign, start)), read_branch_table)(path)
