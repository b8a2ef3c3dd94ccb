"""The rank of the linear measurement model, from the grid's series admittances.

A floating-point rank needs a tolerance, and none suits a chain of thousands of equations. So the elimination
is exact: it runs on the decimals of the impedances, modulo a large prime.
"""

import cmath
import heapq
import math
import random
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from wams.checker.verdict import as_built
from wams.designs.design import Design
from wams.errors import InputError, counted, listed
from wams.grids.grid import Grid
from wams.ids import BusId, pair_names
from wams.problems.problem import Problem

# The coefficient of each unknown. The unknowns are the voltages by node, then the currents in the corridors
# without impedance, which no voltage gives.
Equation = dict[int, int]

_PRIME = 2**64 - 59
_J = pow(2, (_PRIME - 1) // 4, _PRIME)  # its square is -1, so it stands for the imaginary unit
_DIGITS = 12  # more than a grid's file gives, and few enough to drop the rounding of 1 / (1 / impedance)


@dataclass(frozen=True)
class Rank:
    """How many of the `buses` voltages are independently fixed, and the buses whose own voltage is not."""

    rank: int
    buses: int
    undetermined: tuple[BusId, ...]


def measurement_rank(problem: Problem, design: Design) -> Rank:
    """The rank in the intact grid, of the PMUs' phasors, the meters and the ZIBs that the problem uses."""
    grid, indexed = problem.grid, as_built(problem, design)
    buses = len(grid.buses)
    currents, equations = _currents(grid)
    equations += [{v: 1} for v in np.flatnonzero(indexed.pmus).tolist()]
    measured = indexed.measured(grid).any(axis=1) | problem.has_flow_meter
    equations += [currents[e] for e in np.flatnonzero(measured)]
    leaving: dict[int, Equation] = {
        v: defaultdict(int) for v in np.flatnonzero(problem.has_equation).tolist()
    }
    for ends, current in zip(grid.ends.tolist(), currents, strict=True):
        for node, sign in zip(ends, (1, -1), strict=True):
            if node in leaving:
                for unknown, coefficient in current.items():
                    leaving[node][unknown] += sign * coefficient
    equations += leaving.values()

    pivots = _eliminate(equations)
    # Star points and currents are not asked for, so the equations that are spent on them do not count.
    spent = _eliminate([{v: c for v, c in equation.items() if v >= buses} for equation in equations])
    solution = _random_solution(pivots, grid.size + len(grid.ends))
    return Rank(len(pivots) - len(spent), buses, grid.ids(v for v in range(buses) if solution[v]))


def _admittances(grid: Grid) -> list[complex]:
    """The admittance of each corridor. A grid that lacks one is refused."""
    if grid.admittance is None:
        raise InputError(f"the rank needs the impedances of the branches, and {grid.name} has none")
    if lacking := pair_names(map(grid.corridor_ids, np.flatnonzero(np.isnan(grid.admittance)).tolist())):
        raise InputError(
            f"the rank needs the impedance of every branch, and {grid.name} lacks it in "
            f"{counted(len(lacking), 'corridor')}: {listed(lacking)}"
        )
    return grid.admittance.tolist()


def _currents(grid: Grid) -> tuple[list[Equation], list[Equation]]:
    """Each corridor's current, and the equations that give one voltage to the ends of a closed switch."""
    currents, ties = [], []
    for e, ((u, v), admittance) in enumerate(zip(grid.ends.tolist(), _admittances(grid), strict=True)):
        if cmath.isinf(admittance):
            currents.append({grid.size + e: 1})
            ties.append({u: 1, v: -1})
        else:
            y = pow(_exact(1 / admittance), -1, _PRIME) if admittance else 0
            currents.append({u: y, v: -y})
    return currents, ties


def _exact(impedance: complex) -> int:
    """The decimals of an impedance, modulo the prime."""
    exponent = math.floor(math.log10(abs(impedance))) + 1 - _DIGITS
    unit = Fraction(10) ** exponent
    r, x = (round(Fraction(part) / unit) for part in (impedance.real, impedance.imag))
    return (r + _J * x) * pow(10, exponent, _PRIME) % _PRIME


def _eliminate(equations: list[Equation]) -> list[tuple[int, Equation]]:
    """Sparse Gaussian elimination. Each pivot is an unknown, with the terms that add up to minus its value.

    The shortest equation goes first, so what the PMUs give one bus at a time costs no fill-in. What is left
    falls into blocks, which never touch each other.
    """
    rows = [{v: c % _PRIME for v, c in equation.items() if c % _PRIME} for equation in equations]
    rows_of: dict[int, set[int]] = defaultdict(set)
    for i, row in enumerate(rows):
        for v in row:
            rows_of[v].add(i)
    queue = sorted((len(row), i) for i, row in enumerate(rows))
    pivots = []
    while queue:
        length, i = heapq.heappop(queue)
        if not length or length != len(rows[i]):
            continue
        row, rows[i] = rows[i], {}
        for v in row:
            rows_of[v].remove(i)
        pivot = min(row, key=lambda v: len(rows_of[v]))
        leading = row.pop(pivot)
        inverse = pow(leading, -1, _PRIME) if row else 0
        terms = {v: c * inverse % _PRIME for v, c in row.items()}
        pivots.append((pivot, terms))
        for k in rows_of.pop(pivot):
            other = rows[k]
            factor = other.pop(pivot)
            for v, c in terms.items():
                if value := (other.get(v, 0) - factor * c) % _PRIME:
                    other[v] = value
                    rows_of[v].add(k)
                else:
                    del other[v]
                    rows_of[v].remove(k)
            heapq.heappush(queue, (len(other), k))
    return pivots


def _random_solution(pivots: list[tuple[int, Equation]], unknowns: int) -> list[int]:
    """A random state in which every measurement reads 0. Only the determined unknowns are 0 in it."""
    draw = random.Random(0)
    values = [draw.randrange(1, _PRIME) for _ in range(unknowns)]
    for pivot, terms in reversed(pivots):
        values[pivot] = -sum(c * values[v] for v, c in terms.items()) % _PRIME
    return values
