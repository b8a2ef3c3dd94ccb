"""The matrices that a MATLAB script writes out in full. The script is parsed, never run."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from instances.readers.arithmetic import Calculator, Unsupported
from instances.readers.matlab import ASSIGNMENT, read_literal, statements
from wams.arrays import Floats
from wams.errors import InputError

_NUMBERS = re.compile(r"(?:[-+\d\s.,;eE]|Inf|inf|NaN|nan)*+")
# Scripts for intlinprog negate the matrix, which changes no branch.
_LITERAL = re.compile(r"(?:-\s*(?:1\s*\.?\*\s*)?)?(\[[^][]*\])")


class Variable(NamedTuple):
    values: Any  # NaN where an entry is not known
    changed_on: int | None = None  # the line of a later statement that may change it in any way


def bare_numbers(file: str, text: str) -> Floats | None:
    """The matrix in a file of nothing but numbers, which MATLAB reads with `load`."""
    numbers = re.sub(r"%.*", "", text)
    if not (_NUMBERS.fullmatch(numbers) and re.search(r"\d", numbers)):
        return None
    return read_literal(file, 1, f"[{numbers}]", Calculator()).values


def script_variables(file: str, text: str) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
    calculator, depth = Calculator(), 0
    for line, statement in statements(file, text):
        depth += bool(re.match(r"(if|for|parfor|while|switch|try)\b", statement))
        depth -= bool(depth and re.fullmatch(r"end(if|for|while|switch)?", statement))
        assignment = ASSIGNMENT.fullmatch(statement)
        name, index, value = assignment.groups() if assignment else ("", None, "")
        literal = _LITERAL.fullmatch(value)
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
        return read_literal(file, line, literal, calculator).values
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
