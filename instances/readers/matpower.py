"""MATPOWER cases, as .m text or .mat files."""

import io
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from instances.draft import Branch, Draft
from instances.readers.matlab import Case, Matrix, read_case
from instances.text import MAX_UNPACKED_BYTES, read_bytes, read_text, require_unpacked_size
from wams.errors import InputError
from wams.ids import bus_id

# The columns that bear on topology, injections or lengths, counted from 1.
USED_COLUMNS = {"bus": (1, 2, 3, 4), "gen": (1, 8), "branch": (1, 2, 3, 4, 11), "dcline": (1, 2, 3)}
_ISOLATED = 4  # a bus type


def read_matpower(path: Path) -> Draft:
    draft = Draft(path.stem)
    return _fill(draft, path, read_case(str(path), read_text(path, draft.notes), USED_COLUMNS))


def read_mat(path: Path) -> Draft:
    from scipy.io import loadmat

    content = read_bytes(path)
    if content.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is a version 7.3 file; save it in MATLAB with the option -v7")
    try:
        require_unpacked_size(path, _unpacked_size(content))
        with warnings.catch_warnings(action="ignore"):
            found = loadmat(io.BytesIO(content), simplify_cells=True)
        structs = (each for each in found.values() if isinstance(each, dict) and "bus" in each)
        fields: Any = next(structs, found)
        matrices = {
            name: Matrix(np.atleast_2d(np.asarray(fields[name], dtype=float)), None)
            for name in USED_COLUMNS
            if name in fields
        }
        names = [str(name) for name in np.atleast_1d(fields.get("bus_name", []))]
    except InputError:
        raise
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise InputError(f"{path} is not a readable .mat file ({error})") from None
    return _fill(Draft(path.stem), path, Case(matrices, names, []))


def _unpacked_size(content: bytes) -> int:
    """Of the file's top-level elements, as far as the limit. Type 15 is compressed."""
    order = "<" if content[126:128] == b"IM" else ">"
    size, at = 0, 128
    while at + 8 <= len(content) and size <= MAX_UNPACKED_BYTES:
        kind, length = struct.unpack_from(f"{order}II", content, at)
        packed, at = content[at + 8 : at + 8 + length], at + 8 + length
        stream = zlib.decompressobj()
        while kind == 15 and packed and not stream.eof and size <= MAX_UNPACKED_BYTES:
            size += len(stream.decompress(packed, 2**24))
            packed = stream.unconsumed_tail
    return size


def _fill(draft: Draft, path: Path, case: Case) -> Draft:
    def rows(name: str) -> Iterator[tuple[str, list[float]]]:
        matrix, columns = case.matrices.get(name), USED_COLUMNS[name]
        if matrix is None or not matrix.values.size:
            return
        if matrix.values.ndim != 2 or matrix.values.shape[1] < columns[-1]:
            raise InputError(f"{path}: the {name} matrix needs at least {columns[-1]} columns")
        used = matrix.values[:, [column - 1 for column in columns]]
        unreadable = set(np.flatnonzero(np.isnan(used).any(axis=1)).tolist())
        for i, row in enumerate(used.tolist()):
            place = f"{name} row {i + 1}" if matrix.lines is None else f"line {matrix.lines[i]}"
            if i in unreadable:
                column = columns[int(np.isnan(used[i]).argmax())]
                raise InputError(f"{path}, {place}: column {column} is not a plain number")
            yield f"{path}, {place}", row

    for name in ("bus", "branch"):
        if name not in case.matrices:
            raise InputError(f"{path} is not a whole MATPOWER case: it has no {name} matrix")
    names = case.bus_names if len(case.bus_names) == len(case.matrices["bus"].values) else []
    for i, (where, (number, kind, active, reactive)) in enumerate(rows("bus")):
        bus = bus_id(number)
        draft.add_bus(where, bus, re.sub(r"\s+", " ", names[i]) if names else "", kind != _ISOLATED)
        if active or reactive:
            draft.add_injection(where, bus)
    draft.knows_injections = bool(draft.injecting) and "gen" in case.matrices  # so far, only loads are in
    for where, (number, status) in rows("gen"):
        draft.add_injection(where, bus_id(number), status > 0)
    for where, (a, b, r, x, status) in rows("branch"):
        draft.add_branch(Branch((bus_id(a), bus_id(b)), complex(r, x), where=where), status > 0)
    for where, (a, b, status) in rows("dcline"):
        for end in (a, b):
            draft.add_injection(where, bus_id(end), status > 0)
    draft.notes += case.notes
    return draft
