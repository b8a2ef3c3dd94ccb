"""MATLAB text: a MATPOWER case, or the matrices that a script writes out in full. It is parsed, never run.

A statement that changes a column in use is applied if it is plain arithmetic, and refused otherwise.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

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

_NUMBERS = re.compile(r"(?:[-+\d\s.,;eE]|Inf|inf|NaN|nan)*+")
# Scripts for intlinprog negate the matrix, which changes no branch.
_SIGNED_LITERAL = re.compile(r"(?:-\s*(?:1\s*\.?\*\s*)?)?(\[[^][]*\])")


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
            self.case.matrices[name] = _read_literal(self._file, line, value, self._calculator)
            self._calculator.variables[target] = self.case.matrices[name].values

    def _keep_other(self, line: int, name: str, value: str | None) -> None:
        """Keep a field outside the matrices in use. `value` is None if the statement leaves it unknown."""
        was_known = self.case.matrices.pop(name, None) is not None
        if value and (_LITERAL.fullmatch(value) or re.fullmatch(r"\{[^{}]*\}", value)):
            with suppress(InputError):
                numbers = re.sub(_STRING, "nan", value)
                self.case.matrices[name] = _read_literal(self._file, line, numbers, self._calculator)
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


def _read_literal(file: str, first_line: int, literal: str, calculator: Calculator) -> Matrix:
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


class Variable(NamedTuple):
    values: Any  # NaN where an entry is not known
    changed_on: int | None = None  # the line of a later statement that may change it in any way


def bare_numbers(file: str, text: str) -> Floats | None:
    """The matrix in a file of nothing but numbers, which MATLAB reads with `load`."""
    numbers = re.sub(r"%.*", "", text)
    if not (_NUMBERS.fullmatch(numbers) and re.search(r"\d", numbers)):
        return None
    return _read_literal(file, 1, f"[{numbers}]", Calculator()).values


def script_variables(file: str, text: str) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
    calculator, depth = Calculator(), 0
    for line, statement in statements(file, text):
        depth += bool(re.match(r"(if|for|parfor|while|switch|try)\b", statement))
        depth -= bool(depth and re.fullmatch(r"end(if|for|while|switch)?", statement))
        assignment = ASSIGNMENT.fullmatch(statement)
        name, index, value = assignment.groups() if assignment else ("", None, "")
        literal = _SIGNED_LITERAL.fullmatch(value)
        if literal and not index and name not in variables:
            variables[name] = Variable(_matrix(file, line, literal[1], calculator))
            calculator.variables[name] = variables[name].values
            # In [lines; ties], a table becomes a part of another.
            parts = re.split(r"\s*[;\n]\s*", literal[1][1:-1].strip())
            changed = [part for part in parts if part in variables and len(parts) > 1]
        elif (
            index
            and name in variables
            and _change_columns(variables[name].values, index, None if depth else value, calculator)
        ):
            changed = []
        elif index or not _keeps_branches(name, value):
            changed = [each for each in variables if _assigns(statement, each)]
            calculator.define(name, None if index or depth else value)
        else:
            changed = []
        for each in changed:
            variables[each] = variables[each]._replace(changed_on=line)
    return variables


def _matrix(file: str, line: int, literal: str, calculator: Calculator) -> Floats:
    try:
        return _read_literal(file, line, literal, calculator).values
    except InputError:
        if _NUMBERS.fullmatch(literal[1:-1]):
            raise
        return np.full((2, 2), np.nan)  # spaces in an expression or a text look like more columns


def _keeps_branches(name: str, value: str) -> bool:
    """Whether an assignment only negates a matrix, mirrors it or adds its diagonal."""
    own = re.escape(name)
    return bool(re.fullmatch(rf"-{own}|{own}([+|]({own}\.?'|(sp)?eye\([\w(),]+\)))+", value.replace(" ", "")))


def _assigns(statement: str, name: str) -> bool:
    return bool(re.search(rf"(?<![\w.]){re.escape(name)}\s*(\(.*\))?\s*[-+*/]?=(?!=)", statement))


def _change_columns(values: Floats, index: str, value: str | None, calculator: Calculator) -> bool:
    """Apply a change to whole columns of amounts, such as ohms to per unit. Returns False for any other.

    Without a `value` that can be worked out, the columns become unknown.
    """
    try:
        rows, columns = calculator.split_index(index[1:-1])
        chosen = calculator.positions(columns, values.shape[1])
    except Unsupported:
        return False
    if (
        rows != ":"
        or chosen.min() < 2
        or chosen.max() >= values.shape[1]
        or re.fullmatch(r"\[\s*\]", value or "")
    ):
        return False
    # A square may be a connectivity matrix, and a column of 0s and 1s may hold statuses.
    if len(values) == values.shape[1] or any(set(values[:, column]) <= {0, 1} for column in chosen):
        return False
    new: Any = np.nan
    with suppress(Unsupported):
        new = calculator.block(value or "", (len(values), len(chosen)))
    values[:, chosen] = new
    return True
