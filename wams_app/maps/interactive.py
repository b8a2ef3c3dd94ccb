"""A design as one HTML file that works offline, with pan, zoom, search and a panel."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from wams.checker.explanation import Sighting, compliance, explain, observed_by_pmu
from wams.checker.verdict import as_built
from wams.problems.problem import Problem
from wams.solving.result import Result
from wams.writing.formatting import money, number, printable
from wams_app.maps.labels import SIDES, buses_by_place, place_name
from wams_app.maps.layout import Layout
from wams_app.maps.scene import scene_of
from wams_app.output import summary
from wams_app.output.lists import bus_list
from wams_app.output.materials import bill_records
from wams_app.output.planning import observed_after, reason_text, schedule_of, stages_text

_HERE = Path(__file__).parent
_SCRIPTS = ("drawing.js", "controls.js")

_ITEM_NAMES = {
    "extra channel": "Extra channels",
    "site": "Site",
    "switch": "Network switch",
    "fibre": "Fibre",
    "telecom link": "Telecom link",
    "backhaul": "Backhaul",
}


def interactive_map(problem: Problem, result: Result) -> str:
    scene = scene_of(problem, result)
    details, points = Details(problem, result, scene.layout), scene.points - scene.points.min(axis=0)
    span = float(points.max()) or 1.0
    data = {
        "points": (points / span).round(7).tolist(),
        "spanKm": span if scene.layout.is_in_km else None,
        "caption": scene.layout.caption,
        "layers": [layer._replace(members=layer.members.tolist())._asdict() for layer in scene.layers],
        "labels": [[label.place, label.text, label.has_pmu, label.is_name] for label in scene.labels],
        "sides": SIDES,
        "places": details.places(),
        "links": details.links(),
        "stages": _stage_texts(problem, result),
    }
    return Template((_HERE / "map.html").read_text(encoding="utf-8")).substitute(
        title=escape(scene.title),
        subtitle=escape(scene.subtitle),
        panel=printable(_panel(problem, result)),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script="\n".join((_HERE / name).read_text(encoding="utf-8") for name in _SCRIPTS),
    )


def _stage_texts(problem: Problem, result: Result) -> list[str]:
    texts, spent = [], 0.0
    for i, stage in enumerate(result.stages, start=1):
        spent += stage.cost
        texts.append(
            f"Stage {i} of {len(result.stages)} costs {money(stage.cost, summary.currency_of(problem))}. "
            f"After it, {number(spent)} is spent, "
            f"and the PMUs observe {observed_after(problem, stage)}."
        )
    return texts


def _panel(problem: Problem, result: Result) -> str:
    assert result.bill is not None and result.design is not None
    items = summary.cost_items(problem, result.bill) if problem.costs else {}
    costs = {name[0].upper() + name[1:]: cost for name, cost in items.items()}
    costs[summary.objective_name(problem)] = result.bill.total
    prices, over_time = summary.unit_prices(problem), summary.costs_over_time(problem, result.bill)
    heading = f"Cost, in {result.bill.currency}" if result.bill.currency else "Cost"
    mandates = [
        f"<dt>{escape(each.mandate)}<dd>{'Met' if each.met else 'NOT met'}; "
        f"PMUs: {escape(bus_list(problem.grid, each.pmus)) or 'none'}"
        for each in compliance(problem, result.design)
    ]
    assumptions = (f"<dt>{escape(label)}<dd>{escape(text)}" for label, text in summary.assumptions(problem))
    return "".join(
        [
            f'<h2>{escape(heading)}</h2><table id="cost">{_rows(costs.items())}</table>',
            f"<h2>Over time</h2><table>{_rows(over_time.items())}</table>" if over_time else "",
            f"<p>Status: {escape(summary.proof_text(result))}.</p>",
            f"<p>Stages: {escape(stages_text(problem, result))}.</p>" if result.stages else "",
            f"<h2>Unit prices</h2><table>{_rows(prices.items())}</table>" if prices else "",
            f"<h2>Assumptions</h2><dl>{''.join(assumptions)}</dl>",
            f"<h2>Mandates</h2><dl>{''.join(mandates)}</dl>" if mandates else "",
        ]
    )


def _rows(amounts: Iterable[tuple[str, float]]) -> str:
    return "".join(f"<tr><td>{escape(name)}<td>{number(amount)}" for name, amount in amounts)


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
            if record["item"] in ("fibre", "telecom link"):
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
        if not sighting.in_scope:
            yield "Outside the scope: it need not be observed"
        yield from map(_item_text, self._bought[bus])
        if bus in self._observes:
            yield f"The PMU observes {bus_list(self._grid, self._observes[bus])}"
        if bus in self._reasons:
            yield f"Without this PMU: {reason_text(self._reasons[bus])}"

    def links(self) -> list[dict[str, Any]]:
        """For each link: its two places, its stage and its paragraph."""
        grid, links = self._grid, []
        for record in self._fibre:
            a, b = record["bus"], record["to_bus"]
            lines = [f"Link from {grid.label(a)} to {grid.label(b)}", _item_text(record)]
            measured = [
                f"The PMU at {near} observes bus {far} along this corridor"
                for near, far in ((a, b), (b, a))
                if far in self._observes.get(near, ())
            ] or ["No PMU measures this corridor; the fibre only carries data"]
            lines += measured if record["item"] == "fibre" else []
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
    text += f" {record['currency']}" if "currency" in record else ""
    text += f", which includes {number(record['yearly_cost'])} a year" if record.get("yearly_cost") else ""
    text += f", {note}" if note and record["item"] not in ("site", "switch") else ""
    return text + (f", in stage {record['stage']}" if "stage" in record else "")
