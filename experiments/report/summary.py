"""Statistics over the seeds of each method on each instance."""

import pandas as pd

from experiments.report.frame import DECIMALS

_COLUMNS = [
    *("instance", "method", "reference", "gap_against", "reference_source", "best", "mean", "spread", "gap"),
    *("hits", "runs", "marked", "seconds", "seconds_to_optimum", "cut_short", "designs"),
]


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
        mean_gap=("gap", "mean"),
        worst_gap=("gap", "max"),
        seconds=("seconds", "mean"),
        longest=("seconds", "max"),
    )
    worst_first = runs.sort_values("gap", ascending=False, kind="stable")
    return summary.assign(worst_instance=worst_first.groupby("method")["instance"].first()).reset_index()
