"""What the interactive map says of each place and link.

A *paragraph* has `lines`, of which the first is its heading. A line that holds only in some stages is written
as its text, its first stage and its last.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from wams.checker.explanation import Sighting, explain, observed_by_pmu
from wams.errors import counted
from wams.ids import BusId
from wams.problems.problem import Problem
from wams.solving.result import Result
from wams.writing.formatting import number
from wams_app.maps.labels import buses_by_place, place_name
from wams_app.maps.scene import FOREVER, Scene
from wams_app.output.lists import bus_list
from wams_app.output.materials import bill_records
from wams_app.output.planning import reason_text

Line = str | tuple[str, int, int]

_ITEM_NAMES = {
    "extra channel": "Extra channels",
    "site": "Site",
    "switch": "Network switch",
    "fibre": "Fibre",
    "telecom link": "Telecom link",
    "backhaul": "Backhaul",
}


class Cards:
    def __init__(self, problem: Problem, result: Result, scene: Scene) -> None:
        self._problem, self._grid = problem, problem.grid
        self._layout, self._schedule = scene.layout, scene.schedule
        # By bus, and by each stage that changes it: how the bus is observed, and what its PMU observes.
        self._sightings: dict[BusId, dict[int, Sighting]] = defaultdict(dict)
        self._observes: dict[BusId, dict[int, list[BusId]]] = defaultdict(dict)
        for stage in self._schedule.stages:
            sightings = explain(problem, self._schedule.built_by(stage).with_ids(problem))
            for sighting in sightings:
                _note_change(self._sightings[sighting.bus], stage, sighting)
            for bus, seen in observed_by_pmu(sightings).items():
                _note_change(self._observes[bus], stage, seen)
        self._pmu_stages = defaultdict(list)
        for v, stage in self._schedule.devices:
            self._pmu_stages[v].append(stage)
        self._reasons = {reason.bus: reason for reason in result.why or ()}
        self._bought = defaultdict(list)
        self._links = []
        for record in bill_records(problem, result):
            if record["item"] in ("fibre", "telecom link"):
                self._links.append(record)
            elif record["item"] != "measured corridor":
                self._bought[record["bus"]].append(record)

    def places(self) -> dict[int, dict[str, Any]]:
        """By place: the words that a search may match, and a paragraph for each bus.

        A place with several buses also has a summary, as a paragraph of its own.
        """
        grid, places = self._grid, {}
        for place, nodes in buses_by_place(self._problem, self._layout).items():
            nodes.sort(key=lambda v: v not in self._pmu_stages)
            name, buses = place_name(self._problem, nodes), [grid.nodes[v] for v in nodes]
            words = [*map(str, buses), *filter(None, map(grid.bus_names.get, buses)), name]
            places[place] = {
                "words": list(dict.fromkeys(words)),
                "summary": {"lines": [name, *self._place_lines(nodes)]} if len(nodes) > 1 else None,
                "buses": [{"node": v, "lines": list(self._bus_lines(v))} for v in nodes],
            }
        return places

    def _changes(self, v: int) -> list[int]:
        """The stages in which a bus comes to be observed."""
        return [int(self._schedule.observed_from[v]), int(self._schedule.secure_from[v])]

    def _state(self, v: int, stage: int) -> str:
        observed_from, secure_from = self._changes(v)
        if stage < observed_from:
            return "not observed"
        return "lost in a contingency" if stage < secure_from else "observed"

    def _place_lines(self, nodes: list[int]) -> list[Line]:
        pmus = [stage for v in nodes for stage in self._pmu_stages.get(v, ())]

        def text(stage: int) -> str:
            states = Counter(self._state(v, stage) for v in nodes)
            buses = ", ".join(f"{count} {state}" for state, count in states.items())
            return f"{len(nodes)} buses: {buses}. {counted(sum(each <= stage for each in pmus), 'PMU')}."

        stages = self._stages_among([*pmus, *(stage for v in nodes for stage in self._changes(v))])
        return self._staged({stage: text(stage) for stage in stages})

    def _bus_lines(self, v: int) -> Iterator[Line]:
        grid, bus = self._grid, self._grid.nodes[v]
        yield f"Bus {grid.label(bus)}"
        stages = self._stages_among([*self._sightings[bus], *self._changes(v)])
        yield from self._staged({stage: self._sighting_text(v, stage) for stage in stages})
        if not self._problem.must_observe[v]:
            yield "Outside the scope: it need not be observed"
        if not self._problem.allowed[v]:
            yield "No PMU is allowed here"
        yield from map(_item_text, self._bought[bus])
        observes = self._observes.get(bus, {})
        yield from self._staged({i: f"The PMU observes {bus_list(grid, observes[i])}" for i in observes})
        if bus in self._reasons:
            yield f"Without this PMU: {reason_text(self._reasons[bus], grid.label)}"

    def _sighting_text(self, v: int, stage: int) -> str:
        sightings, (first, secure) = self._sightings[self._grid.nodes[v]], self._changes(v)
        stages = self._schedule.stages
        if stage < first:
            return f"Not observed until stage {first}" if first in stages else "Not observed"
        how = sightings[max(i for i in sightings if i <= stage)].text(self._grid.label)
        if stage < secure:
            until = f" until stage {secure}" if secure in stages else ""
            return f"Lost in a contingency{until}. While nothing fails, it is observed {how}"
        if self._problem.has_contingencies and not self._problem.must_observe[v]:
            how += ", while nothing fails"  # only the scope is followed through the contingencies
        return f"Observed {how}" + (f". First observed in stage {first}" if first else "")

    def _stages_among(self, candidates: Iterable[int]) -> list[int]:
        stages = self._schedule.stages
        return sorted({stages[0], *(stage for stage in candidates if stage in stages)})

    def _staged(self, texts: dict[int, str]) -> list[Line]:
        """Each text holds from its stage until the next text's."""
        if list(texts) == [self._schedule.stages[0]]:
            return list(texts.values())
        ends = [*texts, FOREVER][1:]
        return [(text, since, end - 1) for (since, text), end in zip(texts.items(), ends, strict=True)]

    def links(self, every_corridor: bool) -> list[dict[str, Any]]:
        """A paragraph for each link of the design, with its two places and its stage."""
        grid, links = self._grid, []
        for record in self._links:
            a, b = record["bus"], record["to_bus"]
            lines: list[Line] = [f"Link from {grid.label(a)} to {grid.label(b)}", _item_text(record)]
            link = {"ends": self._layout.place_of[[grid.node(a), grid.node(b)]].tolist(), "lines": lines}
            if record["item"] == "fibre":
                link["corridor"] = grid.corridor(a, b)
                lines += self._measuring_lines(a, b) or [
                    "No PMU measures this corridor; the fibre only carries data"
                ]
            links.append(link | {"stage": record.get("stage", 0)})
        if every_corridor:
            links += [self._corridor(e) for e in range(len(grid.ends)) if not self._schedule.built.links[e]]
        return links

    def _corridor(self, e: int) -> dict[str, Any]:
        grid, (a, b) = self._grid, self._grid.corridor_ids(e)
        facts = [counted(int(grid.circuits[e]), "circuit")]
        facts += [] if grid.km is None else [f"{number(float(grid.km[e]))} km"]
        lines = [f"Corridor from {grid.label(a)} to {grid.label(b)}", ", ".join(facts)]
        ends = self._layout.place_of[grid.ends[e]].tolist()
        return {"ends": ends, "corridor": e, "stage": 0, "lines": [*lines, *self._measuring_lines(a, b)]}

    def _measuring_lines(self, a: BusId, b: BusId) -> list[Line]:
        lines, label = [], self._grid.label
        for near, far in ((a, b), (b, a)):
            if stages := [stage for stage, seen in self._observes.get(near, {}).items() if far in seen]:
                text = f"The PMU at {label(near)} observes bus {label(far)} along this corridor"
                lines += self._staged({stages[0]: text})
        return lines


def _note_change(by_stage: dict[int, Any], stage: int, value: object) -> None:
    if not by_stage or by_stage[next(reversed(by_stage))] != value:
        by_stage[stage] = value


def _item_text(record: dict[str, Any]) -> str:
    """Such as "Fibre (12.5 km): 50,000, in stage 2"."""
    quantity, note = record["quantity"], record["note"]
    amount = f"{number(quantity)} km" if record["unit"] == "km" else f"{quantity}"
    is_plain = quantity is None or (record["unit"] != "km" and quantity == 1)
    text = _ITEM_NAMES.get(record["item"], record["item"])
    text += "" if is_plain else f" ({amount})"
    text += "" if record["cost"] is None else f": {number(record['cost'])}"
    text += f" {record['currency']}" if "currency" in record else ""
    text += f", which includes {number(record['yearly_cost'])} a year" if record.get("yearly_cost") else ""
    text += f", {note}" if note and record["item"] not in ("site", "switch") else ""
    return text + (f", in stage {record['stage']}" if "stage" in record else "")
