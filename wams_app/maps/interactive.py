"""A design as one HTML file that works offline, with pan, zoom, search and a panel."""

import json
from collections.abc import Iterable
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from wams.checker.explanation import compliance
from wams.errors import counted
from wams.problems.problem import Problem
from wams.solving.result import Result
from wams.writing.formatting import money, number, printable
from wams_app.maps.cards import Cards
from wams_app.maps.labels import SIDES
from wams_app.maps.scene import Layer, Scene, scene_of
from wams_app.output import summary
from wams_app.output.lists import bus_list, ends_name
from wams_app.output.planning import observed_after, stages_text
from wams_app.output.reach import weight_text

MapData = dict[str, Any]

_HERE = Path(__file__).parent
_SCRIPTS = ("drawing.js", "controls.js")


def interactive_map(problem: Problem, result: Result) -> str:
    return map_page(map_data(problem, result, scene_of(problem, result)))


def map_page(data: MapData, addition: str = "") -> str:
    """`addition` is HTML that follows the map's own script, and can build on it."""
    return Template((_HERE / "map.html").read_text(encoding="utf-8")).substitute(
        title=escape(data["title"]),
        subtitle=escape(data["subtitle"]),
        facts=data["facts"],
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script="\n".join((_HERE / name).read_text(encoding="utf-8") for name in _SCRIPTS),
        addition=addition,
    )


def map_data(problem: Problem, result: Result, scene: Scene, every_corridor: bool = False) -> MapData:
    """What the page's `showMap` takes. Without `every_corridor`, only those with fibre can be clicked."""
    cards, points = Cards(problem, result, scene), scene.points - scene.points.min(axis=0)
    span = float(points.max()) or 1.0
    return {
        "title": scene.title,
        "subtitle": scene.subtitle,
        "facts": printable(_facts(problem, result)),
        "points": (points / span).round(7).tolist(),
        "spanKm": span if scene.layout.is_in_km else None,
        "caption": scene.layout.caption,
        "layers": [_look(layer) | {"members": layer.members.tolist()} for layer in scene.layers],
        "legend": [_look(layer) for layer in scene.legend(scene.layers)],
        "labels": [[label.place, label.text, label.has_pmu, label.is_name] for label in scene.labels],
        "sides": SIDES,
        "places": cards.places(),
        "links": cards.links(every_corridor),
        "stages": _stages(problem, result, scene),
    }


def _look(layer: Layer) -> dict[str, Any]:
    return layer._replace(members=None)._asdict() | {"is_lines": layer.is_lines}  # type: ignore[arg-type]


def _stages(problem: Problem, result: Result, scene: Scene) -> list[dict[str, Any]]:
    """For each stage, its figures in words, and the place and the bus of each PMU that it builds."""
    grid, stages, spent = problem.grid, [], 0.0
    for i, stage in enumerate(result.stages, start=1):
        spent += stage.cost
        nodes = sorted(v for v, built_in in scene.schedule.devices if built_in == i)
        text = (
            f"Stage {i} of {len(result.stages)} builds {counted(len(nodes), 'PMU')} "
            f"and costs {money(stage.cost, summary.currency_of(problem))}. "
            f"After it, {number(spent)} is spent, and the PMUs observe {observed_after(problem, stage)}."
        )
        pmus = [[int(scene.layout.place_of[v]), grid.label(grid.nodes[v])] for v in nodes]
        stages.append({"text": text, "pmus": pmus})
    return stages


def _facts(problem: Problem, result: Result) -> str:
    """The figures and the assumptions, as HTML."""
    assert result.bill is not None and result.design is not None
    items = summary.cost_items(problem, result.bill) if problem.costs else {}
    costs = {name[0].upper() + name[1:]: cost for name, cost in items.items()}
    costs[summary.objective_name(problem)] = result.bill.total
    prices, over_time = summary.unit_prices(problem), summary.costs_over_time(problem, result.bill)
    heading = f"Cost, in {result.bill.currency}" if result.bill.currency else "Cost"
    observed = weight_text(problem, result.observed_weight)
    mandates = [
        f"<dt>{escape(each.mandate)}<dd>{'Met' if each.met else 'NOT met'}; "
        f"PMUs: {escape(bus_list(problem.grid, each.pmus)) or 'none'}"
        for each in compliance(problem, result.design)
    ]
    exposed = (f"<li>{escape(ends_name(problem.grid, ends))}" for ends in result.exposed_links)
    assumptions = (f"<dt>{escape(label)}<dd>{escape(text)}" for label, text in summary.assumptions(problem))
    return "".join(
        [
            f'<h2>{escape(heading)}</h2><table id="cost">{_rows(costs.items())}</table>',
            f"<h2>Over time</h2><table>{_rows(over_time.items())}</table>" if over_time else "",
            # Under a budget, the status and the gap are about what is observed.
            "" if problem.budget is None else f"<h2>Observed</h2><p>The design observes {observed}.</p>",
            f"<p>Status: {escape(summary.proof_text(result))}.</p>",
            f"<p>Stages: {escape(stages_text(problem, result))}.</p>" if result.stages else "",
            f"<details><summary>{counted(len(result.exposed_links), 'exposed link')}</summary>"
            f"<ul>{''.join(exposed)}</ul></details>"
            if result.exposed_links
            else "",
            f"<h2>Unit prices</h2><table>{_rows(prices.items())}</table>" if prices else "",
            f"<h2>Assumptions</h2><dl>{''.join(assumptions)}</dl>",
            f"<h2>Mandates</h2><dl>{''.join(mandates)}</dl>" if mandates else "",
        ]
    )


def _rows(amounts: Iterable[tuple[str, float]]) -> str:
    return "".join(f"<tr><td>{escape(name)}<td>{number(amount)}" for name, amount in amounts)
