"""A sweep as a DataFrame with a row a run, and its statistics over the seeds. Every table rests on them."""

import logging
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.methods import METHODS
from experiments.report.recheck import recheck
from experiments.report.scores import Scores
from experiments.store import Run, Store, Sweep
from instances.instance import VARIANT_OPTIONS
from wams.errors import InputError
from wams.solving.result import MODEL_FIGURES
from wams.writing.spreadsheets import Cell

# A method may stop a little before its limit, to leave time for the check of its design.
_SHARE_OF_LIMIT = 0.9
_ENDLESS = 1_000_000  # so many iterations are asked for only to lift that limit
_COLUMNS_OF_TYPE = {
    "int64": ("seed", "buses"),
    "Int64": (
        *("pmus", "switches", "devices", "sori", "reference_sori", "channels", "pmus_per_bus"),
        *("nodes", "rows", "columns"),
    ),
    "float64": (
        *("objective", "bound", "gap", "reference", "fibre_km"),
        *("seconds", "seconds_to_optimum", "time_limit", "primal_integral"),
        *("observed_weight", "weight_bound", "reference_weight", "lp_bound"),
    ),
    "bool": ("hit", "cut_short", "late", "pmus_only", "imported", "unchecked_trace", "rechecked"),
}
# Further decimals are noise, from the clock or from subtracting nearly equal numbers.
DECIMALS = {"seconds": 6, "seconds_to_optimum": 6, "gap": 12, "spread": 12, "primal_integral": 9}

_COLUMNS = [
    *("instance", "method", "reference", "gap_against", "reference_source", "best", "mean", "spread", "gap"),
    *("hits", "runs", "marked", "seconds", "seconds_to_optimum", "cut_short", "designs"),
    *("primal_integral", "late", "pmus_only", "imported", "rechecked"),
]


def load_results(folder: str | PathLike[str]) -> pd.DataFrame:
    """Read a sweep's stored runs, check their designs again, and score them. Nothing is solved or written.

    Args:
        folder: A folder that `wams run` wrote.

    Returns:
        A row for each finished run, with the columns of `results.csv`.
    """
    if not isinstance(folder, str | PathLike):
        raise InputError(f"folder must be a path, not {type(folder).__name__}")
    store = Store(Path(folder))
    return results_frame(load_scores(store, store.load_sweep()))


def load_scores(store: Store, sweep: Sweep) -> Scores:
    runs = [replace(run, instance=instance) for key, instance in sweep.runs if (run := store.load(key))]
    if not runs:
        raise InputError(f"{store.folder} holds no finished runs")
    if missing := len(sweep.runs) - len(runs):
        logging.getLogger("wams").warning(
            "%d of the sweep's %d runs are not done yet.", missing, len(sweep.runs)
        )
    again = recheck(store, runs)
    scores = Scores(again.runs, again)
    if not scores.runs:
        raise InputError(f"every run was skipped: {scores.skipped[0].message}")
    return scores


def results_frame(scores: Scores) -> pd.DataFrame:
    frame = pd.DataFrame([_row(scores, run) for run in scores.runs], dtype=object)
    types = {column: kind for kind, columns in _COLUMNS_OF_TYPE.items() for column in columns}
    return frame.astype(dict.fromkeys(frame.columns, "string") | types).round(DECIMALS)


def labelled_frame(results: pd.DataFrame, labelled: Scores) -> pd.DataFrame:
    """The frame with the methods' names as tables show them."""
    return results.assign(method=pd.array([run.method for run in labelled.runs], dtype="string"))


def with_none(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame in plain Python values, with None for a missing one."""
    return frame.astype(object).where(frame.notna(), None)


def csv_rows(frame: pd.DataFrame) -> list[list[Cell]]:
    return [list(frame.columns), *with_none(frame).to_numpy().tolist()]


def _is_cut_short(run: Run) -> bool:
    """Whether the time limit ended a run that was meant to end by a proof, or by its iterations."""
    limit = run.limits.get("time_limit")
    if run.method not in METHODS:
        if run.bound is None:
            return False
    elif METHODS[run.method].heuristic and (run.limits.get("iterations") or _ENDLESS) >= _ENDLESS:
        return False
    is_open = not run.fault and run.status not in ("optimal", "infeasible")
    return is_open and limit is not None and run.seconds >= _SHARE_OF_LIMIT * limit


def _row(scores: Scores, run: Run) -> dict[str, Any]:
    """Users' scripts rely on the order of the columns, so a new one goes last."""
    instance, reference = run.instance, scores.reference[run.instance]
    return {
        "instance": scores.names[instance],
        "grid": instance.grid,
        "costs": instance.costs,
        "zib": instance.zib,
        "contingency": instance.contingency or ("branch-outage" if instance.outages else "none"),
        "outages": instance.outages,
        "method": run.method,
        "seed": run.seed,
        "status": run.status,
        "objective": run.objective,
        "bound": run.bound,
        "gap": reference.gap(run.objective, run.observed_weight),
        "seconds": run.seconds,
        "gap_against": reference.kind,
        "reference": reference.value,
        "reference_source": reference.source,
        "seconds_to_optimum": scores.seconds_to_optimum(run),
        "buses": run.buses,
        "pmus": None if run.pmus is None else len(run.pmus),
        "fibre_km": run.fibre_km,
        "switches": run.switches,
        "fault": run.fault,
        "message": run.message,
        "devices": run.devices,
        "sori": run.sori,
        "reference_sori": reference.sori,
        "plan": instance.plan,
        **{name: getattr(instance, name) for name in VARIANT_OPTIONS},
        "observed_weight": run.observed_weight,
        "weight_bound": run.weight_bound,
        "reference_weight": reference.weight,
        "hit": scores.is_hit(run),
        "time_limit": run.limits.get("time_limit"),
        "cut_short": _is_cut_short(run),
        **{name: getattr(run, name) for name in MODEL_FIGURES},
        "primal_integral": scores.primal_integral(run),
        "late": run.late,
        "pmus_only": run.pmus_only,
        "imported": run.imported,
        "unchecked_trace": run.unchecked_trace,
        "rechecked": run.rechecked,
    }


def judged(results: pd.DataFrame) -> pd.DataFrame:
    """The runs with their `value`: the cost, or under a budget the weight. A marked run has none."""
    by_weight, marked = results["budget"].notna(), results["fault"].ne("").astype(bool)
    return results.assign(
        by_weight=by_weight,
        marked=marked,
        proved=results["status"].isin(["optimal", "infeasible"]) & ~marked,
        value=results["objective"].mask(by_weight, results["observed_weight"]).mask(marked),
        reference=results["reference"].mask(by_weight, results["reference_weight"]),
        gap=results["gap"].mask(marked),
    )


def per_instance(results: pd.DataFrame) -> pd.DataFrame:
    """The rows of summary.csv: one for each instance and method."""
    groups = judged(results).groupby(["instance", "method"], sort=False)
    summary = groups.agg(
        reference=("reference", "first"),
        gap_against=("gap_against", "first"),
        reference_source=("reference_source", "first"),
        mean=("value", "mean"),
        gap=("gap", "mean"),
        hits=("hit", "sum"),
        runs=("seed", "size"),
        marked=("marked", "sum"),
        seconds=("seconds", "mean"),
        seconds_to_optimum=("seconds_to_optimum", "mean"),
        cut_short=("cut_short", "sum"),
        designs=("value", "count"),
        primal_integral=("primal_integral", "mean"),
        late=("late", "sum"),
        pmus_only=("pmus_only", "any"),
        imported=("imported", "any"),
        rechecked=("rechecked", "all"),
    )
    values = groups["value"]
    summary["best"] = values.min().mask(groups["by_weight"].first(), values.max())
    summary["spread"] = (values.std(ddof=0) / summary["mean"]).where(summary["runs"] > 1)
    # Against an optimum of 0, only the designs that reach it have a gap.
    summary["gap"] = summary["gap"].where(groups["gap"].count() == summary["designs"])
    return summary.reset_index()[_COLUMNS].round(DECIMALS)


def per_method(results: pd.DataFrame) -> pd.DataFrame:
    """A row for each method. `comparable` counts its runs on instances with a proved optimum."""
    runs = judged(results)
    runs["comparable"] = runs["gap_against"].eq("optimum")
    runs["empty"] = runs["value"].isna() & ~runs["marked"] & runs["gap_against"].ne("infeasible")
    groups = runs.groupby("method", sort=False)
    summary = groups.agg(
        instances=("instance", "nunique"),
        runs=("seed", "size"),
        hits=("hit", "sum"),
        comparable=("comparable", "sum"),
        proved=("proved", "sum"),
        marked=("marked", "sum"),
        without_design=("empty", "sum"),
        cut_short=("cut_short", "sum"),
        late=("late", "sum"),
        primal_integral=("primal_integral", "mean"),
        mean_gap=("gap", "mean"),
        worst_gap=("gap", "max"),
        seconds=("seconds", "mean"),
        longest=("seconds", "max"),
    )
    worst_first = runs.sort_values("gap", ascending=False, kind="stable")
    return summary.assign(worst_instance=worst_first.groupby("method")["instance"].first()).reset_index()
