"""What came and went between two designs, as layers of the map and as words."""

from typing import Any

import numpy as np

from wams.arrays import Ints
from wams.designs.design import Design
from wams.ids import BusId, Corridor
from wams.writing.drawing import GREEN
from wams.writing.formatting import money, number
from wams_app.maps.layout import Layout
from wams_app.maps.scene import Layer, by_place, is_rare
from wams_app.output import summary
from wams_app.output.lists import come_and_go, ends_name
from wams_app.serve.session import Step

_CAME, _WENT = "#a8e6cf", "#b0006d"


class Comparison:
    """Both steps have a design. `name` is what the earlier one is called."""

    def __init__(self, earlier: Step, later: Step, name: str, layout: Layout) -> None:
        self._earlier, self._later, self._name, self._layout = earlier, later, name, layout
        self._grid = later.what_if.problem.grid
        a, b = earlier.result.design, later.result.design
        assert a is not None and b is not None
        self._pmus = come_and_go(a.pmus, b.pmus)
        self._links = come_and_go(_links(a), _links(b), frozenset)
        self._backhauls = come_and_go(a.backhauls, b.backhauls)

    def layers(self) -> list[Layer]:
        """They go under the design's own."""
        grid, pmus = self._grid, self._pmus

        def lines(way: str) -> Ints:
            return np.array([[*map(grid.node, ends)] for ends in self._links[way]], dtype=int).reshape(-1, 2)

        def nodes(buses: list[BusId]) -> Ints:
            return np.flatnonzero(grid.mask(buses))

        layers = [
            Layer("link that came", _CAME, "-", 9, lines("added")),
            Layer("link that went", _WENT, "--", 2.4, lines("removed")),
            Layer("PMU that came", _CAME, "o", 22, nodes(pmus["added"])),
            Layer("", GREEN, "o", 22, nodes(pmus["added"]), hollow=True),
            Layer("PMU that went", _WENT, "o", 13, nodes(pmus["removed"]), hollow=True),
        ]
        placed = (by_place(each._replace(keeps_size=is_rare(each.members)), self._layout) for each in layers)
        return [each for each in placed if len(each.members)]

    def document(self) -> dict[str, Any]:
        grid, lists = self._grid, []

        def item(at: BusId | Corridor) -> tuple[int, str]:
            buses = at if isinstance(at, tuple) else (at,)
            return int(self._layout.place_of[grid.node(buses[0])]), ends_name(grid, buses)

        for noun, changes in (("PMUs", self._pmus), ("Links", self._links), ("Backhauls", self._backhauls)):
            for way, verb in (("added", "came"), ("removed", "went")):
                if changes[way]:
                    lists.append((f"{noun} that {verb}", [*map(item, changes[way])]))
        return {"heading": f"Against {self._name}", "text": self._text(), "lists": lists}

    def _text(self) -> str:
        a, b = self._earlier.result, self._later.result
        first, second = self._earlier.what_if.problem, self._later.what_if.problem
        assert a.objective is not None and b.objective is not None
        name, currency = summary.objective_name(second), summary.currency_of(second)
        if name == summary.objective_name(first):
            parts = [f"{name}: {_signed(b.objective - a.objective)}, from {money(a.objective, currency)}."]
        else:
            parts = ["The two are not priced or counted in the same unit, so no cost is compared."]
        if a.observed_weight != b.observed_weight and (first.budget, second.budget) != (None, None):
            parts.append(f"Observed: {_signed((b.observed_weight or 0) - (a.observed_weight or 0))}.")
        came, went = (len(self._pmus[way]) for way in ("added", "removed"))
        noun = "Buses with PMUs" if second.pmus_per_bus > 1 else "PMUs"
        parts.append(f"{noun}: {came:,} came and {went:,} went.")
        if (a.status, b.status) != ("optimal", "optimal"):
            parts.append("Not both are proved optimal, so the best designs may differ by more or less.")
        return " ".join(parts)


def _links(design: Design) -> tuple[Corridor, ...]:
    return design.links + design.telecom_links


def _signed(amount: float) -> str:
    size = number(abs(amount))
    return "no change" if size == "0" else f"{'+' if amount > 0 else '-'}{size}"
