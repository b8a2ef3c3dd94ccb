"""A design as a workbook that opens on a summary."""

from collections.abc import Iterator

from wams.checker.explanation import explain
from wams.grids.grid import Grid
from wams.problems.problem import Problem
from wams.solving.result import Result, method_text
from wams.writing.spreadsheets import Cell, Heading, Share, xlsx_bytes
from wams_app.output import summary
from wams_app.output.alternatives import alternative_rows, placements_of
from wams_app.output.materials import bill_of_materials
from wams_app.output.planning import reason_text, stages_text
from wams_app.output.reach import cut_off_warning, not_always_observed, weight_share, weight_text

Row = list[Cell]


def workbook_bytes(problem: Problem, result: Result) -> bytes:
    sheets = [("Bill of materials", _bill(problem, result)), ("Buses", _buses(problem, result))]
    if result.stages:
        sheets.append(("Stages", _stages(problem, result)))
    if result.why:
        sheets.append(("Why", _reasons(problem.grid, result)))
    if (placements := placements_of(problem, result)) is not None:
        sheets.append(("Alternatives", alternative_rows(result, placements)))
    return xlsx_bytes("Summary", _summary(problem, result), *sheets)


def _summary(problem: Problem, result: Result) -> Iterator[Row]:
    bill = result.bill
    assert bill is not None and result.design is not None
    yield ["Problem", problem.describe()]
    yield [Heading(summary.objective_name(problem)), bill.total]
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
    costs = summary.cost_items(problem, bill) if problem.costs else {}
    for heading, rows in (
        ("Costs", [(f"Cost of {name}", cost) for name, cost in costs.items()]),
        ("Quantities", list(quantities.items())),
        ("Unit prices", list(summary.unit_prices(problem).items())),
        ("Assumptions", summary.assumptions(problem)),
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
    yield [*header, *_coordinate_headers(grid), *_coordinate_headers(grid, "to_")]
    for row in rows:
        bus, to_bus = row[header.index("bus")], row[header.index("to_bus")]
        yield [*row, *_coordinates(grid, bus), *_coordinates(grid, to_bus)]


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
    yield ["stage", "budget", "cost", "pmus", "links", "observed_weight", "observed_share"]
    for i, stage in enumerate(result.stages, start=1):
        share = Share(weight_share(problem, stage.observed_weight) or 0)
        yield [i, stage.budget, stage.cost, len(stage.pmus), len(stage.links), stage.observed_weight, share]


def _reasons(grid: Grid, result: Result) -> Iterator[Row]:
    yield ["bus", "bus_name", *_coordinate_headers(grid), "extra_cost", "without_this_pmu"]
    for reason in result.why or ():
        bus = reason.bus
        yield [bus, grid.bus_names.get(bus), *_coordinates(grid, bus), reason.extra, reason_text(reason)]
