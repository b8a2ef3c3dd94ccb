"""What the page is told of a session."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from experiments.progress import progress_text
from wams.checker.verdict import check
from wams.designs.design import Design
from wams.problems.problem import Problem
from wams.solving.result import Result, checked_result
from wams.writing.flags import with_flags
from wams.writing.formatting import printable
from wams_app.maps.interactive import MapData, map_data, map_page
from wams_app.maps.layout import Layout
from wams_app.maps.scene import Layer, by_place, scene_of
from wams_app.output.summary import PRICE_NAMES
from wams_app.serve.comparison import Comparison
from wams_app.serve.session import Job, State, why_no_design
from wams_app.serve.what_if import CHOICES, PLAN_FILE

_HERE = Path(__file__).parent


def page_html(state: State, layout: Layout) -> str:
    controls, script = ((_HERE / name).read_text(encoding="utf-8") for name in ("what_if.html", "what_if.js"))
    return map_page(_map(state, layout), f"{controls}<script>{script}</script>")


def state_document(state: State, layout: Layout, picture: int) -> dict[str, Any]:
    """The map is left out if the page has this `picture` already."""
    step = state.steps[-1] if state.steps else None
    lacks_design = step is not None and step.result.design is None
    refusal = state.refusal or (why_no_design(step.result) if step and lacks_design else "")
    return {
        "version": state.version,
        "picture": state.picture,
        "map": None if picture == state.picture else _map(state, layout),
        "isSolving": state.job is not None,
        "showsDraft": state.draft is not None,
        "isPreparing": state.is_preparing,
        "progress": _progress(state.job, state.is_preparing) if state.job else "",
        "refusal": printable(with_flags(refusal).replace("`", "")),  # messages put names in backticks
        "changes": "; ".join(step.changes) if step else "",
        "hasDesign": state.with_design is not None,
        "canUndo": state.can_undo,
        "isPinned": state.pinned is not None,
        "showsPinned": state.pinned is not None and state.pinned is step,
        "choices": CHOICES,
        "prices": PRICE_NAMES,
        "settings": state.wanted.settings(),
        "marks": state.wanted.marks(),
        "command": state.shown.command,
        "needsPlan": state.shown.options.plan == PLAN_FILE,
        "wasStopped": step is not None and step.was_stopped,
    }


def _progress(job: Job, is_preparing: bool) -> str:
    doing = "Stopping" if job.is_stopped else "Waiting for the solver's code" if is_preparing else "Solving"
    parts = [f"{doing}, {job.seconds:.0f} s", *job.changes]
    if job.progress:
        parts.append(progress_text(job.progress, job.what_if.problem.budget is not None))
    return ". ".join(parts)


def _map(state: State, layout: Layout) -> MapData:
    step = state.draft or state.with_design
    problem = (step.what_if if step else state.shown).problem
    result = step.result if step else _only_installed(problem)
    scene, comparison = scene_of(problem, result, layout), _comparison(state, layout)
    outage = state.outage
    dark = outage.dark if outage else []
    layers = comparison.layers() if comparison else []
    if dark:
        layer = Layer("dark without a new design", "#222222", "o", 17, np.array(dark), keeps_size=True)
        layers.append(by_place(layer, layout))
    data = map_data(problem, result, scene._replace(layers=layers + scene.layers), every_corridor=True)
    if step is None:  # the figures would be those of nothing bought
        data |= {"subtitle": "There is no design yet.", "facts": ""}
    lost = [(int(layout.place_of[v]), problem.grid.label(problem.grid.nodes[v])) for v in dark]
    return data | {
        "comparison": comparison and comparison.document(),
        "outage": outage and {"text": outage.text, "fibreText": outage.fibre_text, "buses": lost},
    }


def _only_installed(problem: Problem) -> Result:
    """It stands in for a design, so that there is a map to click on."""
    design = Design(problem.grid.ids(np.flatnonzero(problem.installed).tolist()))
    return replace(checked_result(design, check(problem, design)), status="feasible")


def _comparison(state: State, layout: Layout) -> Comparison | None:
    steps = [step for step in (*state.steps[-2:], state.draft) if step and step.result.design]
    if steps and state.pinned and state.pinned is not steps[-1]:
        return Comparison(state.pinned, steps[-1], "the pinned design", layout)
    if len(steps) > 1 and not state.pinned:
        return Comparison(steps[-2], steps[-1], "the design before", layout)
    return None
