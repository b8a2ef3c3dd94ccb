"""The tables of a sweep: in full, and with the methods side by side, to read or for a paper."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from experiments.report.frame import per_instance, per_method, with_none
from experiments.report.ranks import Ranking, shortfalls
from experiments.report.scores import Scores
from instances.bundled import IEEE300_CAVEAT
from wams.errors import listed
from wams.writing.flags import with_flags
from wams.writing.formatting import gap_percent, number, percent, seconds
from wams.writing.tables import Table, escape_latex

SOURCES = "*: from the shipped best-known values, not proved in this sweep. >=: a bound, not an optimum."

_MARKS = {
    "T": "the time limit cut a run short.",
    "!": "a run has no valid design, and is left out of the mean.",
    "~": "no gap, but a run lacks the highest SORI, or under a budget the least cost.",
}


def records(frame: pd.DataFrame) -> list[Any]:
    """The rows as named tuples, with None for a missing value."""
    return list(with_none(frame).itertuples(index=False))


def gap_text(gap: float) -> str:
    """Only a gap of exactly zero reads as zero."""
    return "0%" if gap == 0 else gap_percent(gap)


def _reference_texts(scores: Scores) -> dict[str, str]:
    """The optimum or bound of each instance, by the instance's name."""
    return {scores.names[instance]: str(reference) for instance, reference in scores.reference.items()}


def _reference_notes(scores: Scores) -> list[str]:
    references, notes = scores.reference.values(), []
    if any(each.source != "this sweep" or each.kind == "bound" for each in references):
        notes.append(SOURCES)
    if any(each.sori is not None for each in references):
        notes.append("In brackets: the highest SORI, which a hit must have too.")
    if any(instance.budget is not None for instance in scores.reference):
        notes.append("Under a budget, figures are of observed weight. A hit must have the least cost too.")
    if any(instance.grid == "ieee300" and instance.costs for instance in scores.reference):
        notes.append(IEEE300_CAVEAT)
    return notes


def by_instance(scores: Scores, results: pd.DataFrame) -> Table:
    optima, groups = _reference_texts(scores), records(per_instance(results))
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
    notes += _reference_notes(scores)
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


def _marks(group: Any) -> str:
    applies = {
        "T": group.cut_short,
        "!": group.marked or (group.designs < group.runs and group.gap_against != "infeasible"),
        "~": group.gap == 0 and group.gap_against == "optimum" and group.hits < group.designs,
    }
    return "".join(mark for mark in _MARKS if applies[mark])


def _legend(groups: list[Any]) -> list[str]:
    used = "".join(map(_marks, groups))
    return [f"{mark}: {meaning}" for mark, meaning in _MARKS.items() if mark in used]


def overview(title: str, scores: Scores, results: pd.DataFrame) -> Table:
    """Each method's gap and time on each instance."""
    groups = records(per_instance(results))
    widths = dict.fromkeys(scores.methods, 0)
    for group in groups:
        widths[group.method] = max(widths[group.method], len(f"{group.seconds:.3f}"))
    cells = {}
    for group in groups:
        quality = number(group.mean) if group.gap is None else gap_text(group.gap)
        time = f"{group.seconds:.3f}".rjust(widths[group.method])
        cells[group.instance, group.method] = f"{_marks(group)} {quality} {time}s".lstrip()
    rows = [
        [name, optimum, *(cells.get((name, method), "not run") for method in scores.methods)]
        for name, optimum in _reference_texts(scores).items()
    ]
    notes = ["Each method has its gap to the optimum and its time, as means over the seeds."]
    if any(group.gap is None and group.mean is not None for group in groups):
        notes.append("Where there is nothing to measure a gap against, the mean itself is shown.")
    notes += [*_legend(groups), *_reference_notes(scores)]
    return Table(title, ["instance", "optimum", *scores.methods], rows, notes=notes)


def paper_table(scores: Scores, results: pd.DataFrame, ranking: Ranking | str) -> str:
    """A bare `tabular`, since a longtable does not go into a float or a page of two columns."""
    groups, shortfall = records(per_instance(results)), shortfalls(results)
    is_best = (shortfall.eq(shortfall.min(axis="columns"), axis="index") & np.isfinite(shortfall)).stack()
    cells = {}
    for group in groups:
        key, marks = (group.instance, group.method), escape_latex(_marks(group))
        cells[key] = _bold_if(is_best.get(key, False), number(group.mean))
        cells[key] += rf"\textsuperscript{{{marks}}}" if marks else ""

    def line(texts: list[str], figures: list[str]) -> str:
        return " & ".join([*map(escape_latex, texts), *figures]) + r" \\"

    notes = [
        r"To \input inside a table or table* environment. It needs \usepackage{booktabs}.",
        "Each figure is the mean cost or count over the seeds. The best of a row is bold.",
        *_legend(groups),
        *_reference_notes(scores),
    ]
    lines = [f"% {note}" for note in notes]
    lines += [rf"\begin{{tabular}}{{lr{'r' * len(scores.methods)}}}", r"\toprule"]
    lines += [line(["Instance", "Optimum", *scores.methods], []), r"\midrule"]
    for name, optimum in _reference_texts(scores).items():
        lines.append(line([name, optimum], [cells.get((name, method), "-") for method in scores.methods]))
    if isinstance(ranking, Ranking):
        ranks = [ranking.mean_ranks[method] for method in scores.methods]
        figures = [_bold_if(rank == min(ranks), f"{rank:.2f}") for rank in ranks]
        lines += [r"\midrule", line([f"Mean rank on {ranking.instances} instances", ""], figures)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _bold_if(is_best: bool, figure: str) -> str:
    return rf"\textbf{{{figure}}}" if is_best else figure
