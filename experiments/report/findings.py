"""What a sweep shows, in a few sentences."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from experiments.report.comparison import gap_text, records
from experiments.report.frame import per_method
from experiments.report.ranks import SIGNIFICANCE, Ranking
from experiments.report.scores import Scores
from wams.errors import counted, listed
from wams.writing.display import CUT_OFF
from wams.writing.formatting import seconds


def findings(scores: Scores, results: pd.DataFrame, ranking: Ranking | str) -> list[str]:
    """`scores` has the methods' plain names, and `results` has them as tables show them."""
    methods = per_method(results)
    return [
        *(_about_method(method) for method in records(methods)),
        *_about_added_fibre(scores),
        *_about_timing(results),
        *_about_cut_off(scores),
        *_about_references(results),
        *_about_limits(results),
        ranking if isinstance(ranking, str) else _about_tests(ranking) + _about_failures(methods),
    ]


def _share(part: int, whole: int, noun: str) -> str:
    if part == whole:
        return {1: f"its one {noun}", 2: f"both {noun}s"}.get(whole, f"all {counted(whole, noun)}")
    return f"{part:,} of {counted(whole, noun)}"


def _about_method(method: Any) -> str:
    feats = []
    if method.proved:
        noun = "instance" if method.runs == method.instances else "run"
        feats.append(f"proved its answer on {_share(method.proved, method.runs, noun)}")
    if method.comparable and method.proved < method.runs:
        scope = "" if method.comparable == method.runs else " with a known optimum"
        feats.append(f"reached the optimum in {_share(method.hits, method.comparable, 'run')}{scope}")
    text = f"{method.method} {' and '.join(feats) or 'made ' + counted(method.runs, 'run')}"
    text += f", in {seconds(method.seconds)} s"
    text += f" on average and {seconds(method.longest)} s at most." if method.runs > 1 else "."
    if method.worst_gap:
        text += (
            f" Its mean gap is {gap_text(method.mean_gap)}, "
            f"and its worst is {gap_text(method.worst_gap)}, on {method.worst_instance}."
        )
    if method.without_design:
        text += f" It found no design in {counted(method.without_design, 'run')}."
    if method.marked:
        text += f" It failed in {counted(method.marked, 'run')}, and the table of marked runs says why."
    return text


def _about_cut_off(scores: Scores) -> Iterator[str]:
    if names := dict.fromkeys(scores.names[run.instance] for run in scores.runs if run.has_cut_off_pmus):
        yield f"Some PMUs {CUT_OFF} on {listed(list(names))}."


def _about_added_fibre(scores: Scores) -> Iterator[str]:
    """A method that returns only its PMUs must not seem to have laid the fibre too."""
    notes = Counter((run.method, run.completion_note) for run in scores.runs if run.pmus_only)
    for (method, note), count in notes.items():
        yield f"In {counted(count, 'run')} of {method}, {note}."


def _about_timing(results: pd.DataFrame) -> Iterator[str]:
    meanings = {
        "late": "In {}, {} was over 10% late, so only what it had reported in time is scored.",
        "unchecked_trace": "In {}, {} reported costs without designs. Those are unchecked, and unused.",
        "imported": "In {}, the times of {} are its author's own.",
    }
    for column, meaning in meanings.items():
        for method, runs in results[results[column]].groupby("method", sort=False):
            yield meaning.format(counted(len(runs), "run"), method)


def _about_references(results: pd.DataFrame) -> Iterator[str]:
    meanings = {
        "bound": "No optimum is proved for {}. Gaps there are to a bound, and may overstate the true gaps.",
        "none": "No optimum or bound is known for {}. Add the method exact to get gaps there.",
        "infeasible": "No design exists for {}.",
    }
    for kind, meaning in meanings.items():
        if names := list(results.loc[results["gap_against"] == kind, "instance"].unique()):
            yield meaning.format(listed(names, 3))


def _about_limits(results: pd.DataFrame) -> Iterator[str]:
    stopped = results[results["cut_short"]]
    for (method, limit), runs in stopped.groupby(["method", "time_limit"], sort=False):
        names = listed(list(runs["instance"].unique()), 3)
        yield f"The limit of {limit:g} s cut short {counted(len(runs), 'run')} of {method}, on {names}."


def _about_tests(ranking: Ranking) -> str:
    test = "Wilcoxon's test with Holm's correction"
    significant = [pair for pair in ranking.pairs if pair.p_holm < SIGNIFICANCE]
    if not significant:
        return (
            f"Over {ranking.instances} instances, no method finds significantly better designs than another "
            f"({test}, at {SIGNIFICANCE:.0%})."
        )
    beaten_by = defaultdict(list)
    for pair in significant:
        beaten_by[pair.second].append(pair.first)
    claims = "; ".join(f"{loser} finds worse designs than {_and(beaten_by[loser])}" for loser in beaten_by)
    largest = max(pair.p_holm for pair in significant)
    rest = " No other pair differs significantly." if len(significant) < len(ranking.pairs) else ""
    return f"Over {ranking.instances} instances, {claims} ({test}, largest p = {largest:.2g}).{rest}"


def _about_failures(methods: pd.DataFrame) -> str:
    failing = list(methods.loc[methods["marked"] + methods["without_design"] > 0, "method"])
    return f" The test counts {_and(failing)} as worst where a run gave no valid design." if failing else ""


def _and(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
