"""A recorded proof as the text of a VIPR file. All arithmetic here is exact."""

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from models.certificate.plain import PlainModel
from models.certificate.recording import Duals, Node, Recording
from models.certificate.witnesses import numbered
from wams.designs.design import IndexedDesign
from wams.problems.text import problem_text

Exact = Fraction | int


class _Derived(NamedTuple):
    row: int
    bound: Fraction | None  # on the objective, or None for an absurdity


class Writer:
    """Column j has the bounds in rows 2j and 2j + 1. The other rows are those that the proof uses."""

    def __init__(self, model: PlainModel, recording: Recording, unit: float, step: int) -> None:
        """`unit` is the LP's unit of money. Every design's cost is a multiple of `step`, unless that is 0."""
        self._model, self._recording, self._unit, self._step = model, recording, unit, step
        self._price = [Fraction(repr(each)) for each in model.price.tolist()]  # as the instance has them
        self._bounds = [*zip(model.low.astype(int).tolist(), model.high.astype(int).tolist(), strict=True)]
        self._rows = {key: self._whole_row(key) for key in self._rows_in_use()}
        self._equations = set(model.equations.keys().tolist())
        stated = [key for key in self._rows if model.ledger[key].kind != "half"]
        self._index = {key: 2 * len(self._price) + i for i, key in enumerate(stated)}
        self._stated, self._derivations = stated, list[str]()

    def _rows_in_use(self) -> list[int]:
        """In the order of the ledger, in which a row comes after its parents."""
        used: set[int] = set()
        nodes: list[Node] = [frozenset()]
        for node in nodes:
            if (column := self._recording.branch_at(node)) is None:
                used.update(self._recording.duals[node].rows.tolist())
            else:
                nodes += [node | {(column, 0)}, node | {(column, 1)}]
        for key, origin in reversed(self._model.ledger.items()):
            if key in used:
                used.update(origin.parents)
        return [key for key in self._model.ledger if key in used]

    def _whole_row(self, key: int) -> tuple[dict[int, int], int]:
        terms, lower = self._model.ledger[key].constraint
        return {j: int(value) for j, value in terms.items()}, int(lower)

    def text(self, design: IndexedDesign) -> str:
        model, names = self._model, self._model.names
        point = model.point(design)
        cost = sum((self._price[j] for j in point), Fraction())
        for key in self._rows:
            if key not in self._index:
                self._derive_half_cut(key)
        bound = self._derive_bound(frozenset(), {}, cost)
        assert bound.bound is not None
        lines = [f"% instance {line}" for line in problem_text(model.problem).split("\n") if line]
        lines.append(f"% pmus {numbered(np.flatnonzero(design.pmus).tolist())}")
        lines.append(f"% links {numbered(model.problem.grid.ends[design.links].ravel().tolist())}")
        lines += [f"% gates {line}" for line in model.gate_lines()]
        for key in self._stated:
            if (origin := model.ledger[key]).kind != "named":
                parent = self._name(origin.parents[0]) if origin.parents else ""
                lines.append(f"% {origin.kind} {self._name(key)} {model.witness(origin, parent)}")
        lines += ["VER 1.0", f"VAR {len(names)}", " ".join(names)]
        lines += [f"INT {len(names)}", " ".join(map(str, range(len(names))))]
        lines += ["OBJ min", _listed(enumerate(self._price))]
        lines.append(f"CON {2 * len(names) + len(self._stated)} {2 * len(names)}")
        for j, (name, (low, high)) in enumerate(zip(names, self._bounds, strict=True)):
            lines += [f"low_{name} G {low} 1 {j} 1", f"high_{name} L {high} 1 {j} 1"]
        for key in self._stated:
            terms, lower = self._rows[key]
            lines.append(
                f"{self._name(key)} {'E' if key in self._equations else 'G'} {lower} {_listed(terms.items())}"
            )
        lines += [f"RTP range {bound.bound} {cost}", "SOL 1", f"design {_listed((j, 1) for j in point)}"]
        return "\n".join([*lines, f"DER {len(self._derivations)}", *self._derivations, ""])

    def _name(self, key: int) -> str:
        origin = self._model.ledger[key]
        return origin.name or f"{origin.kind}_{self._index[key]}"

    def _derive(self, row: str, reason: str) -> int:
        index = 2 * len(self._price) + len(self._stated) + len(self._derivations)
        self._derivations.append(f"d{index} {row} {{ {reason} }} -1")
        return index

    def _derive_half_cut(self, key: int) -> None:
        """Half the sum of its parents, and of the bounds that make each coefficient even, rounded up."""
        terms, lower = self._rows[key]
        lacking = defaultdict(int, {j: 2 * value for j, value in terms.items()})
        factors: dict[int, Exact] = defaultdict(int)
        for parent in self._model.ledger[key].parents:
            factors[self._index[parent]] += Fraction(1, 2)
            for j, value in self._rows[parent][0].items():
                lacking[j] -= value
        factors |= {2 * j + int(value < 0): Fraction(value, 2) for j, value in lacking.items()}
        self._index[key] = self._derive(
            f"G {lower} {_listed(terms.items())}", f"rnd {_listed(factors.items())}"
        )

    def _derive_bound(self, node: Node, assumed: dict[int, tuple[int, int]], cost: Fraction) -> _Derived:
        """`assumed` has, for each column that a branch decides, its value and the row that says so."""
        if (column := self._recording.branch_at(node)) is None:
            return self._derive_from_duals(self._recording.duals[node], assumed, cost)
        sides, reason = [], "uns"
        for value, sense in ((0, "L"), (1, "G")):
            row = self._derive(f"{sense} {value} 1 {column} 1", "asm")
            sides.append(self._derive_bound(node | {(column, value)}, assumed | {column: (value, row)}, cost))
            reason += f" {sides[-1].row} {row}"
        bound = min((side.bound for side in sides if side.bound is not None), default=cost)
        return _Derived(self._derive(f"G {bound} OBJ", reason), bound)

    def _derive_from_duals(
        self, duals: Duals, assumed: dict[int, tuple[int, int]], cost: Fraction
    ) -> _Derived:
        """The duals are rounded to short decimals. The bounds of the columns then make up the objective."""
        is_ray = duals.bound == math.inf
        money = duals.values / np.abs(duals.values).max() if is_ray else duals.values * self._unit
        size = 1 if is_ray else max(float(cost), 1e-30)
        scale = 10 ** max(0, math.ceil(math.log10(1e11 * (len(money) + 1) / size)))
        factors: dict[int, Exact] = defaultdict(int)
        paid, scaled_side = [0] * len(self._price), 0
        for key, value in zip(duals.rows.tolist(), money.tolist(), strict=True):
            terms, lower = self._rows[key]
            scaled = round(value * scale)
            factors[self._index[key]] += Fraction(scaled, scale)
            scaled_side += scaled * lower
            for j, coefficient in terms.items():
                paid[j] += scaled * coefficient
        side = Fraction(scaled_side, scale)
        for j, price in enumerate([Fraction()] * len(paid) if is_ray else self._price):
            if reduced := price - Fraction(paid[j], scale):
                end = int(reduced < 0)  # the lower bound or the upper
                is_decided = j in assumed and assumed[j][0] != end
                value, row = assumed[j] if is_decided else (self._bounds[j][end], 2 * j + end)
                factors[row] = reduced
                side += reduced * value if value else 0
        multipliers = _listed(factors.items())
        if is_ray:
            return _Derived(self._derive(f"G {side} 0", f"lin {multipliers}"), None)
        index = self._derive(f"G {side} OBJ", f"lin {multipliers}")
        if self._step:  # a cost is a whole number of steps
            steps, in_steps = math.ceil(side / self._step), (each / self._step for each in self._price)
            index = self._derive(
                f"G {steps} {_listed(enumerate(in_steps))}", f"rnd 1 {index} {Fraction(1, self._step)}"
            )
            side = Fraction(steps * self._step)
            index = self._derive(f"G {side} OBJ", f"lin 1 {index} {self._step}")
        return _Derived(index, side)


def _listed(pairs: Iterable[tuple[int, Exact]]) -> str:
    """How many are not 0, and then the index and value of each."""
    nonzero = [f"{index} {value}" for index, value in pairs if value]
    return " ".join([str(len(nonzero)), *nonzero])
