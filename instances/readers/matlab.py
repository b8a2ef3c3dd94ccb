"""The text of a MATPOWER case file. It is parsed, never run.

A statement that changes a column in use is applied if it is plain arithmetic, and refused otherwise.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from instances.readers.arithmetic import Calculator, Unsupported
from wams.arrays import Floats, Ints
from wams.errors import InputError

_STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_TOKEN = re.compile(rf"{_STRING}|[%#].*|\.\.\..*\n?|[][(){{}};,\n]")
_PLAIN_ROWS = re.compile(r"(?:[^][(){}'\"%#.]++|\.(?!\.\.))*+")
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?(?:^[ \t]*%\}[ \t]*$|\Z)", re.MULTILINE | re.DOTALL)
ASSIGNMENT = re.compile(r"([\w.]+)\s*([({].*?[)}][\w.]*)?\s*=(?!=)\s*(.*)", re.DOTALL)
_HARMLESS = re.compile(
    r"(define_constants|disp|fprintf|warning|error|format|clc|else|elseif|case|otherwise|catch)\b"
)
_HEADINGS = re.compile(r"^[ \t]*%column_names%(.*)\n(?:[ \t]*(?:%.*)?\n)*[ \t]*\w+\.(\w+)", re.MULTILINE)
_LITERAL = re.compile(r"\[[^][]*\]|zeros\(0, *\d+\)")
_CONTINUED = "\v"  # stands for a line end inside a statement, so that lines can still be counted


class Matrix(NamedTuple):
    values: Floats  # NaN where an entry could not be evaluated
    lines: Ints | None  # each row's line in the file; None for a .mat file


@dataclass
class Case:
    matrices: dict[str, Matrix] = field(default_factory=dict)
    other_fields: dict[str, bool] = field(default_factory=dict)  # each says whether it is a single value
    headings: dict[str, list[str]] = field(default_factory=dict)  # from PowerModels' %column_names% lines
    bus_names: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_case(file: str, text: str, used: Mapping[str, tuple[int, ...]]) -> Case:
    """The fields as the file leaves them. `used` gives the columns that must be understood, by matrix."""
    reader = _Reader(file, used)
    for line, statement in statements(file, text):
        try:
            if not reader.take(line, statement):
                break
        except Unsupported:
            shown = " ".join(statement.split())[:70]
            raise InputError(
                f"{file}, line {line}: '{shown}' may change the grid, and wams runs no code; "
                "load the case in MATPOWER and save it again with savecase"
            ) from None
    reader.case.headings = {name: names.lower().split() for names, name in _HEADINGS.findall(text)}
    return reader.case


def statements(file: str, text: str) -> Iterator[tuple[int, str]]:
    """Each statement without its comments, and the line on which it starts."""
    text = _BLOCK_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text) + "\n"
    parts: list[str] = []
    line, depth, at = 1, 0, 0
    while found := _TOKEN.search(text, at):
        token = found[0]
        parts.append(text[at : found.start()])
        at = found.end()
        depth += (token in "([{") - (token in ")]}")
        if token.startswith("..."):
            parts.append(_CONTINUED)
        elif depth <= 0 and token in ";,\n":
            statement = "".join(parts)
            if statement.strip():
                yield line, statement.strip()
            line += statement.count("\n") + statement.count(_CONTINUED) + (token == "\n")
            parts, depth = [], 0
        elif token[0] not in "%#":
            parts.append(token)
            if depth and (rows := _PLAIN_ROWS.match(text, at)):  # skip over a matrix at once
                parts.append(rows[0])
                at = rows.end()
    if depth:
        raise InputError(f"{file}, line {line}: a bracket is never closed; is the file cut short?")


def _is_harmless(statement: str) -> bool:
    if re.fullmatch(r"\[[^=]*\]\s*=\s*idx_\w+(\(\))?", statement):  # it names the columns
        return True
    assigns = "=" in re.sub(rf"{_STRING}|[=~<>!]=", "", statement)
    return bool(_HARMLESS.match(statement)) and not assigns


class _Reader:
    def __init__(self, file: str, used: Mapping[str, tuple[int, ...]]) -> None:
        self.case = Case()
        self._file, self._used = file, used
        self._struct = "mpc"  # empty in format version 1, whose matrices are plain variables
        self._depth = 0  # of if, for and the like
        self._calculator = Calculator()

    def take(self, line: int, statement: str) -> bool:
        """Apply one statement to the case. Returns False at the end of the case."""
        word = re.match(r"\w*", statement)[0]  # type: ignore[index]
        if word == "function":
            returned = re.match(r"function\s*\[?\s*(\w+)\s*\]?\s*=", statement)
            if not self.case.matrices:
                self._struct = returned[1] if returned else ""
                return True
        if word in ("function", "return"):
            if self._depth:
                raise Unsupported
            return False
        if word in ("if", "for", "while", "switch", "try"):
            # Its body may stand on the same line.
            if re.search(rf"\b{self._struct or 'bus'}\b.*[^=~<>!]=[^=]", statement):
                raise Unsupported
            self._depth += 1
        elif re.fullmatch(r"end(if|for|while|switch|function)?", word):
            self._depth = max(0, self._depth - 1)
        elif found := ASSIGNMENT.fullmatch(statement):
            self._assign(line, *found.groups())
        elif not _is_harmless(statement):
            raise Unsupported
        return True

    def _assign(self, line: int, target: str, index: str | None, value: str) -> None:
        in_case = not self._struct or target.startswith(f"{self._struct}.")
        name, _, part = target.removeprefix(f"{self._struct}.").partition(".")
        if target == self._struct:
            if self.case.matrices or index or not re.fullmatch(r"struct(\(\s*\))?|\[\s*\]", value):
                raise Unsupported
        elif in_case and name == "bus_name" and not index:
            self.case.bus_names[:] = [text[1:-1].replace("''", "'") for text in re.findall(_STRING, value)]
        elif not in_case or name not in self._used:
            is_plain = not (index or part or self._depth)
            self._calculator.define(target, None if index or self._depth else value)
            if in_case:
                self._keep_other(line, name, value if is_plain else None)
        elif part:
            raise Unsupported
        elif index:
            self._change(line, target, name, index, value)
        elif self._depth or target in value or not _LITERAL.fullmatch(value):
            raise Unsupported
        else:
            self.case.matrices[name] = read_literal(self._file, line, value, self._calculator)
            self._calculator.variables[target] = self.case.matrices[name].values

    def _keep_other(self, line: int, name: str, value: str | None) -> None:
        """Keep a field outside the matrices in use. `value` is None if the statement leaves it unknown."""
        was_known = self.case.matrices.pop(name, None) is not None
        if value and (_LITERAL.fullmatch(value) or re.fullmatch(r"\{[^{}]*\}", value)):
            with suppress(InputError):
                numbers = re.sub(_STRING, "nan", value)
                self.case.matrices[name] = read_literal(self._file, line, numbers, self._calculator)
                self.case.other_fields.pop(name, None)
                return
        if self._struct or was_known:  # in format version 1 it may be any working variable
            is_single = value and (
                re.fullmatch(_STRING, value) or np.isfinite(self._calculator.number(value))
            )
            self.case.other_fields[name] = bool(is_single)

    def _change(self, line: int, target: str, name: str, index: str, value: str) -> None:
        if name not in self.case.matrices or index[0] != "(":
            raise Unsupported
        calculator, (values, lines) = self._calculator, self.case.matrices[name]
        rows_text, columns_text = calculator.split_index(index[1:-1])
        columns = calculator.positions(columns_text, values.shape[1], may_extend=True)
        removes = re.fullmatch(r"\[\s*\]", value)
        matters = removes or {*(columns + 1).tolist()} & {*self._used[name]}
        try:
            rows = calculator.positions(rows_text, len(values))
            reshapes = (removes and columns_text != ":") or columns.max() >= values.shape[1]
            if self._depth or lines is None or reshapes:
                raise Unsupported
            if removes:
                self.case.matrices[name] = Matrix(np.delete(values, rows, axis=0), np.delete(lines, rows))
                calculator.variables[target] = self.case.matrices[name].values
                if name == "bus":
                    self.case.bus_names.clear()
            else:
                values[np.ix_(rows, columns)] = calculator.block(value, (len(rows), len(columns)))
        except Unsupported:
            if matters:
                raise
            values[:, columns[columns < values.shape[1]]] = np.nan  # unknown from here on
        if matters:
            self.case.notes.append(f"applied the statement on line {line}")


def read_literal(file: str, first_line: int, literal: str, calculator: Calculator) -> Matrix:
    body = literal[1:-1] if literal[0] in "[{" else ""
    rows, lines = [], []
    for text in body.split("\n"):
        for row in text.replace(",", " ").split(";"):
            if cells := row.split():
                rows.append(cells)
                lines.append(first_line)
                if len(cells) != len(rows[0]):
                    raise InputError(
                        f"{file}, line {first_line}: {len(cells)} columns, where the first row "
                        f"has {len(rows[0])}"
                    )
        first_line += 1 + text.count(_CONTINUED)
    try:
        values = np.array(rows, dtype=float)
    except ValueError:
        values = np.array([[calculator.number(cell) for cell in row] for row in rows])
    return Matrix(values if rows else np.zeros((0, 0)), np.array(lines, dtype=np.int64))
