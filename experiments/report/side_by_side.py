"""The tables with a row an instance and the methods as columns: one to read, and one for a paper."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.report.comparison import gap_text, records, reference_notes, reference_texts
from experiments.report.ranks import Ranking, shortfalls
from experiments.report.scores import Scores
from experiments.report.summary import per_instance
from wams.writing.formatting import number
from wams.writing.tables import Table, escape_latex

_MARKS = {
    "T": "the time limit cut a run short.",
    "!": "a run has no valid design, and is left out of the mean.",
    "~": "no gap, but a run lacks the highest SORI, or under a budget the least cost.",
}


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
        for name, optimum in reference_texts(scores).items()
    ]
    notes = ["Each method has its gap to the optimum and its time, as means over the seeds."]
    if any(group.gap is None and group.mean is not None for group in groups):
        notes.append("Where there is nothing to measure a gap against, the mean itself is shown.")
    notes += [*_legend(groups), *reference_notes(scores)]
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
        *reference_notes(scores),
    ]
    lines = [f"% {note}" for note in notes]
    lines += [rf"\begin{{tabular}}{{lr{'r' * len(scores.methods)}}}", r"\toprule"]
    lines += [line(["Instance", "Optimum", *scores.methods], []), r"\midrule"]
    for name, optimum in reference_texts(scores).items():
        lines.append(line([name, optimum], [cells.get((name, method), "-") for method in scores.methods]))
    if isinstance(ranking, Ranking):
        ranks = [ranking.mean_ranks[method] for method in scores.methods]
        figures = [_bold_if(rank == min(ranks), f"{rank:.2f}") for rank in ranks]
        lines += [r"\midrule", line([f"Mean rank on {ranking.instances} instances", ""], figures)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _bold_if(is_best: bool, figure: str) -> str:
    return rf"\textbf{{{figure}}}" if is_best else figure
