"""What a map shows, whatever draws it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence, Sized
from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Ints, Mask
from wams.checker.fibre import exposed_links
from wams.designs.pricing import tree_nodes
from wams.errors import counted
from wams.problems.candidates import BACKHAUL, CORRIDOR, TELECOM_LINK
from wams.problems.problem import Problem
from wams.solving.result import Result
from wams.writing.drawing import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, stage_colours
from wams.writing.formatting import money, number, printable
from wams_app.maps.labels import Label, labels_of
from wams_app.maps.layout import Layout, layout_of
from wams_app.maps.schedule import Schedule, schedule_of
from wams_app.output.reach import cut_off_warning, weight_text
from wams_app.output.summary import proof_text, quantities

FOREVER = 10**6  # a stage after every other
_MOST_STAGES_IN_LEGEND = 10


class Layer(NamedTuple):
    """The lines or markers of one kind. Kinds differ in shape or size too, for readers who lack colour."""

    label: str  # empty for one that the legend leaves out
    colour: str
    shape: str  # Matplotlib's sign for a marker or a line style
    size: float
    members: Ints  # places, or for lines pairs of points
    hollow: bool = False
    since: int = 0  # the first and the last stage after which it shows
    until: int = FOREVER
    has_stage_colour: bool = False
    text: str = ""  # written inside each marker
    keeps_size: bool = False  # even on a crowded map, since it is rare and must be found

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
    schedule: Schedule
    stage_keys: list[Layer]  # for the legend, the colour of each stage

    def legend(self, layers: Sequence[Layer]) -> list[Layer]:
        """A sample of each kind among `layers`, and then of each stage."""
        samples: dict[str, Layer] = {}
        for layer in layers:
            if layer.has_stage_colour:
                layer = layer._replace(label=f"{layer.label}, coloured by stage", colour="#555555")
            samples.setdefault(layer.label, layer)
        return [sample for label, sample in samples.items() if label] + self.stage_keys


def scene_of(problem: Problem, result: Result, layout: Layout | None = None) -> Scene:
    """Several designs on one grid can share a `layout`."""
    layout, schedule = layout or layout_of(problem), schedule_of(problem, result)
    points, channels = _channel_layers(problem, layout, schedule)
    layers = [
        *(by_place(layer, layout) for layer in _line_layers(problem, schedule)),
        *channels,
        *(by_place(layer, layout) for layer in _marker_layers(problem, layout, schedule)),
    ]
    return Scene(
        printable(problem.describe()),
        printable(_subtitle(problem, result)),
        layout,
        points,
        [layer for layer in layers if len(layer.members)],
        labels_of(problem, layout, schedule.built.pmus),
        schedule,
        _stage_keys(result, schedule),
    )


def _subtitle(problem: Problem, result: Result) -> str:
    bill = result.bill
    assert result.design is not None and bill is not None
    facts = quantities(problem, result.design, bill)
    if problem.costs:
        total, capital, yearly = (
            money(each, bill.currency) for each in (bill.total, bill.capital_cost, bill.yearly_cost)
        )
        facts.insert(
            0, f"Cost {total}" + (f" ({capital} at once and {yearly} a year)" if bill.yearly_cost else "")
        )
    if result.exposed_links:
        facts.append(counted(len(result.exposed_links), "exposed link"))
    if problem.budget is not None or result.unobserved:
        facts.append(f"observing {weight_text(problem, result.observed_weight)}")
    order = " The order of the stages is not proved." if result.stages and not result.stages_proved else ""
    warning = cut_off_warning(problem, result.design)
    return f"{', '.join(facts)}. Status: {proof_text(result)}.{order} {warning}".rstrip()


def _stage_keys(result: Result, schedule: Schedule) -> list[Layer]:
    pmus, colours = Counter(stage for _, stage in schedule.devices), stage_colours(len(result.stages))
    keys = [
        Layer(
            f"stage {i}: {counted(pmus[i], 'PMU')}, {number(stage.cost)}", colour, "s", 11, np.zeros(0, int)
        )
        for i, (stage, colour) in enumerate(zip(result.stages, colours, strict=True), start=1)
    ]
    return keys[:: max(int(np.ceil(len(keys) / _MOST_STAGES_IN_LEGEND)), 1)]


def by_place(layer: Layer, layout: Layout) -> Layer:
    """A layer of nodes, as one of places. A line inside a place is dropped."""
    members = np.unique(layout.place_of[layer.members], axis=0)
    return layer._replace(members=members[members[:, 0] != members[:, 1]] if layer.is_lines else members)


def _by_stage(layer: Layer, stage: Ints) -> list[Layer]:
    """A layer for each stage that builds some of the members."""
    return [layer._replace(members=layer.members[stage == i], since=i) for i in np.unique(stage).tolist()]


def _coloured_by_stage(layer: Layer, stage: Ints, schedule: Schedule) -> list[Layer]:
    colours = stage_colours(schedule.stages[-1])
    return [
        part._replace(colour=colours[part.since - 1], has_stage_colour=True) if part.since else part
        for part in _by_stage(layer, stage)
    ]


def _line_layers(problem: Problem, schedule: Schedule) -> Iterator[Layer]:
    grid, offer, stage, built = problem.grid, problem.stations.candidates, schedule.of_link, schedule.built
    ends, exposed = offer.ends, exposed_links(problem, built) & (offer.kind != BACKHAUL)
    fibre, telecom = (built.links & (offer.kind == kind) for kind in (CORRIDOR, TELECOM_LINK))
    exists = np.pad(problem.has_existing_fibre & problem.has_fibre, (0, len(ends) - len(grid.ends)))
    old, new = fibre & exists, fibre & ~exists
    out = [e for _, corridors in problem.scenarios for e in corridors]
    yield Layer("corridor", "#cdcdcd", "-", 0.8, grid.ends)
    yield Layer("corridor that cannot carry fibre", "#8c8c8c", "--", 1.2, ends[~offer.is_offered])
    yield Layer("existing fibre, not used", SKY, "--", 1.6, ends[exists & ~fibre])
    yield from _by_stage(
        Layer("exposed link (no second route)", ORANGE, "-", 6.5, ends[exposed]), stage[exposed]
    )
    yield from _coloured_by_stage(Layer("new fibre", BLUE, "-", 2.4, ends[new]), stage[new], schedule)
    yield from _by_stage(Layer("existing fibre", SKY, "--", 3.2, ends[old]), stage[old])
    yield from _by_stage(Layer("telecom link", PURPLE, "--", 2.4, ends[telecom]), stage[telecom])
    yield Layer("flow meter", GREEN, "--", 1.8, grid.ends[problem.has_flow_meter])
    yield Layer("corridor that a scenario takes out", "#000000", "--", 1.6, grid.ends[out])


def _channel_layers(problem: Problem, layout: Layout, schedule: Schedule) -> tuple[Floats, list[Layer]]:
    """All points, and a line for each channel. It stops short of the middle, to show which end measures."""
    if schedule.built.channels is None:
        return layout.points, []
    ends, points = layout.place_of[problem.grid.ends], layout.points
    drawn = schedule.built.channels & (ends != ends[:, ::-1])
    near, far = ends[drawn], ends[:, ::-1][drawn]
    pairs = np.column_stack([near, len(points) + np.arange(len(near))])
    layers = _by_stage(Layer("measured corridor", "#111111", "-", 1.3, pairs), schedule.of_channel[drawn])
    return np.vstack([points, 0.58 * points[near] + 0.42 * points[far]]), layers


def is_rare(members: Sized) -> bool:
    return len(members) < 20


def _marks(label: str, colour: str, shape: str, size: float, nodes: Mask, hollow: bool = False) -> Layer:
    members = np.flatnonzero(nodes)
    return Layer(label, colour, shape, size, members, hollow, keeps_size=is_rare(members))


def _marker_layers(problem: Problem, layout: Layout, schedule: Schedule) -> Iterator[Layer]:
    grid, plan, offer, built = problem.grid, problem.plan, problem.stations.candidates, schedule.built
    metered, switches = grid.mask(plan.injection_meters), tree_nodes(problem, built) & grid.is_bus
    yield _marks("bus or substation", "#8c8c8c", "o", 3.5, grid.is_bus)
    yield from _by_stage(
        _marks("network switch", "#33475b", "s", 4.5, switches), schedule.of_switch[switches]
    )
    yield _marks("outside the scope", "#b5b5b5", "o", 7, grid.is_bus & ~problem.must_observe, hollow=True)
    leased, places = built.links & (offer.kind == BACKHAUL), layout.place_of[offer.ends]
    yield from _by_stage(
        Layer("backhaul", PURPLE, "^", 22, offer.ends[leased, 0], hollow=True), schedule.of_link[leased]
    )
    no_line = exposed_links(problem, built) & (leased | (places[:, 0] == places[:, 1]))
    exposed = Layer("exposed link at one place", ORANGE, "o", 20, offer.ends[no_line, 0])
    yield from _by_stage(exposed._replace(keeps_size=is_rare(exposed.members)), schedule.of_link[no_line])
    # The number of PMUs at a place would hide the marks of an installed one and of the centre, so they grow.
    pmus_at = np.bincount(layout.place_of[[v for v, _ in schedule.devices]], minlength=len(layout.points))
    has_number = (pmus_at > 1)[layout.place_of]
    yield _marks("", GREEN, "^", 27, problem.installed & has_number)
    centre = grid.mask([] if plan.control_centre is None else [plan.control_centre])
    star_size = 40 if (centre & has_number).any() else 28
    yield _marks("control centre", ORANGE, "*", star_size, centre)
    yield _marks("required PMU", VERMILION, "D", 14, grid.mask(plan.required), hollow=True)
    yield _marks("no PMU allowed", VERMILION, "x", 10, grid.is_bus & ~problem.allowed, hollow=True)
    yield _marks("injection meter", GREEN, "s", 13, metered, hollow=True)
    yield _marks(
        "zero-injection bus", PURPLE, "D", 9, problem.has_equation & grid.is_bus & ~metered, hollow=True
    )
    yield _marks("installed PMU", GREEN, "^", 17, problem.installed)  # large, to show behind a new PMU
    # A place whose PMUs come in different stages keeps the colour of the first, which is drawn last.
    new = built.pmus & ~problem.installed
    new_pmus = _marks("new PMU", VERMILION, "o", 9.5, new)
    yield from reversed(_coloured_by_stage(new_pmus, schedule.of_pmu[new], schedule))
    yield from _count_layers(problem, layout, schedule)
    yield from _unobserved_layers(problem, schedule)
    yield _marks("", "#000000", "*", star_size, centre, hollow=True)  # last, so that nothing hides the centre


def _count_layers(problem: Problem, layout: Layout, schedule: Schedule) -> Iterator[Layer]:
    """The number of PMUs at each place that has several. It has the colour of the first new one."""
    by_stage = stage_colours(schedule.stages[-1])
    at_place, groups = defaultdict(list), defaultdict(list)
    for v, stage in schedule.devices:
        at_place[layout.place_of[v]].append((stage, v))
    for devices in at_place.values():
        stages, nodes = zip(*sorted(devices), strict=True)
        for count in range(2, len(stages) + 1):
            since, until = stages[count - 1], (*stages, FOREVER + 1)[count] - 1
            first = next((stage for stage in stages[:count] if stage), 0)
            is_old = (problem.installed[list(nodes[:count])]).all() and len(set(nodes[:count])) == count
            colour = by_stage[first - 1] if first else GREEN if is_old else VERMILION
            if since <= until:
                groups[count, since, until, colour].append(nodes[0])
    keeps_size = is_rare([devices for devices in at_place.values() if len(devices) > 1])
    for (count, since, until, colour), members in sorted(groups.items()):
        layer = Layer("number of PMUs at a place", colour, "o", 15, np.array(members), text=str(count))
        yield layer._replace(since=since, until=until, keeps_size=keeps_size)


def _unobserved_layers(problem: Problem, schedule: Schedule) -> Iterator[Layer]:
    observed_from, secure_from = schedule.observed_from, schedule.secure_from
    in_scope = np.flatnonzero(problem.must_observe)
    for stage in np.unique(observed_from[observed_from > schedule.stages[0]]).tolist():
        nodes = in_scope[observed_from[in_scope] == stage]
        yield Layer("unobserved", "#000000", "x", 7, nodes, hollow=True, until=stage - 1)
    spans = np.column_stack([observed_from, secure_from])
    for since, secure in np.unique(spans[observed_from < secure_from], axis=0).tolist():
        nodes = np.flatnonzero((spans == (since, secure)).all(axis=1))
        yield Layer("lost in a contingency", "#000000", "s", 11, nodes, True, since, secure - 1)
