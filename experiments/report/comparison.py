"""The tables of a sweep: in full, and with the methods side by side, to read or for a paper."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from experiments.report.frame import per_instance, per_method, with_none
from experiments.report.ranks import Ranking, shortfalls
from experiments.report.scores import OWN_TIMES, PMUS_ONLY, Scores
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
    "L": "a run was over 10% late, and is scored by what it had in time.",
    "?": "not re-checkable, since the folder lacks the problem.",
}
_LABELS = {
    PMUS_ONLY: "wams completed this method's designs, outside its time. --same-completion does so for all.",
    OWN_TIMES: "the runs were imported. Their designs are checked, but the times are their author's.",
}
# What comparison.tex can show of a method on an instance: its meaning, and its text.
FIGURES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "mean": ("the mean cost or count over the seeds", lambda group: number(group.mean)),
    "best": ("the best cost or count over the seeds", lambda group: number(group.best)),
    "gap": ("the mean gap", lambda group: "-" if group.gap is None else gap_text(group.gap)),
    "spread": ("the standard deviation, as a share of the mean", lambda group: percent(group.spread)),
    "time": ("the mean time of a run, in seconds", lambda group: seconds(group.seconds)),
    "integral": ("the mean primal integral", lambda group: _integral(group.primal_integral)),
}


def records(frame: pd.DataFrame) -> list[Any]:
    """The rows as named tuples, with None for a missing value."""
    return list(with_none(frame).itertuples(index=False))


def gap_text(gap: float) -> str:
    """Only a gap of exactly zero reads as zero."""
    return "0%" if gap == 0 else gap_percent(gap)


def _fine_seconds(value: float | None) -> str:
    """A run on a small grid takes a few thousandths."""
    return "-" if value is None else f"{value:.3f}"


def _integral(value: float | None) -> str:
    return "-" if value is None else f"{value:.4f}"


def label_notes(scores: Scores) -> list[str]:
    """What the marks beside the methods' names mean."""
    used = [label for label in _LABELS if any(label in method for method in scores.methods)]
    notes = [f"{label}: {_LABELS[label]}" for label in used]
    if any(run.same_completion for run in scores.runs):
        notes.append("Only PMUs are compared: wams completed every method's designs, outside its time.")
    return notes


def _is_miss(group: Any) -> bool:
    if group.gap_against == "optimum":
        return bool(group.hits < group.runs)
    return "!" in _marks(group)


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
            f"{group.method} {_marks(group)}".rstrip(),
            optima[group.instance],
            *map(number, (group.best, group.mean)),
            *(percent(group.spread), gap_percent(group.gap)),
            f"{group.hits}/{group.runs}" if group.gap_against == "optimum" else "-",
            *map(_fine_seconds, (group.seconds, group.seconds_to_optimum)),
            _integral(group.primal_integral),
        ]
        for group in groups
    ]
    header = ["instance", "method", "optimum", "best", "mean", "spread", "gap", "hits", "s", "s to opt"]
    notes = [
        "gap: of the mean. spread: the standard deviation over seeds. s to opt: the mean over the hits. "
        "integral: the primal integral, which is the mean of min(1, gap) over the time limit."
    ]
    notes += [*_legend(groups), *label_notes(scores), *_reference_notes(scores)]
    misses = {(i, header.index("gap")) for i, group in enumerate(groups) if _is_miss(group)}
    title, header = "Each method on each instance", [*header, "integral"]
    return Table(title, header, rows, text_columns=2, notes=notes, grouped=True, highlighted=misses)


def by_method(scores: Scores, results: pd.DataFrame) -> Table:
    rows = [
        [
            *map(str, (each.method, each.runs, f"{each.hits}/{each.comparable}")),
            *map(str, (each.proved, each.marked, each.cut_short)),
            *map(gap_percent, (each.mean_gap, each.worst_gap)),
            *(seconds(each.seconds), str(each.late), _integral(each.primal_integral)),
        ]
        for each in records(per_method(results))
    ]
    header = ["method", "runs", "hits", "proved", "marked", "cut short", "mean gap", "worst gap", "mean s"]
    notes = [*label_notes(scores), *scores.contradictions]
    return Table("Summary by method", [*header, "late", "primal integral"], rows, notes=notes)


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
        "L": group.late,
        "?": not group.rechecked,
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
        widths[group.method] = max(widths[group.method], len(_fine_seconds(group.seconds)))
    cells = {}
    for group in groups:
        quality = number(group.mean) if group.gap is None else gap_text(group.gap)
        time = _fine_seconds(group.seconds).rjust(widths[group.method])
        cells[group.instance, group.method] = f"{_marks(group)} {quality} {time}s".lstrip()
    rows = [
        [name, optimum, *(cells.get((name, method), "not run") for method in scores.methods)]
        for name, optimum in _reference_texts(scores).items()
    ]
    notes = ["Each method has its gap to the optimum and its time, as means over the seeds."]
    if any(group.gap is None and group.mean is not None for group in groups):
        notes.append("Where there is nothing to measure a gap against, the mean itself is shown.")
    notes += [*_legend(groups), *label_notes(scores), *_reference_notes(scores)]
    row_of = {row[0]: i for i, row in enumerate(rows)}
    misses = {
        (row_of[group.instance], 2 + scores.methods.index(group.method))
        for group in groups
        if _is_miss(group)
    }
    return Table(title, ["instance", "optimum", *scores.methods], rows, notes=notes, highlighted=misses)


def paper_table(
    scores: Scores, results: pd.DataFrame, ranking: Ranking | str, show: Sequence[str] = ("mean",)
) -> str:
    """A bare `tabular`, since a longtable does not go into a float or a page of two columns.

    Each method has a column for each of the `FIGURES` in `show`.
    """
    groups, shortfall = records(per_instance(results)), shortfalls(results)
    is_best = (shortfall.eq(shortfall.min(axis="columns"), axis="index") & np.isfinite(shortfall)).stack()
    cells, width = {}, len(show)
    for group in groups:
        key, marks = (group.instance, group.method), escape_latex(_marks(group))
        texts = [
            _bold_if(
                name in ("mean", "gap") and is_best.get(key, False), escape_latex(FIGURES[name][1](group))
            )
            for name in show
        ]
        texts[0] += rf"\textsuperscript{{{marks}}}" if marks else ""
        cells[key] = " & ".join(texts)

    def line(texts: list[str], figures: list[str]) -> str:
        return " & ".join([*map(escape_latex, texts), *figures]) + r" \\"

    def spanning(text: str) -> str:
        return text if width == 1 else rf"\multicolumn{{{width}}}{{c}}{{{text}}}"

    notes = [
        r"To \input inside a table or table* environment. It needs \usepackage{booktabs}.",
        f"Each method has {'; '.join(FIGURES[name][0] for name in show)}. The best mean of a row is bold.",
        *_legend(groups),
        *label_notes(scores),
        *_reference_notes(scores),
    ]
    count = len(scores.methods)
    lines = [f"% {note}" for note in notes]
    lines += [rf"\begin{{tabular}}{{lr{'r' * width * count}}}", r"\toprule"]
    lines.append(line(["Instance", "Optimum"], [spanning(escape_latex(each)) for each in scores.methods]))
    if width > 1:
        lines.append(
            " ".join(rf"\cmidrule(l){{{3 + i * width}-{2 + (i + 1) * width}}}" for i in range(count))
        )
        lines.append(line(["", "", *list(show) * count], []))
    lines.append(r"\midrule")
    not_run = " & ".join("-" * width)
    for name, optimum in _reference_texts(scores).items():
        lines.append(line([name, optimum], [cells.get((name, method), not_run) for method in scores.methods]))
    if isinstance(ranking, Ranking):
        ranks = [ranking.mean_ranks[method] for method in scores.methods]
        figures = [spanning(_bold_if(rank == min(ranks), f"{rank:.2f}")) for rank in ranks]
        lines += [r"\midrule", line([f"Mean rank on {ranking.instances} instances", ""], figures)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _bold_if(is_best: bool, figure: str) -> str:
    return rf"\textbf{{{figure}}}" if is_best else figure
