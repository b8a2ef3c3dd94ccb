"""A design as one HTML file, with pan, zoom, and an account of each bus."""

import json
from html import escape
from pathlib import Path
from string import Template

import numpy as np

from experiments.maps.scene import scene_of
from wams.checker.explanation import Sighting, explain
from wams.problem import Problem
from wams.result import Result

_HERE = Path(__file__).parent


def interactive_map(problem: Problem, result: Result) -> str:
    assert result.design is not None
    scene = scene_of(problem, result)
    places = (scene.places - scene.places.min(axis=0)) / (np.ptp(scene.places, axis=0).max() or 1)
    data = {
        "places": places.round(6).tolist(),
        "lines": [each._replace(ends=each.ends.tolist())._asdict() for each in scene.lines],
        "marks": [each._replace(nodes=each.nodes.tolist())._asdict() for each in scene.marks],
        "buses": [
            [str(each.bus), problem.grid.label(each.bus), _account(each)]
            for each in explain(problem, result.design)
        ],
    }
    return Template((_HERE / "map.html").read_text(encoding="utf-8")).substitute(
        title=escape(scene.title),
        subtitle=escape(scene.subtitle),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script=(_HERE / "map.js").read_text(encoding="utf-8"),
    )


def _account(sighting: Sighting) -> str:
    return f"Observed {sighting}" if sighting.pmus or sighting.equation is not None else "Not observed"
