"""How the formulations of the fibre tree compare: by LP gap, size, nodes and time."""

from collections.abc import Iterator

import pandas as pd

from experiments.report.comparison import records
from wams.errors import counted
from wams.writing.formatting import gap_percent, number, seconds
from wams.writing.tables import Table, latex

_NAMES = {"ilp": "flow", "ilp-mtz": "MTZ", "ilp-multiflow": "multiflow", "exact": "cuts"}
_ROUNDING = 1e-7  # an LP is solved only to about this share of its optimum
_NOTES = (
    "The LP gap is (optimum - LP bound) / optimum. T: stopped without a proof. A dash: not reached in time.",
    "flow, MTZ and multiflow are the methods ilp, ilp-mtz and ilp-multiflow, and their LP is the plain "
    "relaxation. cuts is the method exact: its LP and size are those of its root, after reductions and cuts.",
)


def formulation_runs(results: pd.DataFrame) -> pd.DataFrame:
    """The runs to compare, with their `lp_gap`. There are none unless the sweep has MTZ or multiflow."""
    is_wanted = results["method"].isin(["ilp-mtz", "ilp-multiflow"]).any()
    runs = results[results["method"].isin(_NAMES) & results["fault"].eq("") & is_wanted]
    optimum = runs["reference"].where(runs["gap_against"].eq("optimum") & runs["reference"].gt(0))
    gap = 1 - runs["lp_bound"] / optimum
    return runs.assign(
        formulation=runs["method"].map(_NAMES),
        optimum=optimum,
        lp_gap=gap.mask(gap.abs() < _ROUNDING, 0.0),
        proved=runs["status"].isin(["optimal", "infeasible"]),
    )


def formulation_tables(results: pd.DataFrame) -> list[Table]:
    rows = [
        [
            *(run.instance, run.formulation, number(run.optimum), gap_percent(run.lp_gap, 1)),
            *(number(run.rows), number(run.columns), number(run.nodes)),
            seconds(run.seconds) + ("" if run.proved else " T"),
        ]
        for run in records(formulation_runs(results))
    ]
    header = ["instance", "tree", "optimum", "LP gap", "rows", "columns", "nodes", "s"]
    return [Table("Formulations of the tree", header, rows, 2, _NOTES, grouped=True)] if rows else []


def formulation_files(results: pd.DataFrame) -> dict[str, str]:
    """The table for a paper, by the name of its file."""
    comment = "% To \\input inside a document with the packages booktabs and longtable.\n"
    tables = formulation_tables(results)
    return {"formulations.tex": comment + latex(tables[0])} if tables else {}


def formulation_findings(results: pd.DataFrame) -> Iterator[str]:
    """Means are over the instances on which every formulation has an LP gap."""
    runs = formulation_runs(results)
    with_gap = runs.groupby("instance")["lp_gap"].transform("count")
    shared = runs[with_gap.eq(runs["formulation"].nunique())]
    if shared.empty:
        return
    means = shared.groupby("formulation")[["lp_gap", "rows", "columns"]].mean().sort_values("lp_gap")
    scope = counted(shared["instance"].nunique(), "instance")
    gaps = ", ".join(f"{name} {gap_percent(gap, 1)}" for name, gap in means["lp_gap"].items())
    yield f"Mean LP gap on the {scope} where every formulation has one, the tightest first: {gaps}."
    sizes = ", ".join(
        f"{name} {size['rows']:,.0f} by {size['columns']:,.0f}"
        for name, size in means.sort_values("rows").iterrows()
    )
    yield f"Mean rows and columns on those, the smallest first: {sizes}."
    proved = runs[runs.groupby("instance")["proved"].transform("sum").eq(runs["formulation"].nunique())]
    if not proved.empty:
        totals = proved.groupby("formulation")[["seconds", "nodes"]].sum().sort_values("seconds")
        efforts = ", ".join(
            f"{name} {seconds(total['seconds'])} s and {counted(int(total['nodes']), 'node')}"
            for name, total in totals.iterrows()
        )
        scope = counted(proved["instance"].nunique(), "instance")
        yield f"In all, on the {scope} that every formulation proved, the quickest first: {efforts}."
