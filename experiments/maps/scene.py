"""What a map shows, whatever draws it."""

from typing import NamedTuple

import numpy as np

from experiments.maps.layout import positions
from experiments.output.drawing import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from experiments.output.reach import weight_text
from wams.arrays import Floats, Ints, Mask
from wams.checker.fibre import exposed_links
from wams.checker.observability import Observer
from wams.checker.verdict import as_built
from wams.errors import counted
from wams.formatting import number
from wams.grid import Grid
from wams.pricing import equipment, tree_nodes
from wams.problem import Problem
from wams.result import Result


class Lines(NamedTuple):
    label: str
    colour: str
    width: float
    dashed: bool
    ends: Ints


class Marks(NamedTuple):
    """The markers of one kind of node. They differ in shape or size too, for readers who lack colour."""

    label: str
    colour: str
    shape: str  # Matplotlib's letter for it
    size: float
    filled: bool
    nodes: Ints


class Scene(NamedTuple):
    title: str
    subtitle: str
    places: Floats  # of the nodes, and then of further points at which lines end
    lines: list[Lines]
    marks: list[Marks]


def scene_of(problem: Problem, result: Result) -> Scene:
    grid, plan, design, bill = problem.grid, problem.plan, result.design, result.bill
    assert design is not None and bill is not None
    built = as_built(problem, design)
    pmus, links, devices = built.pmus, built.links, equipment(problem, built).new_pmus + problem.installed
    zibs = grid.zero_injection if plan.zero_injection is None else plan.zero_injection
    if problem.zibs is not None:
        zibs = grid.buses if isinstance(problem.zibs, str) else problem.zibs
    places, channels = _with_channel_tips(grid, built.channels)
    centre = [] if plan.control_centre is None else [plan.control_centre]
    dark = grid.mask(grid.ids(Observer(problem, built).dark))
    inside = (problem.stations.edge_of < 0) & problem.has_substations
    lines = [
        Lines("corridor", "#c4c4c4", 0.8, False, grid.ends),
        Lines("inside a substation", "#555555", 1.4, True, grid.ends[inside]),
        Lines("exposed link", ORANGE, 6.5, False, grid.ends[exposed_links(problem, built)]),
        Lines("new fibre", BLUE, 2.4, False, grid.ends[links & ~problem.has_existing_fibre]),
        Lines("existing fibre", SKY, 3.2, True, grid.ends[links & problem.has_existing_fibre]),
        Lines("flow meter", GREEN, 1.8, True, grid.ends[problem.has_flow_meter]),
        Lines("measured corridor", VERMILION, 1.6, False, channels),
    ]
    marks = [
        Marks("bus", "#8c8c8c", "o", 3.5, True, np.flatnonzero(grid.is_bus)),
        Marks("switch", BLUE, "s", 5.5, True, np.flatnonzero(tree_nodes(problem, built) & grid.is_bus)),
        Marks("injection meter", GREEN, "s", 13, False, np.flatnonzero(grid.mask(plan.injection_meters))),
        Marks("ZIB", PURPLE, "D", 9, False, np.flatnonzero(grid.mask(zibs or ()))),
        Marks("control centre", ORANGE, "*", 26, True, np.flatnonzero(grid.mask(centre))),
        Marks("new PMU", VERMILION, "o", 9.5, True, np.flatnonzero(pmus & ~problem.installed)),
        Marks("installed PMU", GREEN, "^", 13, True, np.flatnonzero(problem.installed)),
        Marks("several PMUs", VERMILION, "o", 16, False, np.flatnonzero(devices > 1)),
        Marks("unobserved", "#000000", "o", 13, False, np.flatnonzero(dark)),
        Marks(
            "lost in a contingency",
            "#000000",
            "s",
            12,
            False,
            np.flatnonzero(grid.mask(result.unobserved) & ~dark),
        ),
    ]
    facts = [counted(bill.devices, "PMU")]
    if problem.has_fibre:
        facts += [f"{bill.fibre_km:,.0f} km of fibre", counted(bill.switches, "switch")]
    if problem.costs:
        facts.append(f"cost {number(result.objective)}")
    if problem.budget is not None or dark.any():
        facts.append(f"observing {weight_text(problem, result.observed_weight)}")
    outcome = f"{result.status}, by {result.method}" if result.method else result.message
    return Scene(
        problem.describe(),
        f"{', '.join(facts)} ({outcome})",
        places,
        [each for each in lines if len(each.ends)],
        [each for each in marks if len(each.nodes)],
    )


def _with_channel_tips(grid: Grid, channels: Mask | None) -> tuple[Floats, Ints]:
    """All places, and a line for each channel. It stops short of the middle, to show which end measures."""
    places = positions(grid)
    if channels is None:
        return places, grid.ends[:0]
    near, far = grid.ends[channels], grid.ends[:, ::-1][channels]
    tips = 0.55 * places[near] + 0.45 * places[far]
    return np.vstack([places, tips]), np.column_stack([near, len(places) + np.arange(len(tips))])
