"""The tables of a sweep."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import fmean, pstdev
from typing import Any

from experiments.output.flags import with_flags
from experiments.output.spreadsheets import Cell
from experiments.output.tables import Table
from experiments.report.scores import Scores
from experiments.store import Run
from wams.formatting import number, percent, seconds

SOURCES = "*: from the shipped best-known values, not proved in this sweep. >=: a bound, not an optimum."


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _statistics(scores: Scores, runs: list[Run]) -> dict[str, Any]:
    """Statistics over the seeds of one method on one instance."""
    reference = scores.reference[runs[0].instance]
    by_weight = runs[0].instance.budget is not None
    found = (run.observed_weight if by_weight else run.objective for run in runs if not run.fault)
    values = [value for value in found if value is not None]
    mean = _mean(values)
    return {
        "instance": runs[0].instance.name,
        "method": runs[0].method,
        "reference": reference.weight if by_weight else reference.value,
        "gap_against": reference.kind,
        "reference_source": reference.source,
        "best": (max if by_weight else min)(values, default=None),
        "mean": mean,
        "spread": pstdev(values) / mean if mean and len(runs) > 1 else None,
        "gap": reference.gap(mean, mean),
        "hits": sum(map(scores.is_hit, runs)),
        "runs": len(runs),
        "marked": sum(bool(run.fault) for run in runs),
        "seconds": _mean(run.seconds for run in runs),
        "seconds_to_optimum": _mean(map(scores.seconds_to_optimum, runs)),
    }


def _with_header(rows: list[dict[str, Any]]) -> list[list[Cell]]:
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def every_group(scores: Scores) -> list[list[Cell]]:
    """The rows of summary.csv."""
    return _with_header([_statistics(scores, runs) for runs in scores.groups().values()])


def by_instance(title: str, scores: Scores) -> Table:
    rows = []
    for (instance, method), runs in scores.groups().items():
        stats = _statistics(scores, runs)
        rows.append(
            [
                instance.name,
                f"{method} !" if stats["marked"] else method,
                str(scores.reference[instance]),
                *(number(stats[key]) for key in ("best", "mean")),
                *(percent(stats[key]) for key in ("spread", "gap")),
                f"{stats['hits']}/{len(runs)}" if stats["gap_against"] == "optimum" else "-",
                *(seconds(stats[key]) for key in ("seconds", "seconds_to_optimum")),
            ]
        )
    header = ["instance", "method", "optimum", "best", "mean", "spread", "gap", "hits", "s", "s to opt"]
    notes = [
        "gap: of the mean. spread: the standard deviation over seeds. s to opt: the mean over the hits.",
        SOURCES,
    ]
    if any(reference.sori is not None for reference in scores.reference.values()):
        notes.append("In brackets: the highest SORI, which a hit must have too.")
    if any(instance.budget is not None for instance in scores.reference):
        notes.append("Under a budget, figures are of observed weight. A hit must have the least cost too.")
    return Table(title, header, rows, text_columns=2, notes=notes, grouped=True)


def by_method(scores: Scores) -> Table:
    rows = []
    for method in scores.methods:
        runs = [run for run in scores.runs if run.method == method]
        gaps = [gap for gap in map(scores.gap, runs) if gap is not None]
        comparable = sum(scores.reference[run.instance].kind == "optimum" for run in runs)
        counts = (
            len(runs),
            f"{sum(map(scores.is_hit, runs))}/{comparable}",
            sum(run.status == "optimal" for run in runs),
            sum(bool(run.fault) for run in runs),
        )
        stats = [
            percent(_mean(gaps)),
            percent(max(gaps, default=None)),
            seconds(_mean(r.seconds for r in runs)),
        ]
        rows.append([method, *map(str, counts), *stats])
    header = ["method", "runs", "hits", "proved", "marked", "mean gap", "worst gap", "mean s"]
    return Table("Summary by method", header, rows, notes=scores.contradictions)


def marked_runs(scores: Scores) -> Table:
    rows = [
        [run.instance.name, run.method, str(run.seed), f"{run.fault}: {run.message[:300]}"]
        for run in scores.runs
        if run.fault
    ]
    notes = ["These runs count as misses, and are left out of costs and gaps."]
    return Table(
        "Marked runs (!)", ["instance", "method", "seed", "fault"], rows, text_columns=4, notes=notes
    )


def skipped_runs(scores: Scores) -> Table:
    instances = defaultdict(set)
    for run in scores.skipped:
        instances[run.method, with_flags(run.message[:300])].add(run.instance)
    rows = [[method, reason, str(len(refused))] for (method, reason), refused in instances.items()]
    notes = ["A method is scored only on the instances that it takes."]
    return Table("Skipped", ["method", "reason", "instances"], rows, text_columns=2, notes=notes)
