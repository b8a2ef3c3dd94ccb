"""The files of a sweep's folder, and how ours are told from a user's of the same name."""

import codecs
from pathlib import Path

from experiments.files import require_writable
from experiments.store import RECORD_FORMATS
from wams.errors import InputError, listed

_PLOTS = ("gaps", "convergence", "runtime", "profile", "targets", "instances")
# How each file begins, in every release.
_BEGINNINGS: dict[str, tuple[bytes, ...]] = {
    "sweep.json": tuple(b'{"format": %d, "suite": ' % each for each in RECORD_FORMATS),
    "results.csv": (b"instance,grid,costs,zib,",),
    "summary.csv": (b"instance,method,",),
    "results.md": (b"## Suite ", b"## Table "),
    "results.tex": (b"\\documentclass{article}\n\\usepackage[T1]{fontenc}\n\\usepackage[margin=12mm]",),
    "comparison.tex": (b"% To \\input inside",),
    "formulations.tex": (b"% To \\input inside",),
    "report.html": (b'<!doctype html><html lang="en"><meta charset="utf-8">',),
    **{f"plots/{plot}.svg": (b"<?xml",) for plot in _PLOTS},
    **{f"plots/{plot}.pdf": (b"%PDF",) for plot in _PLOTS},
}


def require_own_files(folder: Path) -> None:
    """Refuse a folder in which a sweep or its report would replace a file that no sweep wrote."""
    try:
        present = [name for name in _BEGINNINGS if (folder / name).exists()]
        for name in present:
            require_writable(folder / name)
        ours = [name for name in present if _begins_like_ours(folder / name, _BEGINNINGS[name])]
        held_a_sweep = "sweep.json" in ours or any(folder.glob(f"runs/{'[0-9a-f]' * 32}.json"))
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
    if foreign := [name for name in present if name not in ours or not held_a_sweep]:
        raise InputError(
            f"cannot write to the folder {folder}: that would replace {listed(foreign)}, "
            "which no sweep wrote; move what you want to keep, or choose another folder"
        )


def _begins_like_ours(path: Path, beginnings: tuple[bytes, ...]) -> bool:
    """A file that was cut short counts, and so does one that Git gave other line ends."""
    with path.open("rb") as file:
        start = file.read(200).removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
    return any(start.startswith(each) or each.startswith(start) for each in beginnings)
