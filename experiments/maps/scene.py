"""What a map shows, whatever draws it."""

from typing import NamedTuple

import numpy as np

from experiments.maps.layout import positions
from experiments.output.drawing import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from experiments.output.numbers import number
from wams.arrays import Floats, Ints
from wams.design import IndexedDesign
from wams.errors import counted
from wams.pricing import tree_nodes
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
    places: Floats
    lines: list[Lines]
    marks: list[Marks]


def scene_of(problem: Problem, result: Result) -> Scene:
    grid, plan, design, bill = problem.grid, problem.plan, result.design, result.bill
    assert design is not None and bill is not None
    pmus, links = grid.mask(design.pmus), grid.corridor_mask(design.links)
    zibs = grid.zero_injection if plan.zero_injection is None else plan.zero_injection
    centre = [] if plan.control_centre is None else [plan.control_centre]
    lines = [
        Lines("corridor", "#c4c4c4", 0.8, False, grid.ends),
        Lines("new fibre", BLUE, 2.4, False, grid.ends[links & ~problem.has_existing_fibre]),
        Lines("existing fibre", SKY, 3.2, True, grid.ends[links & problem.has_existing_fibre]),
    ]
    marks = [
        Marks("bus", "#8c8c8c", "o", 3.5, True, np.flatnonzero(grid.is_bus)),
        Marks(
            "switch",
            BLUE,
            "s",
            5.5,
            True,
            np.flatnonzero(tree_nodes(problem, IndexedDesign(pmus, links)) & grid.is_bus),
        ),
        Marks("ZIB", PURPLE, "D", 9, False, np.flatnonzero(grid.mask(zibs or ()))),
        Marks("control centre", ORANGE, "*", 26, True, np.flatnonzero(grid.mask(centre))),
        Marks("new PMU", VERMILION, "o", 9.5, True, np.flatnonzero(pmus & ~problem.installed)),
        Marks("installed PMU", GREEN, "^", 13, True, np.flatnonzero(problem.installed)),
    ]
    facts = [counted(len(design.pmus), "PMU")]
    if problem.has_fibre:
        facts += [f"{bill.fibre_km:,.0f} km of fibre", counted(bill.switches, "switch")]
    if problem.costs:
        facts.append(f"cost {number(result.objective)}")
    return Scene(
        problem.describe(),
        f"{', '.join(facts)} ({result.status}, by {result.method})",
        positions(grid),
        [each for each in lines if len(each.ends)],
        [each for each in marks if len(each.nodes)],
    )
