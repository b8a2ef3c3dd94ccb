"""The total-cost problem as a model for branch and cut: directed cuts and the rows of blind sets are lazy."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from models.exact.ascent import ascend, new_ascent
from models.exact.formulation import Formulation
from models.exact.network import Network
from models.exact.reductions import reduce
from models.exact.ring import RingFormulation
from models.exact.separation import new_flows, separate
from models.mip.branching import BranchAndCut
from models.mip.constraints import Constraints, new_cuts, take_cuts
from models.mip.relaxation import Relaxation
from models.scaling import Scale
from wams.arrays import Floats, Mask
from wams.rows.table import Rows
from wams.solving.search import Search

_NESTED_CUTS = 3
# Added to every arc before separation, so that of the violated cuts those with fewest arcs are found.
_CREEP = 1e-6


class Designs(Protocol):
    def round(self, pmus: Floats, on_tree: Floats | None = None) -> None:
        """Offer a design that is guided by a value from 0 to 1 for each node, or in a ring each edge."""

    def violated_rows(self, pmus: Mask) -> Rows:
        """The rows met since the last call, with some that `pmus` violate if there are any."""


def shrink(network: Network) -> None:
    """The reductions of the graph hold for trees alone. For a ring, only the cover is reduced."""
    if network.is_ring:
        network.cover.reduce(network.out_of_time, by_price=False)
        network.settle_placed()
    else:
        reduce(network)


class Fibre:
    """The cut model of a network. Its columns open those of any model that it is a part of."""

    def __init__(self, network: Network, out_of_time: Callable[[], bool]) -> None:
        self.model = model = RingFormulation(network) if network.is_ring else Formulation(network)
        self._buffer, self._flows = new_cuts(len(model.cost)), new_flows(model.graph)
        self._out_of_time = out_of_time

    def ascend(self, cost: Floats) -> tuple[float, Constraints]:
        """A bound on `cost @ x`, and the cuts that give it. A ring holds a tree, so it costs no less."""
        model, bound = self.model, 0.0
        state = new_ascent(model.graph, model.groups, cost)
        while state.heap_size[0] and not self._out_of_time():
            bound += ascend(model.graph, model.groups, state, self._buffer, 50)
        return bound, model.from_directed(take_cuts(self._buffer))

    def violated_cuts(self, values: Floats) -> Constraints:
        model = self.model
        for creep in (_CREEP, 0):
            capacity = model.capacities(values) + creep * (np.arange(len(model.cost)) < len(model.arcs))
            separate(
                model.graph,
                model.groups,
                capacity,
                self._flows,
                self._buffer,
                _NESTED_CUTS,
                self._out_of_time,
            )
            if (cuts := model.from_directed(take_cuts(self._buffer)).violated_by(values)).size:
                break
        return cuts


class TreeSolver:
    """Every bound is for designs cheaper than the best known, so it is capped at that one's cost."""

    def __init__(self, search: Search, scale: Scale, network: Network, designs: Designs) -> None:
        self._search, self._scale, self._designs = search, scale, designs
        self._fibre = Fibre(network, search.out_of_time)
        self._model = self._fibre.model

    def solve(self) -> None:
        search, model, scale = self._search, self._model, self._scale
        if not len(model.cost):  # the reductions have decided everything
            self._designs.round(*model.on_grid(np.zeros(0)))
            return
        offset = model.network.offset / scale.unit
        self._lp = lp = Relaxation(
            scale.prices(model.cost), model.equations, search.time_to_go, offset, model.equations.size
        )
        lp.set_bounds(lp.low, model.upper)
        lp.add(model.rows, is_cut=False)
        bound, cuts = self._fibre.ascend(lp.cost)
        self.prove(offset + bound)
        lp.add(cuts)
        tree = BranchAndCut(lp, self, search.limits.seed)
        tree.solve_root()
        tree.branch()

    @property
    def cutoff(self) -> float:
        return self._search.cutoff / self._scale.unit

    def prove(self, bound: float) -> None:
        money = self._search.objective if bound >= self.cutoff else bound * self._scale.unit
        self._search.prove(self._scale.trusted(money))

    def separate(self, values: Floats, thorough: bool) -> Constraints:
        model, rows = self._model, Constraints.of()
        if thorough:
            found = self._designs.violated_rows(model.placement(values) > 0.3)
            self._lp.add_to_pool(rows := model.covering(model.network.cover.remainder(found)))
        return Constraints.stack(rows.violated_by(values), self._fibre.violated_cuts(values))

    def round(self, values: Floats) -> None:
        self._designs.round(*self._model.on_grid(values))
