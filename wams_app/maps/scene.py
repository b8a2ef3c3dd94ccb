"""What a map shows, whatever draws it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Ints, Mask
from wams.checker.fibre import exposed_links
from wams.checker.verdict import as_built
from wams.designs.design import IndexedDesign
from wams.designs.pricing import equipment, tree_nodes
from wams.problems.candidates import BACKHAUL, CORRIDOR, TELECOM_LINK
from wams.problems.problem import Problem
from wams.solving.result import Result
from wams.writing.drawing import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, stage_colours
from wams.writing.formatting import money, printable
from wams_app.maps.labels import Label, labels_of
from wams_app.maps.layout import Layout, layout_of
from wams_app.output.planning import Schedule, schedule_of
from wams_app.output.reach import cut_off_warning, not_always_observed, weight_text
from wams_app.output.summary import proof_text, quantities


class Layer(NamedTuple):
    """The lines or markers of one kind. Kinds differ in shape or size too, for readers who lack colour."""

    label: str
    colour: str
    shape: str  # Matplotlib's sign for a marker or a line style
    size: float
    members: Ints  # places, or for lines pairs of points
    hollow: bool = False
    since: int = 0  # the first and the last stage after which it shows
    until: int = 10**6

    @property
    def is_lines(self) -> bool:
        return self.members.ndim == 2


class Scene(NamedTuple):
    title: str
    subtitle: str
    layout: Layout
    points: Floats  # of the places, and then of the tips of the channels
    layers: list[Layer]
    labels: list[Label]  # the most important first


def scene_of(problem: Problem, result: Result) -> Scene:
    assert result.design is not None and result.bill is not None
    built, layout = as_built(problem, result.design), layout_of(problem)
    schedule = schedule_of(problem, built, result.stages)
    points, channels = _channel_layers(problem, built, layout, schedule)
    markers = list(_marker_layers(problem, result, built, schedule))
    layers = [_by_place(layer, layout) for layer in _line_layers(problem, built, schedule)]
    layers += channels + [_by_place(layer, layout) for layer in markers]
    facts = quantities(problem, result.design, result.bill)
    if problem.costs:
        bill = result.bill
        total, capital, yearly = (
            money(each, bill.currency) for each in (bill.total, bill.capital_cost, bill.yearly_cost)
        )
        facts.insert(
            0, f"Cost {total}" + (f" ({capital} at once and {yearly} a year)" if bill.yearly_cost else "")
        )
    if problem.budget is not None or result.unobserved:
        facts.append(f"observing {weight_text(problem, result.observed_weight)}")
    order = " The order of the stages is not proved." if result.stages and not result.stages_proved else ""
    warning = cut_off_warning(problem, result.design)
    return Scene(
        printable(problem.describe()),
        printable(f"{', '.join(facts)}. Status: {proof_text(result)}.{order} {warning}".rstrip()),
        layout,
        points,
        [layer for layer in layers if len(layer.members)],
        labels_of(problem, layout, built.pmus),
    )


def _by_place(layer: Layer, layout: Layout) -> Layer:
    members = np.unique(layout.place_of[layer.members], axis=0)
    return layer._replace(members=members[members[:, 0] != members[:, 1]] if layer.is_lines else members)


def _by_stage(layer: Layer, stage: Ints, count: int = 0) -> Iterator[Layer]:
    """A layer for each stage that builds some of the members. With their `count`, each has its own colour."""
    for i in np.unique(stage).tolist():
        part = layer._replace(members=layer.members[stage == i], since=i)
        yield part._replace(label=f"stage {i}", colour=stage_colours(count)[i - 1]) if count else part


def _line_layers(problem: Problem, built: IndexedDesign, schedule: Schedule) -> Iterator[Layer]:
    offer, stage = problem.stations.candidates, schedule.of_link
    ends, exposed = offer.ends, exposed_links(problem, built) & (offer.kind != BACKHAUL)
    fibre, telecom = (built.links & (offer.kind == kind) for kind in (CORRIDOR, TELECOM_LINK))
    old = fibre & np.pad(problem.has_existing_fibre, (0, len(ends) - len(problem.grid.ends)))
    new = fibre & ~old
    yield Layer("corridor", "#cdcdcd", "-", 0.8, problem.grid.ends)
    yield Layer("corridor that cannot carry fibre", "#8c8c8c", "--", 1.2, ends[~offer.is_offered])
    yield from _by_stage(
        Layer("exposed link (no second route)", ORANGE, "-", 6.5, ends[exposed]), stage[exposed]
    )
    yield from _by_stage(Layer("new fibre", BLUE, "-", 2.4, ends[new]), stage[new], schedule.stages)
    yield from _by_stage(Layer("existing fibre", SKY, "--", 3.2, ends[old]), stage[old])
    yield from _by_stage(Layer("telecom link", PURPLE, "--", 2.4, ends[telecom]), stage[telecom])
    yield Layer("flow meter", GREEN, "--", 1.8, problem.grid.ends[problem.has_flow_meter])


def _channel_layers(
    problem: Problem, built: IndexedDesign, layout: Layout, schedule: Schedule
) -> tuple[Floats, list[Layer]]:
    """All points, and a line for each channel. It stops short of the middle, to show which end measures."""
    if built.channels is None:
        return layout.points, []
    ends, points = layout.place_of[problem.grid.ends], layout.points
    drawn = built.channels & (ends != ends[:, ::-1])
    near, far = ends[drawn], ends[:, ::-1][drawn]
    pairs = np.column_stack([near, len(points) + np.arange(len(near))])
    layers = _by_stage(Layer("measured corridor", "#111111", "-", 1.3, pairs), schedule.of_channel[drawn])
    return np.vstack([points, 0.58 * points[near] + 0.42 * points[far]]), list(layers)


def _marker_layers(
    problem: Problem, result: Result, built: IndexedDesign, schedule: Schedule
) -> Iterator[Layer]:
    grid, plan = problem.grid, problem.plan

    def marks(label: str, colour: str, shape: str, size: float, nodes: Mask, hollow: bool = False) -> Layer:
        return Layer(label, colour, shape, size, np.flatnonzero(nodes), hollow)

    metered, switches = grid.mask(plan.injection_meters), tree_nodes(problem, built) & grid.is_bus
    new, several = built.pmus & ~problem.installed, equipment(problem, built).new_pmus + problem.installed > 1
    centre = grid.mask([] if plan.control_centre is None else [plan.control_centre])
    yield marks("bus or substation", "#8c8c8c", "o", 3.5, grid.is_bus)
    yield from _by_stage(marks("network switch", "#33475b", "s", 4.5, switches), schedule.of_switch[switches])
    yield marks("outside the scope", "#b5b5b5", "o", 7, grid.is_bus & ~problem.must_observe, hollow=True)
    offer = problem.stations.candidates
    leased = built.links & (offer.kind == BACKHAUL)
    yield from _by_stage(
        Layer("backhaul", PURPLE, "^", 22, offer.ends[leased, 0], True), schedule.of_link[leased]
    )
    yield marks("required PMU", VERMILION, "D", 14, grid.mask(plan.required), hollow=True)
    yield marks("injection meter", GREEN, "s", 13, metered, hollow=True)
    yield marks(
        "zero-injection bus", PURPLE, "D", 9, problem.has_equation & grid.is_bus & ~metered, hollow=True
    )
    yield marks("control centre", ORANGE, "*", 26, centre)
    yield marks("installed PMU", GREEN, "^", 17, problem.installed)  # large, to show behind a new PMU
    # A place whose PMUs come in different stages keeps the colour of the first, which is drawn last.
    new_pmus = marks("new PMU", VERMILION, "o", 9.5, new)
    yield from reversed(list(_by_stage(new_pmus, schedule.of_pmu[new], schedule.stages)))
    yield from _by_stage(
        marks("several PMUs at a bus", VERMILION, "o", 16, several, True), schedule.of_pmu[several]
    )
    dark = schedule.observed_from > schedule.stages
    for stage in np.unique(schedule.observed_from[schedule.observed_from > min(schedule.stages, 1)]).tolist():
        nodes = (schedule.observed_from == stage) & problem.must_observe
        yield marks("unobserved", "#000000", "x", 7, nodes, hollow=True)._replace(until=stage - 1)
    lost = grid.mask(not_always_observed(problem, result)) & ~dark
    yield marks("lost in a contingency", "#000000", "s", 11, lost, hollow=True)
