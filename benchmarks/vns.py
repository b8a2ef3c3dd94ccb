"""The quality and speed of `vns`, and of the paper's dominance centrality."""

from collections import defaultdict
from statistics import fmean, median

from benchmarks.common import IEEE, LARGE, instance, until
from experiments import solve
from heuristics import solve_vns
from heuristics.paper.centrality import dominance
from heuristics.paper.search import solve_ranked
from heuristics.vns.moves import Tuning
from heuristics.vns.search import solve_tuned
from instances.known.reference import reference_variants
from wams import Limits, Problem, Result
from wams.writing.formatting import number, percent, seconds
from wams.writing.tables import Table

_ROUNDING = 0.51  # of the reference optima


def _gap(result: Result, optimum: float) -> float:
    assert result.objective is not None and result.objective >= optimum - _ROUNDING
    return 0.0 if result.objective <= optimum + _ROUNDING else result.objective / optimum - 1


def ieee() -> Table:
    by_grid = defaultdict(list)
    for each, optimum in IEEE.items():
        runs = [solve_vns(each.load(), until(optimum + _ROUNDING, 5, seed)) for seed in range(5)]
        by_grid[each.grid].append([(_gap(run, optimum), run.seconds) for run in runs])
    by_grid["all"] = [row for rows in by_grid.values() for row in rows]
    table = []
    for grid, rows in by_grid.items():
        gaps, times = zip(*(run for row in rows for run in row), strict=True)
        hits = f"{gaps.count(0)}/{len(gaps)}", f"{sum(min(row)[0] == 0 for row in rows)}/{len(rows)}"
        table.append([grid, percent(fmean(gaps), 4), *hits, f"{median(times):.3f}"])
    header = ["grid", "mean gap", "runs at the optimum", "problems, best of 5", "median s to it"]
    return Table("vns on the IEEE reference problems, 5 s a run", header, table)


def large() -> Table:
    rows, counts = [], []
    for each, optimum in LARGE.items():
        result = solve_vns(each.load(), until(optimum * 1.0005, 60))
        close = next((at.seconds for at in result.trace if (at.objective or 0) <= 1.005 * optimum), 60)
        figures = (close, _gap(result, optimum), result.seconds)
        if each.costs:
            rows.append((each.name, *figures))
        else:
            counts.append(figures)
    worst = [max(column) for column in zip(*counts, strict=True)]
    rows.append((f"the worst of {len(counts)} PMU counts", worst[0], worst[1], worst[2]))
    cells = [[name, seconds(close), percent(gap, 3), seconds(took)] for name, close, gap, took in rows]
    return Table(
        "vns on the large reference problems, to 0.05% or 60 s",
        ["instance", "s to 0.5%", "final gap", "s"],
        cells,
    )


def variants() -> Table:
    """A run ends at the optimum, unless it has a SORI to reach too: the trace does not show that."""
    by_kind = defaultdict(list)
    for each, (optimum, sori) in reference_variants().items():
        problem = each.load()
        result = solve_vns(problem, until(optimum + _ROUNDING, 5) if sori is None else Limits(time_limit=5))
        gap = _gap(result, optimum)
        by_kind[_kind(problem)].append((gap, None if sori is None else gap == 0 and result.sori == sori))
    by_kind["all"] = [run for runs in by_kind.values() for run in runs]
    rows = []
    for kind, runs in by_kind.items():
        gaps, highest = [gap for gap, _ in runs], [hit for _, hit in runs if hit is not None]
        hits = f"{gaps.count(0)}/{len(gaps)}", f"{sum(highest)}/{len(highest)}" if highest else ""
        rows.append([kind, percent(fmean(gaps), 3), percent(max(gaps), 3), *hits])
    header = ["problems", "mean gap", "worst gap", "at the optimum", "with the highest SORI"]
    return Table("vns on the variants, 5 s a run", header, rows)


def _kind(problem: Problem) -> str:
    if problem.channel_limit:
        return "channels"
    return problem.prefer or ("n-1" if problem.contingency == "n-1" else "meters")


def against_paper() -> Table:
    rows = []
    for each in (instance("case2383wp", "A"), instance("standin6515", "B")):
        theirs = solve(each.load(), "vns-paper", time_limit=60)
        assert theirs.objective is not None
        ours = solve_vns(each.load(), until(theirs.objective, 60))
        gap, ratio = percent(_gap(theirs, LARGE[each])), f"{theirs.seconds / ours.seconds:,.0f}"
        rows.append([each.name, number(theirs.objective), gap, f"{ours.seconds:.3f}", ratio])
    huge = solve(instance("case_ACTIVSg70k", "A").load(), "vns", time_limit=25)
    note = (
        f"case_ACTIVSg70k A: a first design after {huge.trace[0].seconds:.1f} s, and a checked one of "
        f"{number(huge.objective)} after {huge.seconds:.1f} s."
    )
    header = ["instance", "vns-paper in 60 s", "its gap", "s for vns to match it", "ratio"]
    return Table("vns against vns-paper", header, rows, notes=[note])


def ingredients() -> Table:
    full = Tuning()
    variants = {
        "nothing": full,
        "growing regions (k stays 1)": full._replace(k_max=1, k_max_stalled=1),
        "the descent after a shake": full._replace(descent=0.0),
        "moves that cut links": full._replace(clear_links=0.0),
        "fibre in the price of a site": full._replace(price_fibre=False),
    }
    chosen = [
        instance("case2383wp", "A"),
        instance("standin6515", "B"),
        instance("case9241pegase", None, "sequential"),
    ]
    problems = [(each.load(), LARGE[each]) for each in chosen]

    def mean_gap(problem: Problem, optimum: float, tuning: Tuning) -> str:
        runs = (solve_tuned(problem, until(optimum, 3, seed), tuning) for seed in range(3))
        return percent(fmean(_gap(run, optimum) for run in runs), 3)

    rows = [[name, *(mean_gap(*each, tuning) for each in problems)] for name, tuning in variants.items()]
    return Table("Mean gap of vns, 3 seeds of 3 s", ["removed", *(each.name for each in chosen)], rows)


def _gaps_by_dominance_and_degree(problem: Problem, optimum: float) -> list[float]:
    return [
        fmean(_gap(solve_ranked(problem, Limits(seed=seed), rank), optimum) for seed in range(5))
        for rank in (dominance, lambda grid: 1.0 * grid.degree)
    ]


def dominance_against_degree() -> Table:
    rows = []
    two_large_grids = {
        each: value for each, value in LARGE.items() if each.grid in ("case1354pegase", "case2383wp")
    }
    for label, source in (("IEEE", IEEE), ("case1354pegase, case2383wp", two_large_grids)):
        for priced in (False, True):
            pairs = [
                _gaps_by_dominance_and_degree(each.load(), optimum)
                for each, optimum in source.items()
                if bool(each.costs) == priced and each.zib == "none" and each.contingency != "branch-outage"
            ]
            won, lost = sum(a < b - 1e-9 for a, b in pairs), sum(b < a - 1e-9 for a, b in pairs)
            wins = f"{won} : {lost} of {len(pairs)}"
            means = (percent(fmean(gaps)) for gaps in zip(*pairs, strict=True))
            rows.append([f"{label}, {'costs' if priced else 'counts'}", *means, wins])
    header = ["problems", "mean gap by dominance", "by degree", "problems won"]
    return Table("Dominance against degree in vns-paper, 5 seeds", header, rows)
