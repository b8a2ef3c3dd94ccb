"""A design as one HTML file that works offline, with pan, zoom, search and a panel."""

import json
from collections.abc import Iterable
from html import escape
from pathlib import Path
from string import Template

from wams.problems.problem import Problem
from wams.solving.result import Result
from wams.writing.formatting import number, printable
from wams_app.maps.details import Details
from wams_app.maps.labels import SIDES
from wams_app.maps.scene import scene_of
from wams_app.output import summary
from wams_app.output.planning import stages_text
from wams_app.output.reach import weight_text

_HERE = Path(__file__).parent
_SCRIPTS = ("drawing.js", "controls.js")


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
            f"Stage {i} of {len(result.stages)} costs {number(stage.cost)}. "
            f"After it, {number(spent)} is spent, "
            f"and the PMUs observe {weight_text(problem, stage.observed_weight)}."
        )
    return texts


def _panel(problem: Problem, result: Result) -> str:
    assert result.bill is not None
    items = summary.cost_items(problem, result.bill) if problem.costs else {}
    costs = {name[0].upper() + name[1:]: cost for name, cost in items.items()}
    costs[summary.objective_name(problem)] = result.bill.total
    prices = summary.unit_prices(problem)
    assumptions = (f"<dt>{escape(label)}<dd>{escape(text)}" for label, text in summary.assumptions(problem))
    return "".join(
        [
            f'<h2>Cost</h2><table id="cost">{_rows(costs.items())}</table>',
            f"<p>Status: {escape(summary.proof_text(result))}.</p>",
            f"<p>Stages: {escape(stages_text(problem, result))}.</p>" if result.stages else "",
            f"<h2>Unit prices</h2><table>{_rows(prices.items())}</table>" if prices else "",
            f"<h2>Assumptions</h2><dl>{''.join(assumptions)}</dl>",
        ]
    )


def _rows(amounts: Iterable[tuple[str, float]]) -> str:
    return "".join(f"<tr><td>{escape(name)}<td>{number(amount)}" for name, amount in amounts)
