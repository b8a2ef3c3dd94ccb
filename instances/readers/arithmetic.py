"""The arithmetic that MATPOWER case files use to convert units. Anything else is `Unsupported`."""

import ast
import math
import re
import warnings
from typing import Any

import numpy as np

from wams.arrays import Floats, Ints

_COLUMNS = (
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
    "RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "PQ PV REF NONE",
)
_CONSTANTS = {name: i for names in _COLUMNS for i, name in enumerate(names.split(), start=1)}
_FUNCTIONS = {"sqrt": np.sqrt, "abs": np.abs, "sin": np.sin, "cos": np.cos, "tan": np.tan, "acos": np.arccos}
_OPERATORS = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_LONGEST_EXPRESSION = 500  # characters
_MOST_ADDED = 50  # columns that a statement may add to a matrix


class Unsupported(Exception):
    """A MATLAB statement or expression that we cannot evaluate."""


class Calculator:
    """Evaluates MATLAB expressions over the variables that a file has defined so far."""

    def __init__(self) -> None:
        self.variables: dict[str, Any] = {**_CONSTANTS, "pi": math.pi}

    def define(self, name: str, text: str | None) -> None:
        """A variable whose value cannot be worked out is forgotten. That matters only if it is used."""
        try:
            self.variables[name] = self._evaluate(text or "")
        except Unsupported:
            self.variables.pop(name, None)

    def number(self, text: str) -> float:
        """The value of a scalar expression, or NaN if it cannot be evaluated."""
        try:
            return float(text)
        except ValueError:
            try:
                return float(self.block(text, (1, 1))[0, 0])
            except Unsupported:
                return math.nan

    def block(self, text: str, shape: tuple[int, int]) -> Floats:
        values = self._evaluate(text)
        is_vector = 1 in shape and values.size == shape[0] * shape[1]
        if not (values.size == 1 or values.shape == shape or is_vector) or not np.isfinite(values).all():
            raise Unsupported
        return np.resize(values, shape)

    def split_index(self, text: str) -> tuple[str, str]:
        """The row and column parts of "rows, columns"."""
        found = re.fullmatch(r"(.*),\s*(\[[^][]*\]|[^][(),]+?)\s*", text, re.DOTALL)
        if not found:
            raise Unsupported
        return found[1].strip(), found[2]

    def positions(self, text: str, size: int, may_extend: bool = False) -> Ints:
        """The positions, counted from 0, that a MATLAB index such as "2:end" picks from `size` items."""
        ends = [part.strip() for part in re.sub(r"\bend\b", str(size), text).split(":")]
        if ends == ["", ""]:
            ends = ["1", str(size)]
        if len(ends) > 2:
            raise Unsupported
        numbers = np.concatenate([self._evaluate(end).ravel() for end in ends])
        found = _positions(numbers, size + _MOST_ADDED if may_extend else size)
        return (
            found
            if len(ends) == 1
            else _positions(np.arange(found[0], found[-1] + 1) + 1, size + _MOST_ADDED)
        )

    def _evaluate(self, text: str) -> Any:
        if len(text) > _LONGEST_EXPRESSION:
            raise Unsupported
        text = re.sub(r"\.([*/^])", r"\1", " ".join(text.split())).replace("^", "**")
        text = re.sub(r"\[([^][]*)\]", lambda found: f"[{','.join(re.findall('[^ ,;]+', found[1]))}]", text)
        text = re.sub(r"\( ?: ?,", "(...,", text)  # Python has no bare colon in a call
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                return np.atleast_2d(self._value(ast.parse(text, mode="eval").body))
        except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError, KeyError, IndexError):
            raise Unsupported from None

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(int(value) | float(value)):
                return np.float64(value)
            case ast.Name() | ast.Attribute():
                return np.array(self.variables[ast.unparse(node)], dtype=float)
            case ast.List(items):
                return np.array([self._value(item).item() for item in items])
            case ast.UnaryOp(ast.USub(), operand):
                return -self._value(operand)
            case ast.BinOp(left, operator, right):
                a, b = self._value(left), self._value(right)
                if b.size == 1 or (a.size == 1 and isinstance(operator, ast.Add | ast.Sub | ast.Mult)):
                    return _OPERATORS[type(operator)](a, b)
            case ast.Call(ast.Name(name), [argument]):
                return _FUNCTIONS[name](self._value(argument))
            case ast.Call(matrix, [rows, columns]):
                values = np.atleast_2d(self.variables[ast.unparse(matrix)])
                every_row = isinstance(rows, ast.Constant) and rows.value is ...
                chosen = values if every_row else values[_positions(self._value(rows), len(values))]
                return chosen[:, _positions(self._value(columns), values.shape[1])]
        raise Unsupported


def _positions(numbers: Any, size: int) -> Ints:
    numbers = np.ravel(numbers)
    if not numbers.size or not ((numbers >= 1) & (numbers <= size) & (numbers == np.round(numbers))).all():
        raise Unsupported
    return numbers.astype(np.int64) - 1
