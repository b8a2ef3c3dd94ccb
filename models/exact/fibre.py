"""The fibre in the model of `exact`: its directed cuts are lazy."""

from collections.abc import Callable

from models.exact.ascent import ascend, new_ascent
from models.exact.digraph import Digraph, Groups
from models.exact.formulation import Formulation
from models.exact.network import Network
from models.exact.reductions import reduce
from models.exact.ring import RingFormulation
from models.exact.separation import Flows, new_flows, separate
from models.mip.constraints import VIOLATION, Constraints, Cuts, new_cuts, take_cuts
from wams.arrays import Floats

_NESTED_CUTS = 3  # for each target, if the values are exact; otherwise the later ones are long and weak
_CREEP = 1e-6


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

    def violated_cuts(self, values: Floats, least: float) -> Constraints:
        model = self.model
        state = self._flows, self._buffer
        cuts = violated_cuts(
            model.graph, model.groups, model.capacities(values), *state, least, self._out_of_time
        )
        return model.from_directed(cuts)


def violated_cuts(
    graph: Digraph,
    groups: Groups,
    x: Floats,
    flows: Flows,
    buffer: Cuts,
    least: float,
    out_of_time: Callable[[], bool],
) -> Constraints:
    """Directed cuts that `x` violates by `least` or more."""
    flows.least_violation[0] = least
    for creep in (_CREEP, 0):  # the creep can hide a cut that is barely violated
        flows.creep[0] = creep
        separate(graph, groups, x, flows, buffer, _NESTED_CUTS if least == VIOLATION else 1, out_of_time)
        if (cuts := take_cuts(buffer).violated_by(x)).size:
            break
    return cuts
