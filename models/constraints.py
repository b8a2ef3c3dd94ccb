"""Linear constraints as a sparse matrix."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from wams.arrays import Floats, Ints, Mask
from wams.rows.pool import Row

Constraint = tuple[dict[int, float], float]  # coefficients by column, and the lower limit


class Constraints(NamedTuple):
    """`matrix @ x >= lower`."""

    matrix: csr_array
    lower: Floats

    @classmethod
    def of(cls, rows: Iterable[Constraint], n_columns: int) -> "Constraints":
        start, columns, values, lower = [0], list[int](), list[float](), []
        for terms, limit in rows:
            columns += terms
            values += terms.values()
            start.append(len(columns))
            lower.append(limit)
        parts = (np.array(values, dtype=float), np.array(columns, dtype=np.int64), np.array(start))
        return cls(csr_array(parts, shape=(len(lower), n_columns)), np.array(lower, dtype=float))

    @classmethod
    def covering(cls, rows: Iterable[Row], column: dict[int, int], n_columns: int) -> "Constraints":
        """Rows of a cover, given the column of each site."""
        return cls.of((({column[site]: 1.0 for site in row.sites}, row.need) for row in rows), n_columns)

    @classmethod
    def stack(cls, *parts: "Constraints") -> "Constraints":
        matrices, lowers = zip(*parts, strict=True)
        return cls(vstack(matrices, "csr"), np.concatenate(lowers))

    @property
    def size(self) -> int:
        return len(self.lower)

    def take(self, which: Mask | Ints) -> "Constraints":
        return Constraints(self.matrix[which], self.lower[which])

    def slack(self, values: Floats) -> Floats:
        return self.matrix @ values - self.lower
