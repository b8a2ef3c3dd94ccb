"""What the interactive map says of a place or a link when it is clicked."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from wams.checker.explanation import Sighting, explain, observed_by_pmu
from wams.checker.verdict import as_built
from wams.problems.problem import Problem
from wams.solving.result import Result
from wams.writing.formatting import number
from wams_app.maps.labels import buses_by_place, place_name
from wams_app.maps.layout import Layout
from wams_app.output.lists import bus_list
from wams_app.output.materials import bill_records
from wams_app.output.planning import reason_text, schedule_of

_ITEM_NAMES = {
    "extra channel": "Extra channels",
    "site": "Site",
    "switch": "Network switch",
    "fibre": "Fibre",
}


class Details:
    """A *card* is a list of paragraphs, and a paragraph is a list of lines whose first is its heading."""

    def __init__(self, problem: Problem, result: Result, layout: Layout) -> None:
        assert result.design is not None
        self._problem, self._grid, self._layout = problem, problem.grid, layout
        self._sightings = explain(problem, result.design)
        self._observes = observed_by_pmu(self._sightings)
        self._observed_from = schedule_of(
            problem, as_built(problem, result.design), result.stages
        ).observed_from
        self._reasons = {reason.bus: reason for reason in result.why or ()}
        self._bought = defaultdict(list)
        self._fibre = []
        for record in bill_records(problem, result):
            if record["item"] == "fibre":
                self._fibre.append(record)
            elif record["item"] != "measured corridor":
                self._bought[record["bus"]].append(record)

    def places(self) -> dict[int, dict[str, Any]]:
        """By place: its name, the words that a search may match, and its card."""
        grid, places = self._grid, {}
        for place, nodes in buses_by_place(self._problem, self._layout).items():
            name, buses = place_name(self._problem, nodes), grid.ids(nodes)
            words = [*map(str, buses), *filter(None, map(grid.bus_names.get, buses)), name]
            pmus_first = sorted(nodes, key=lambda v: grid.nodes[v] not in self._observes)
            card = [list(self._bus_lines(self._sightings[v])) for v in pmus_first]
            places[place] = {"name": name, "words": list(dict.fromkeys(words)), "card": card}
        return places

    def _bus_lines(self, sighting: Sighting) -> Iterator[str]:
        bus = sighting.bus
        yield f"Bus {self._grid.label(bus)}"
        stage = self._observed_from[self._grid.node(bus)]
        since = f" (first observed in stage {stage})" if stage else ""
        yield f"Observed {sighting}{since}" if sighting.is_observed else "Not observed"
        yield from map(_item_text, self._bought[bus])
        if bus in self._observes:
            yield f"The PMU observes {bus_list(self._grid, self._observes[bus])}"
        if bus in self._reasons:
            yield f"Without this PMU: {reason_text(self._reasons[bus])}"

    def links(self) -> list[dict[str, Any]]:
        """For each link of fibre: its two places, its stage and its paragraph."""
        grid, links = self._grid, []
        for record in self._fibre:
            a, b = record["bus"], record["to_bus"]
            lines = [f"Link from {grid.label(a)} to {grid.label(b)}", _item_text(record)]
            lines += [
                f"The PMU at {near} observes bus {far} along this corridor"
                for near, far in ((a, b), (b, a))
                if far in self._observes.get(near, ())
            ] or ["No PMU measures this corridor; the fibre only carries data"]
            ends = self._layout.place_of[[grid.node(a), grid.node(b)]].tolist()
            links.append({"ends": ends, "stage": record.get("stage", 0), "lines": lines})
        return links


def _item_text(record: dict[str, Any]) -> str:
    """Such as "Fibre (12.5 km): 50,000, in stage 2"."""
    quantity, note = record["quantity"], record["note"]
    amount = f"{number(quantity)} km" if record["unit"] == "km" else f"{quantity}"
    is_plain = quantity is None or (record["unit"] != "km" and quantity == 1)
    text = _ITEM_NAMES.get(record["item"], record["item"])
    text += "" if is_plain else f" ({amount})"
    text += "" if record["cost"] is None else f": {number(record['cost'])}"
    text += f", {note}" if note and record["item"] in ("PMU", "fibre") else ""
    return text + (f", in stage {record['stage']}" if "stage" in record else "")
