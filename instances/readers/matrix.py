"""Tables without a header: connectivity matrices as PMU papers print them, and edge lists."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from instances.readers.draft import Branch, Draft
from instances.readers.text import MAX_BUSES
from wams.errors import InputError
from wams.ids import BusId, Corridor, bus_id

if TYPE_CHECKING:
    from scipy.sparse import coo_array

_MARKS = {
    **dict.fromkeys(("", "-", "\u2013", "\u2014", ".", "\u00b7", "false"), 0),
    **dict.fromkeys(("x", "\u00d7", "*", "\u2022", "\u2713", "true"), 1),
}

_MAX_TITLE_ROWS = 10
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_ADD_HEADER = "add a header that names the columns, such as from,to,length_km"


class _Matrix(NamedTuple):
    values: Any  # a square array
    labels: list[str] | None
    is_triangle: bool  # one triangle is left blank


def read_bare_table(draft: Draft, where: str, rows: list[list[str]], has_headings: bool = False) -> bool:
    """Fill the draft from a connectivity matrix or an edge list. Returns False if the cells are neither.

    `where` names the file or sheet. An ambiguous matrix or edge list raises an `InputError`.
    With `has_headings`, the first row is known to hold labels, so only a matrix with those labels is read.
    """
    rows = _trimmed(rows)
    matrix = next(_matrices(rows), None)
    if has_headings and matrix and not (matrix.labels and rows[0][-len(matrix.labels) :] == matrix.labels):
        return False
    may_be_list = not has_headings and not (matrix and _cannot_be_edge_list(matrix.values))
    if may_be_list and _read_edge_list(draft, where, rows):
        if matrix:
            draft.warn(where, "this square table could be a matrix or an edge list; it is read as a list")
        return True
    if matrix is None:
        return False
    read_matrix(draft, where, matrix.values, matrix.labels)
    if matrix.is_triangle and not matrix.labels:
        # Without its diagonal, a triangle looks like that of a grid with one bus fewer.
        if not matrix.values.diagonal().all() and matrix.values.diagonal().any():
            raise InputError(f"{where}: the triangle seems to lack its diagonal; label the rows and columns")
        draft.warn(where, "the triangle is taken to include its diagonal; if not, label the rows and columns")
    return True


def read_matrix(draft: Draft, where: str, values: Any, labels: Sequence[object] | None = None) -> None:
    """Fill the draft from a square array, dense or sparse. Without `labels` the buses count from 1.

    An entry off the diagonal that is not 0 is one branch.
    """
    entries = _entries(where, values)
    size = entries.shape[0]
    buses = list(map(bus_id, range(1, size + 1) if labels is None else labels))
    if len(buses) != size:
        raise InputError(f"{where}: the matrix has {size:,} rows but {len(buses):,} labels")
    off_diagonal = entries.row != entries.col
    pairs = list(zip(entries.row[off_diagonal].tolist(), entries.col[off_diagonal].tolist(), strict=True))
    if not pairs:
        raise InputError(f"{where}: the matrix has only zeros off its diagonal, so it joins no buses")
    _require_undirected(where, entries, pairs, buses)
    corridors = sorted({(min(pair), max(pair)) for pair in pairs})
    if (entries.data[off_diagonal] != 1).any():
        if size > 3 and len(corridors) == size * (size - 1) // 2:
            raise InputError(
                f"{where}: the matrix has an entry for every pair of buses, like a table of distances; "
                "write 1 where a branch joins two buses, and 0 elsewhere"
            )
        draft.warn(where, "entries other than 0 and 1 are each read as one branch, not as lengths or counts")
    for bus in buses:
        draft.add_bus(where, bus)
    for u, v in corridors:
        draft.add_branch(Branch((buses[u], buses[v]), where=where))
    draft.knows_injections = False
    numbered = f", with buses numbered 1 to {size}" if labels is None else ""
    draft.notes.append(f"read as a connectivity matrix{numbered}")


def _entries(where: str, values: Any) -> "coo_array":
    """The entries that are not 0."""
    from scipy.sparse import coo_array, issparse  # it is slow to import

    try:
        array = values if issparse(values) else np.asarray(values)
    except ValueError:
        raise InputError(f"{where}: the rows of the matrix differ in length") from None
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.dtype.kind not in "biufc":
        raise InputError(f"{where}: a connectivity matrix must be square and hold only numbers")
    if array.shape[0] > MAX_BUSES:
        raise InputError(f"{where}: more than the limit of {MAX_BUSES:,} buses")
    entries = coo_array(array, dtype=complex, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if not np.isfinite(entries.data).all():
        i = np.isfinite(entries.data).argmin()
        raise InputError(
            f"{where}: row {entries.row[i] + 1}, column {entries.col[i] + 1} of the matrix is not a finite "
            "number; write 0 where there is no branch"
        )
    return entries


def _require_undirected(
    where: str, entries: "coo_array", pairs: list[tuple[int, int]], buses: list[BusId]
) -> None:
    """A matrix gives every branch twice, or every branch once. A mixture is a misprint."""
    present = set(pairs)
    one_way = [(u, v) for u, v in pairs if (v, u) not in present]
    is_triangular = len({u < v for u, v in pairs}) == 1
    # A square incidence matrix may give each pair once too, but it has signs or a partial diagonal.
    is_plain = (entries.data == 1).all() and entries.nnz - len(pairs) in (0, len(buses))
    if one_way and not is_triangular and not (is_plain and len(one_way) == len(pairs)):
        a, b = (buses[i] for i in one_way[0])
        raise InputError(
            f"{where}: the matrix is not symmetric: the row of bus {a} joins it to bus {b}, but the row of "
            f"bus {b} has 0 for bus {a}; correct one of the two"
        )


def is_meant_as_matrix(values: Any) -> bool:
    """Whether a square array in memory is too large, too plain or too symmetric to be a list of edges."""
    is_symmetric = (values == values.T).all() and (len(values) > 2 or values[0, 0] == values[-1, -1])
    return bool(len(values) > 3 or _is_binary(values) or is_symmetric)


def _cannot_be_edge_list(values: Any) -> bool:
    return _is_binary(values) or _has_adjacency_zeros(values) or not values.diagonal().any()


def _is_binary(values: Any) -> bool:
    return bool(np.isin(values, (0, 1)).all())


def _has_adjacency_zeros(values: Any) -> bool:
    """Whether the zeros off the diagonal are symmetric or fill a triangle. An edge list's are not."""
    joined = values != 0
    has_shape = (joined == joined.T).all() or not np.tril(joined, -1).any() or not np.triu(joined, 1).any()
    return bool(len(values) > 2 and has_shape and not (joined | np.eye(len(values), dtype=bool)).all())


def _trimmed(rows: list[list[str]]) -> list[list[str]]:
    """The rows without a pasted matrix's brackets, comments, blank rows and blank outer cells."""
    kept = []
    for row in rows:
        cells = [cell.strip() for cell in row]
        for i, cell in enumerate(cells[:3]):
            if re.fullmatch(r"(\w+ ?= ?)?\[+[\d. ]*", "".join(cells[:i]) + cell):  # as in "A = [1"
                cells = cell.rpartition("[")[2].split() + cells[i + 1 :]
                break
        while cells and not cells[-1].rstrip("];"):
            cells.pop()
        if cells and not _is_comment(cells):
            kept.append([*cells[:-1], re.sub(r"^([^[]*?)[];]+$", r"\1", cells[-1])])
    starts = [next(i for i, cell in enumerate(row) if cell) for row in kept if sum(map(bool, row)) > 1]
    margin = min(starts, default=0)
    return [row[margin:] if not any(row[:margin]) else row for row in kept]


def _is_comment(cells: list[str]) -> bool:
    """A "#" before bus numbers is the corner of a matrix, and "#1" is a name."""
    is_header = len(cells) > 3 and all(cell.isdigit() for cell in cells[1:])
    return bool(re.match(r"#(?!\d)|%|//|(?i:source|notes?):", cells[0])) and not is_header


def _matrices(rows: list[list[str]]) -> Iterator[_Matrix]:
    """The ways to see a square of entries in the rows, below any titles. The likeliest is first."""
    for start, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        for labels, body in _layouts(rows[start:]):
            if found := _square(body):
                values, is_triangle = found
                # Labels that could as well be entries need more proof than symmetry.
                has_corner = labels and start + len(body) < len(rows) and not row[0]
                is_symmetric = (labels is None or has_corner) and np.allclose(
                    values, values.T, equal_nan=True
                )
                if _is_binary(values) or _has_adjacency_zeros(values) or is_symmetric:
                    yield _Matrix(values, labels, is_triangle)
        if all(_entry(cell) is not None for cell in row):  # not a title
            return


def _layouts(rows: list[list[str]]) -> Iterator[tuple[list[str] | None, list[list[str]]]]:
    """Each way to split rows into labels and entries: labels on both sides, none, above, or left."""
    top, left = [cell for cell in rows[0] if cell], [row[0] for row in rows]
    columns = top[-(len(rows) - 1) :]
    may_be_entries = len(rows) == len(top) == 3 and _entry(top[0]) is not None
    if _are_labels(columns) and sorted(left[1:]) == sorted(columns) and not may_be_entries:
        by_label = {row[0]: row[1:] for row in rows[1:]}
        yield columns, [by_label[label] for label in columns]
    yield None, rows
    is_sentence = any(cell.isalpha() and cell.islower() for cell in top) and not " ".join(top).islower()
    if len(top) == len(rows) - 1 and _are_labels(top) and not is_sentence:
        yield top, rows[1:]
    if _are_labels(left):
        yield left, [row[1:] for row in rows]


def _are_labels(cells: list[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells) and not set(cells) <= {"0", "1"}


def _square(rows: list[list[str]]) -> tuple[Any, bool] | None:
    """The entries, and whether one triangle is blank. None unless they are a square of numbers or marks."""
    size, widths = len(rows), [len(row) for row in rows]
    if size < 2 or max(widths) not in (size, size - 1) or (max(widths) < size and all(widths)):
        return None
    if widths == list(range(widths[0], widths[0] - size, -1)) and all(map(all, rows)):
        rows = [[""] * (size - len(row)) + row for row in rows]  # an upper triangle, split at spaces
    values, filled = np.zeros((size, size), dtype=complex), np.zeros((size, size), dtype=bool)
    for i, row in enumerate(rows):
        entries = list(map(_entry, row))
        if None in entries:
            return None
        values[i, : len(row)], filled[i, : len(row)] = entries, list(map(bool, row))
    return values, not np.triu(filled, 1).any() or not np.tril(filled, -1).any()


@lru_cache(maxsize=1024)
def _entry(cell: str) -> complex | None:
    """The value of a cell, or None if it is text. An admittance matrix has entries like 2-5i."""
    text = cell[:100].casefold().replace(",", ".").replace("\u2212", "-").replace(" ", "")
    if text in _MARKS:
        return _MARKS[text]
    try:
        return complex(re.sub(r"(?<=\d)i$", "j", text)) if text != "j" else None
    except ValueError:
        return None


def _read_edge_list(draft: Draft, where: str, rows: list[list[str]]) -> bool:
    """Fill the draft from an edge list. Returns False, with the draft untouched, if the rows are not one."""
    rows = _below_titles([row[:-1] if row[-1] == "{}" else row for row in rows])  # NetworkX writes the {}
    if not rows or not all(len(row) == len(rows[0]) > 1 and row[0] and row[1] for row in rows):
        return False
    pairs = [(bus_id(row[0]), bus_id(row[1])) for row in rows]
    others = list(zip(*rows, strict=True))[2:]
    if not _look_like_branches(pairs) or not all(
        _NUMBER.fullmatch(cell) for column in others for cell in column
    ):
        return False
    _refuse_ambiguous_columns(where, pairs, others)
    if pairs[0] == (len({end for pair in pairs[1:] for end in pair}), len(pairs) - 1):
        draft.warn(
            where,
            f"the first row is taken to count the buses and branches; if it is a branch, {_ADD_HEADER}",
        )
        pairs = pairs[1:]
    if Counter(pairs) == Counter((b, a) for a, b in pairs):
        draft.notes.append("every branch is listed in both directions, and is counted once")
        pairs = [(a, b) for a, b in pairs if str(a) <= str(b)]
    for pair in pairs:
        for end in pair:
            if end not in draft.buses:
                draft.add_bus(where, end)
        draft.add_branch(Branch(pair, where=where))
    draft.knows_injections = False
    draft.notes.append("read as an edge list without a header")
    draft.unused("columns without a heading", [str(i + 3) for i in range(len(others))])
    return True


def _below_titles(rows: list[list[str]]) -> list[list[str]]:
    """The rows after any titles. A title has one cell, or is text of another width than the last row."""
    for start, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        is_words = any(cell.isalpha() for cell in row) and all(map(_NUMBER.fullmatch, rows[-1]))
        if sum(map(bool, row)) > 1 and not (is_words and len(row) != len(rows[-1])):
            return rows[start:]
    return []


def _look_like_branches(pairs: list[Corridor]) -> bool:
    """False for measurements, part of a matrix, or a table whose header is merely unknown."""
    degree = Counter(end for pair in pairs for end in pair)
    has_fractions = any(isinstance(end, str) and re.fullmatch(r"-?\d*[.,]\d+", end) for end in degree)
    has_header = any(isinstance(end, str) for end in pairs[0]) and all(degree[end] == 1 for end in pairs[0])
    is_binary = len(pairs) > 2 and {b for _, b in pairs} <= {0, 1} and any(a == b for a, b in pairs)
    share_a_bus = len(pairs) == 1 or max(degree.values()) > 1
    return share_a_bus and not (has_fractions or has_header or is_binary) and any(a != b for a, b in pairs)


def _refuse_ambiguous_columns(where: str, pairs: list[Corridor], others: list[tuple[str, ...]]) -> None:
    numbers = [set(map(bus_id, column)) for column in others]
    first_is_unique = len({a for a, _ in pairs}) == len(pairs)
    third_is_integer = numbers and len(numbers[0]) > 1 and all(isinstance(each, int) for each in numbers[0])
    if first_is_unique and third_is_integer and numbers[0] & {b for _, b in pairs}:
        raise InputError(f"{where}: the first column may hold buses or number the branches; {_ADD_HEADER}")
    for position, values in enumerate(numbers, start=3):
        if values == {0, 1}:
            raise InputError(
                f"{where}: column {position} may say which branches are in service; {_ADD_HEADER},status"
            )
