"""Edge lists without a header: two buses a row."""

import re
from collections import Counter

from instances.readers.draft import Branch, Draft
from wams.errors import InputError
from wams.ids import Corridor, bus_id

MAX_TITLE_ROWS = 10
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_ADD_HEADER = "add a header that names the columns, such as from,to,length_km"


def read_edge_list(draft: Draft, where: str, rows: list[list[str]]) -> bool:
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
    for start, row in enumerate(rows[:MAX_TITLE_ROWS]):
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
