"""A connectivity matrix or an edge list among the variables of a MATLAB script or a .mat file."""

import re
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from instances.readers.arithmetic import Calculator
from instances.readers.draft import Draft
from instances.readers.matlab import ASSIGNMENT, read_literal, statements
from instances.readers.matrix import read_bare_table, read_matrix
from wams.errors import InputError, listed

_NUMBERS = re.compile(r"\[(?:[-+\d\s.,;eE]|Inf|inf|NaN|nan)*+\]")


class Variable(NamedTuple):
    values: Any
    changed_on: int | None = None  # the line of a later statement that may change it


def script_variables(file: str, text: str) -> dict[str, Variable]:
    """The matrices that a script writes out in full."""
    variables: dict[str, Variable] = {}
    for line, statement in statements(file, text):
        assignment = ASSIGNMENT.fullmatch(statement)
        name, index, value = assignment.groups() if assignment else ("", None, "")
        # Scripts for intlinprog negate the matrix, mirror it or add a diagonal, which changes no branch.
        literal = re.fullmatch(r"(?:-\s*(?:1\s*\.?\*\s*)?)?(\[[^][]*\])", value)
        own = re.escape(name)
        keeps_branches = rf"-{own}|{own}([+|]({own}\.?'|(sp)?eye\([\w(),]+\)))+"
        if literal and not index and name not in variables:
            numbers = literal[1] if _NUMBERS.fullmatch(literal[1]) else "[]"
            variables[name] = Variable(read_literal(file, line, numbers, Calculator()).values)
        elif index or not re.fullmatch(keeps_branches, value.replace(" ", "")):
            for each in variables:
                if re.search(rf"(?<![\w.]){re.escape(each)}\s*(\(.*\))?\s*[-+*/]?=(?!=)", statement):
                    variables[each] = variables[each]._replace(changed_on=line)
    return variables


def read_variables(draft: Draft, file: str, variables: dict[str, Variable]) -> bool:
    """Fill the draft from the one variable that holds a grid. Returns False if none does."""
    likelihoods = {name: _likelihood(name, variable.values) for name, variable in variables.items()}
    best = max(likelihoods.values(), default=0)
    if not best:
        return False
    name, *rivals = (name for name in likelihoods if likelihoods[name] == best)
    if rivals:
        raise InputError(f"{file}: {listed([name, *rivals])} could each be the grid; keep only one of them")
    (values, changed_on), where = variables[name], f"{file}, variable {name}"
    if changed_on:
        raise InputError(
            f"{file}, line {changed_on}: this statement may change {name}, and wams runs no code; "
            f"run the script in MATLAB and save {name} in a .mat file"
        )
    if issparse(values) or _is_binary(values):
        read_matrix(draft, where, values)
    elif not read_bare_table(draft, where, [list(map(str, row)) for row in values.tolist()]):
        raise InputError(f"{where} is neither a symmetric connectivity matrix nor a list of pairs of buses")
    draft.notes.append(f"the grid is the variable {name}")
    draft.unused("variables", [other for other in variables if other != name])
    return True


def _likelihood(name: str, values: Any) -> int:
    """How likely a variable is to be the grid: 0 if it cannot be."""
    is_table = getattr(values, "ndim", 0) == 2 and values.dtype.kind in "biufc" and values.shape[0] > 1
    if not is_table or name in ("bus", "gen", "gencost", "areas"):  # parts of a MATPOWER case
        return 0
    if values.shape[0] == values.shape[1]:
        return 3 if _is_binary(values) else 1
    return 2 if values.shape[1] == 2 and not issparse(values) and (values == values.real.round()).all() else 0


def _is_binary(values: Any) -> bool:
    return bool(np.isin(values.tocoo().data if issparse(values) else values, (0, 1)).all())
