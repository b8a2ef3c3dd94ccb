"""The speed of `exact`."""

import os
import signal
import threading
from statistics import median

from benchmarks.common import IEEE, LARGE, REFERENCE, in_fresh_process, instance, peak_megabytes
from benchmarks.shapes import complete, mesh, path, star
from experiments import solve
from instances.instance import Instance
from wams import Problem, Result
from wams.writing.formatting import number, percent, seconds
from wams.writing.tables import Table

_COSTS = {
    **{instance(grid, "A"): 60 for grid in ("case1354pegase", "case2383wp", "case2869pegase", "case6515rte")},
    instance("standin6515", "B"): 60,
    **{instance("case_ACTIVSg500", "B", "sequential", kind): 60 for kind in ("none", "pmu-loss")},
    **{instance("case2383wp", "B", "sequential", kind): 300 for kind in ("none", "pmu-loss")},
    **{instance(grid, "A"): 300 for grid in ("case9241pegase", "case13659pegase")},
    instance("case_ACTIVSg70k", "A"): 600,
}
_SHAPE_OPTIONS = [
    ("sequential", "branch-outage", None),
    ("simultaneous", "pmu-loss", "B"),
    ("none", "pmu-loss", "B"),
    ("none", "branch-outage", None),
]


def _confirmed(each: Instance, result: Result) -> bool:
    """Whether the run proved its optimum. It must not contradict the reference."""
    known = REFERENCE.get(each)
    assert result.objective is not None
    assert known is None or (result.bound or 0) - 0.51 <= known <= result.objective + 0.51, each
    return result.status == "optimal"


def ieee() -> Table:
    results = {each: solve(each.load()) for each in IEEE}
    times = [result.seconds for result in results.values()]
    largest = instance("ieee300", "A")
    ours, plain = results[largest], solve(largest.load(), "ilp", time_limit=60)
    at_least = "" if plain.status == "optimal" else "over "
    rows = [
        ["Problems proved", f"{sum(_confirmed(*pair) for pair in results.items())} of {len(results)}"],
        ["Median, slowest", f"{median(times):.3f} s, {max(times):.2f} s"],
        ["ieee300 A: exact, ilp", f"{ours.seconds:.3f} s, {at_least}{plain.seconds:.1f} s"],
        ["Ratio", f"{at_least}{plain.seconds / ours.seconds:,.0f}"],
    ]
    return Table("exact on the IEEE reference problems", ["measure", "value"], rows)


def _cost_row(each: Instance, limit: float) -> list[str]:
    result = solve(each.load(), time_limit=limit)
    close = next((at.seconds for at in result.trace if at.gap is not None and at.gap <= 0.001), None)
    gap = "proved" if _confirmed(each, result) else percent(result.gap, 4)
    figures = [number(result.objective), gap, seconds(close), seconds(result.seconds)]
    return [each.name, *figures, f"{limit}", f"{peak_megabytes():,.0f}"]


def large_costs() -> Table:
    rows = [in_fresh_process(_cost_row, each, limit) for each, limit in _COSTS.items()]
    return Table(
        "exact on large cost problems",
        ["instance", "cost", "gap", "s to 0.1%", "s", "limit", "peak MB"],
        rows,
    )


def large_counts() -> Table:
    columns = ["none", "pmu-loss", "propagation", "sequential", "simultaneous"]
    cells: dict[str, dict[str | None, str]] = {}
    for each in LARGE:
        if not each.costs:
            result = solve(each.load(), time_limit=30)
            count = number(result.objective) + ("" if _confirmed(each, result) else " (open)")
            column = each.contingency if each.zib == "none" else each.zib
            cells.setdefault(each.grid, {})[column] = f"{count} in {result.seconds:.2f} s"
    rows = [[grid, *(row.get(column, "") for column in columns)] for grid, row in cells.items()]
    return Table("exact on large PMU counts", ["grid", *columns], rows)


def threads() -> Table:
    rows = []
    for each in (instance("case9241pegase", "B", "sequential"),):
        for count in (1, 2):
            result = solve(each.load(), time_limit=10, threads=count)
            rows.append(
                [
                    each.name,
                    f"{count}",
                    number(result.objective),
                    number(result.bound),
                    percent(result.gap),
                ]
            )
    return Table("A second thread, at a limit of 10 s", ["instance", "threads", "best", "bound", "gap"], rows)


def overrun_on_shapes() -> Table:
    rows = []
    for grid in (mesh(50), star(5_000), path(50_000), complete(200)):
        for method in ("exact", "vns"):
            late = {
                problem.describe(): solve(problem, method, time_limit=5).seconds - 5
                for zib, contingency, costs in _SHAPE_OPTIONS
                for problem in [Problem(grid, zib=zib, contingency=contingency, costs=costs)]
            }
            worst = max(late, key=late.__getitem__)
            rows.append([worst, method, seconds(late[worst])])
    header = ["worst problem of each shape", "method", "s past the limit"]
    return Table("A limit of 5 s on extreme shapes", header, rows, text_columns=2)


def overrun() -> Table:
    rows = []
    for grid, limit in (
        ("case9241pegase", 1),
        ("case9241pegase", 4),
        ("case_ACTIVSg70k", 3),
        ("case_ACTIVSg70k", 10),
    ):
        problem = instance(grid, "A").load()
        limited = solve(problem, time_limit=limit)
        ctrl_c = threading.Timer(limit, os.kill, (os.getpid(), signal.SIGINT))
        ctrl_c.start()
        stopped = solve(problem)
        ctrl_c.cancel()  # on a fast machine, the proof can come first
        late = [seconds(result.seconds - limit) for result in (limited, stopped)]
        rows.append([f"{grid} A", f"{limit}", *late, percent(limited.gap)])
    return Table(
        "Stopping exact", ["instance", "stop at, s", "s past the limit", "s past Ctrl-C", "gap"], rows
    )
