"""Small random covers with all their solutions, and meshed grids on which the exact solver needs its cuts."""

import random
from contextlib import contextmanager
from unittest import mock

import numpy as np

from models.exact import placement
from models.mip import branching
from models.mip.constraints import Constraints
from support.naive import PRICES, Case
from wams.rows.table import Row, Rows


def binary_points(n):
    return (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(float)


def satisfied(constraints, points):
    """Which of `points` meet all the constraints, by dense arithmetic."""
    matrix = np.zeros((constraints.size, points.shape[1]))
    row = np.repeat(np.arange(constraints.size), constraints.lengths)
    np.add.at(matrix, (row, constraints.column), constraints.value)
    return (points @ matrix.T >= constraints.lower - 1e-9).all(axis=1)


def random_covers(count, n=12):
    """Rows that need 1 or 2 columns, their prices, and all solutions. Prices can be 0, or far apart."""
    points = binary_points(n)
    for seed in range(count):
        rng = np.random.default_rng(seed)
        needs = rng.integers(1, 2 + seed % 2, rng.integers(n // 2, 3 * n)).tolist()
        rows = Rows.of(Row(rng.choice(n, need + rng.integers(1, 4), replace=False), need) for need in needs)
        prices = [np.ones(n), rng.uniform(4, 6, n), rng.integers(0, 4, n), rng.choice([1, 1.5, 1e6], n)]
        solutions = points[satisfied(Constraints.covering(rows, np.arange(n)), points)]
        yield rows, prices[seed // 2 % 4].astype(float), solutions


def meshed_case(seed, size, rule, contingency, prices, sparse=False):
    """A lattice with gaps and diagonals."""
    rng, width = random.Random(f"{seed} {size}"), int(size**0.5)
    pairs = []
    for v in range(1, size):
        near = [u for u in (v - 1, v - width - 1) if v % width and u >= 0] + [v - width] * (v >= width)
        pairs += [
            (u, v)
            for u in rng.sample(near, min(len(near), rng.choice([1, 1, 2] if sparse else [1, 2, 2, 2, 3])))
        ]
    branches = [(u, v, rng.uniform(0.5, 4)) for u, v in pairs]
    zibs = {v for v in range(size) if rng.random() < 0.2}
    outages = rng.sample(pairs, size // 4) if contingency == "listed" else []
    return Case(list(range(size)), [], branches, zibs, rule, contingency, outages, PRICES[prices])


@contextmanager
def every_part_on_an_lp(with_cuts):
    """Switch small parts off, and the {0,1/2}-cuts on or off. Yields the number of cuts from each call."""
    counts, separate = [], branching.zero_half_cuts

    def counted(*arguments):
        cuts = separate(*arguments) if with_cuts else Constraints.of()
        counts.append(cuts.size)
        return cuts

    def solve_none(_rows, first_row, *_):
        return np.zeros(len(first_row) - 1, dtype=bool)

    with (
        mock.patch.object(branching, "zero_half_cuts", counted),
        mock.patch.object(placement, "solve_small_parts", solve_none),
    ):
        yield counts
