"""A design as a workbook that opens on a summary."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from wams.checker.explanation import compliance, explain
from wams.designs.pricing import LINK_ITEMS, Bill, has_yearly_costs
from wams.grids.grid import Grid
from wams.ids import BusId
from wams.problems.problem import Problem
from wams.solving.result import Result, method_text
from wams.writing.flags import with_flags
from wams.writing.spreadsheets import Cell, Heading, Share, xlsx_bytes
from wams_app.output import summary
from wams_app.output.alternatives import alternative_rows, placements_of
from wams_app.output.lists import whole_list
from wams_app.output.materials import bill_of_materials, bill_records
from wams_app.output.planning import reason_text, stages_text
from wams_app.output.reach import cut_off_warning, not_always_observed, weight_share, weight_text
from wams_app.output.weak_points import weak_point_rows

Row = list[Cell]


def workbook_bytes(problem: Problem, result: Result) -> bytes:
    sheets = [("Bill of materials", _bill(problem, result)), ("Buses", _buses(problem, result))]
    if result.stages:
        sheets.append(("Stages", _stages(problem, result)))
    if result.why:
        sheets.append(("Why", _reasons(problem.grid, result)))
    if (placements := placements_of(problem, result)) is not None:
        sheets.append(("Alternatives", alternative_rows(problem, result, placements)))
    if problem.mandates:
        sheets.append(("Compliance", _compliance(problem, result)))
    if problem.has_substations or problem.grid.substations:
        sheets.append(("By substation", _by_substation(problem, result)))
    if result.bill and has_yearly_costs(problem):
        sheets.append(("Cash flow", _cash_flow(problem, result.bill)))
    if result.weak_points:
        sheets.append(("Weak points", weak_point_rows(problem, result.weak_points)))
    return xlsx_bytes("Summary", _summary(problem, result), *sheets)


def _summary(problem: Problem, result: Result) -> Iterator[Row]:
    bill = result.bill
    assert bill is not None and result.design is not None
    yield ["Problem", problem.describe()]
    yield [Heading(summary.objective_name(problem)), bill.total, *filter(None, [bill.currency])]
    yield ["Status", summary.proof_text(result)]
    yield ["Gap", "unknown" if result.gap is None else Share(result.gap)]
    if result.status != "optimal" and result.bound is not None and problem.budget is None:
        yield ["Lower bound", result.bound]
    yield ["Observed", weight_text(problem, result.observed_weight)]
    if warning := cut_off_warning(problem, result.design):
        yield [Heading("Warning"), warning]
    if result.stages:
        yield ["Stages", stages_text(problem, result)]
    if result.method:
        yield ["Method", method_text(result)]
    quantities: dict[str, float] = {"PMUs, installed ones included": bill.devices}
    if problem.has_fibre:
        quantities["Fibre, in km"] = bill.fibre_km
        if (new := summary.new_fibre_km(problem, result.design)) is not None:
            quantities["Of that, new fibre"] = new
        quantities["Network switches"] = bill.switches
    if summary.offers_telecom(problem):
        quantities["Telecom links"] = len(result.design.telecom_links)
        quantities["Backhauls"] = len(result.design.backhauls)
    costs = summary.cost_items(problem, bill) if problem.costs else {}
    notes = [("Note", with_flags(note)) for note in problem.grid.notes]
    for heading, rows in (
        ("Costs", [(f"Cost of {name}", cost) for name, cost in costs.items()]),
        ("Over time", list(summary.costs_over_time(problem, bill).items())),
        ("Quantities", list(quantities.items())),
        ("Unit prices", list(summary.unit_prices(problem).items())),
        ("Assumptions", [*summary.assumptions(problem), *notes]),
    ):
        if rows:
            yield []
            yield [Heading(heading)]
            for label, value in rows:
                yield [label, value]


def _coordinate_headers(grid: Grid, prefix: str = "") -> Row:
    names = {"degrees": ("longitude", "latitude"), "m": ("x_m", "y_m")}.get(grid.coordinate_unit or "", "xy")
    return [prefix + name for name in names if grid.coordinates]


def _coordinates(grid: Grid, bus: Cell) -> Row:
    known: dict[Cell, tuple[float, float]] = grid.coordinates  # type: ignore[assignment]
    return list(known.get(bus, (None, None))) if known else []


def _bill(problem: Problem, result: Result) -> Iterator[Row]:
    grid, (header, *rows) = problem.grid, bill_of_materials(problem, result)
    at = len(header) - len(summary.money_columns(problem))  # those columns stay the last
    yield [*header[:at], *_coordinate_headers(grid), *_coordinate_headers(grid, "to_"), *header[at:]]
    for row in rows:
        bus, to_bus = row[header.index("bus")], row[header.index("to_bus")]
        yield [*row[:at], *_coordinates(grid, bus), *_coordinates(grid, to_bus), *row[at:]]


def _buses(problem: Problem, result: Result) -> Iterator[Row]:
    assert result.design is not None
    grid, stations, uncounted = problem.grid, problem.stations, set(not_always_observed(problem, result))
    yield ["bus", "bus_name", "substation", *_coordinate_headers(grid), "PMU", "observed"]
    for v, sighting in enumerate(explain(problem, result.design)):
        bus = sighting.bus
        substation = stations.names.get(int(stations.of_node[v])) or grid.substations.get(bus)
        pmu = "installed" if problem.installed[v] else "new" if bus in sighting.pmus else None
        is_lost = sighting.is_observed and bus in uncounted
        observed = f"{sighting}, but lost in a contingency" if is_lost else str(sighting)
        yield [bus, grid.bus_names.get(bus), substation, *_coordinates(grid, bus), pmu, observed]


def _stages(problem: Problem, result: Result) -> Iterator[Row]:
    further = ["weight_through_contingencies"] if problem.has_contingencies else []
    yield ["stage", "budget", "cost", "pmus", "links", "observed_weight", "observed_share", *further]
    for i, stage in enumerate(result.stages, start=1):
        share = Share(weight_share(problem, stage.observed_weight) or 0)
        links = len(stage.links) + len(stage.telecom_links) + len(stage.backhauls)
        row: Row = [i, stage.budget, stage.cost, len(stage.pmus), links, stage.observed_weight, share]
        yield [*row, *(getattr(stage, name) for name in further)]


def _reasons(grid: Grid, result: Result) -> Iterator[Row]:
    yield ["bus", "bus_name", *_coordinate_headers(grid), "extra_cost", "without_this_pmu"]
    for reason in result.why or ():
        bus = reason.bus
        yield [bus, grid.bus_names.get(bus), *_coordinates(grid, bus), reason.extra, reason_text(reason)]


def _compliance(problem: Problem, result: Result) -> Iterator[Row]:
    assert result.design is not None
    yield ["plan_key", "mandate", "met", "pmus"]
    for key, mandate, met, pmus in compliance(problem, result.design):
        yield [key, mandate, "yes" if met else "NO", whole_list(map(problem.grid.label, pmus))]


def _by_substation(problem: Problem, result: Result) -> Iterator[Row]:
    """Each end of a link bears half its cost, so the rows add up to the total."""
    grid, stations = problem.grid, problem.stations

    def substation(bus: BusId) -> tuple[str, str]:
        """Its name, and what tells it from another of that name."""
        if not problem.has_substations:
            return (grid.substations[bus], "") if bus in grid.substations else (grid.label(bus), "bus")
        station = int(stations.of_node[grid.node(bus)])
        return stations.names.get(station) or grid.label(grid.nodes[stations.first_node[station]]), str(
            station
        )

    amounts = ["cost", *(name for name in summary.money_columns(problem) if name != "currency")]
    totals: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    pmus: Counter[tuple[str, str]] = Counter()
    for record in bill_records(problem, result):
        is_link = record["item"] in LINK_ITEMS.values()
        ends = (
            [record["bus"], record["to_bus"]] if is_link and record["to_bus"] is not None else [record["bus"]]
        )
        for place in map(substation, ends):
            pmus[place] += record["quantity"] if record["item"] == "PMU" else 0
            totals[place]["link_cost" if is_link else "equipment_cost"] += (record["cost"] or 0) / len(ends)
            for name in amounts:
                totals[place][name] += (record[name] or 0) / len(ends)
    columns = ["equipment_cost", "link_cost", *amounts]
    yield ["substation", "pmus", *columns]
    for place, total in totals.items():
        yield [place[0], pmus[place], *(total[name] if problem.costs else None for name in columns)]


def _cash_flow(problem: Problem, bill: Bill) -> Iterator[Row]:
    """The capital is paid in year 0, and the last running total is the design's cost."""
    yield ["year", "capital_cost", "yearly_cost", "present_value", "running_total"]
    so_far = 0.0
    for year in range(int(problem.plan.years or 0) + 1):
        capital, yearly = (0.0, bill.yearly_cost) if year else (bill.capital_cost, 0.0)
        so_far += (worth := (capital + yearly) / (1 + problem.plan.discount_rate) ** year)
        yield [year, capital, yearly, worth, so_far]
