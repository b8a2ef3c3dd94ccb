"""The full tables of a sweep."""

from collections import defaultdict
from typing import Any

import pandas as pd

from experiments.report.frame import with_none
from experiments.report.scores import Scores
from experiments.report.summary import per_instance, per_method
from wams.errors import listed
from wams.writing.flags import with_flags
from wams.writing.formatting import gap_percent, number, percent, seconds
from wams.writing.tables import Table

SOURCES = "*: from the shipped best-known values, not proved in this sweep. >=: a bound, not an optimum."


def records(frame: pd.DataFrame) -> list[Any]:
    """The rows as named tuples, with None for a missing value."""
    return list(with_none(frame).itertuples(index=False))


def gap_text(gap: float) -> str:
    """Only a gap of exactly zero reads as zero."""
    return "0%" if gap == 0 else gap_percent(gap)


def reference_texts(scores: Scores) -> dict[str, str]:
    """The optimum or bound of each instance, by the instance's name."""
    return {scores.names[instance]: str(reference) for instance, reference in scores.reference.items()}


def reference_notes(scores: Scores) -> list[str]:
    references, notes = scores.reference.values(), []
    if any(each.source != "this sweep" or each.kind == "bound" for each in references):
        notes.append(SOURCES)
    if any(each.sori is not None for each in references):
        notes.append("In brackets: the highest SORI, which a hit must have too.")
    if any(instance.budget is not None for instance in scores.reference):
        notes.append("Under a budget, figures are of observed weight. A hit must have the least cost too.")
    return notes


def by_instance(scores: Scores, results: pd.DataFrame) -> Table:
    optima, groups = reference_texts(scores), records(per_instance(results))
    rows = [
        [
            group.instance,
            group.method + (" !" if group.marked else "") + (" T" if group.cut_short else ""),
            optima[group.instance],
            *map(number, (group.best, group.mean)),
            *(percent(group.spread), gap_percent(group.gap)),
            f"{group.hits}/{group.runs}" if group.gap_against == "optimum" else "-",
            *map(seconds, (group.seconds, group.seconds_to_optimum)),
        ]
        for group in groups
    ]
    header = ["instance", "method", "optimum", "best", "mean", "spread", "gap", "hits", "s", "s to opt"]
    notes = ["gap: of the mean. spread: the standard deviation over seeds. s to opt: the mean over the hits."]
    if any(group.cut_short for group in groups):
        notes.append("T: the time limit cut a run short.")
    notes += reference_notes(scores)
    return Table("Each method on each instance", header, rows, text_columns=2, notes=notes, grouped=True)


def by_method(scores: Scores, results: pd.DataFrame) -> Table:
    rows = [
        [
            *map(str, (each.method, each.runs, f"{each.hits}/{each.comparable}")),
            *map(str, (each.proved, each.marked, each.cut_short)),
            *map(gap_percent, (each.mean_gap, each.worst_gap)),
            seconds(each.seconds),
        ]
        for each in records(per_method(results))
    ]
    header = ["method", "runs", "hits", "proved", "marked", "cut short", "mean gap", "worst gap", "mean s"]
    return Table("Summary by method", header, rows, notes=scores.contradictions)


def marked_runs(results: pd.DataFrame) -> Table:
    """A row for each fault of each method, so that a method that always fails does not fill the report."""
    marked = results[results["fault"] != ""]
    rows = [
        [
            listed(runs["instance"].unique(), 2),
            method,
            listed(runs["seed"].unique(), 5),
            f"{fault}: {text[:300]}",
        ]
        for (method, fault, text), runs in marked.groupby(["method", "fault", "message"], sort=False)
    ]
    notes = ["These runs count as misses, and are left out of costs and gaps."]
    return Table(
        "Marked runs (!)", ["instances", "method", "seeds", "fault"], rows, text_columns=4, notes=notes
    )


def skipped_runs(scores: Scores) -> Table:
    instances = defaultdict(set)
    for run in scores.skipped:
        instances[run.method, with_flags(run.message[:300])].add(run.instance)
    rows = [[method, reason, str(len(refused))] for (method, reason), refused in instances.items()]
    notes = ["A method is scored only on the instances that it takes."]
    return Table("Skipped", ["method", "reason", "instances"], rows, text_columns=2, notes=notes)
