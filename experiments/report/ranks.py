"""Whether methods differ in the designs that they find: mean ranks, and tests of significance."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from experiments.report.frame import judged
from wams.arrays import Floats
from wams.writing.tables import Table

# With fewer, Friedman's statistic is far from its chi-squared distribution, and Wilcoxon's test is weak.
FEWEST_INSTANCES = 10
SIGNIFICANCE = 0.05
_TIE_DECIMALS = 8  # the same design, priced in another order, differs by less


@dataclass(frozen=True)
class Pair:
    """Wilcoxon's signed-rank test of two methods. `first` is the one that the test favours."""

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    p: float
    p_holm: float


@dataclass(frozen=True)
class Ranking:
    instances: int
    mean_ranks: dict[str, float]
    friedman: tuple[float, float] | None  # the statistic and p; None for two methods, or if all are tied
    pairs: list[Pair]


def shortfalls(results: pd.DataFrame) -> pd.DataFrame:
    """By instance and method, the share by which the mean design is worse than the sweep's best.

    It is infinite if a run has no valid design, so that failing cannot improve a mean. It is missing if
    the method did not run. An instance on which no method has a design is left out.
    """
    runs = judged(results)
    values = runs.groupby("instance")["value"]
    best = values.transform("min").mask(runs["by_weight"], values.transform("max"))
    shortfall = ((runs["value"] - best).abs() / best).mask(runs["value"] == best, 0).fillna(np.inf)
    runs = runs.assign(shortfall=shortfall, failed=np.isinf(shortfall))[best.notna()]
    groups = runs.groupby(["instance", "method"], sort=False)
    means = groups["shortfall"].mean().mask(groups["failed"].any(), np.inf)
    return means.unstack().reindex(columns=results["method"].unique()).round(_TIE_DECIMALS)


def rank_methods(results: pd.DataFrame) -> Ranking | str:
    """The ranking on the instances that every method ran, or a sentence on why there is none."""
    table = shortfalls(results).dropna()
    if len(table.columns) < 2:
        return "There are no ranks or tests, since there is only one method."
    if len(table) < FEWEST_INSTANCES:
        return (
            f"There are no ranks or tests: they need {FEWEST_INSTANCES} instances that have a design and "
            f"that every method ran, and this sweep has {len(table)}."
        )
    ranks = table.rank(axis="columns")
    friedman = None
    if len(table.columns) > 2 and ranks.nunique(axis="columns").gt(1).any():
        statistic, p = stats.friedmanchisquare(*ranks.to_numpy().T)
        friedman = (float(statistic), float(p))
    mean_ranks = ranks.mean().sort_values(kind="stable").to_dict()
    return Ranking(len(table), mean_ranks, friedman, _pairs(table))


def _pairs(table: pd.DataFrame) -> list[Pair]:
    tests = []
    for first, second in combinations(table.columns, 2):
        # Two failures tie. One failure is the largest difference that there can be.
        leads = (table[second] - table[first]).fillna(0).round(_TIE_DECIMALS).to_numpy()
        # SciPy would drop the ties too, but would then use its normal approximation however few are left.
        leads = leads[leads != 0]
        signed_ranks = np.sign(leads) * stats.rankdata(np.abs(leads))
        if signed_ranks.sum() < 0:
            first, second, signed_ranks = second, first, -signed_ranks
        wins = int((signed_ranks > 0).sum())
        p = float(stats.wilcoxon(signed_ranks).pvalue) if len(leads) > 1 else 1.0
        tests.append((first, second, wins, len(table) - len(leads), len(leads) - wins, p))
    corrected = holm(np.array([test[-1] for test in tests]))
    return [Pair(*test, float(p)) for test, p in zip(tests, corrected, strict=True)]


def holm(p: Floats) -> Floats:
    """Holm's step-down correction. SciPy offers only corrections of the false discovery rate."""
    order = np.argsort(p)
    corrected = np.empty(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1)


def rank_tables(ranking: Ranking) -> list[Table]:
    notes = [
        f"Methods are ranked on each of {ranking.instances} instances by their mean cost over the seeds, "
        "or under a budget by their mean observed weight. Time does not count. Ties share a rank, and a "
        "method comes last if one of its runs has no valid design."
    ]
    if ranking.friedman:
        statistic, p = ranking.friedman
        freedom = len(ranking.mean_ranks) - 1
        notes.append(
            f"Friedman's test: chi-squared {statistic:.2f}, {freedom} degrees of freedom, p = {p:.2g}."
        )
    else:
        notes.append("Friedman's test needs three methods, and an instance on which they differ.")
    ranks = [[method, f"{rank:.2f}"] for method, rank in ranking.mean_ranks.items()]
    pairs = [
        [each.first, each.second, *map(str, (each.wins, each.ties, each.losses))]
        + [f"{p:.2g}" for p in (each.p, each.p_holm)]
        for each in ranking.pairs
    ]
    about_pairs = (
        "Two-sided, on each mean's relative distance from the instance's best design. Ties are left out. "
        "The last column has Holm's correction for the number of pairs."
    )
    header = ["method", "against", "better", "tied", "worse", "p", "corrected p"]
    return [
        Table("Mean ranks", ["method", "mean rank"], ranks, notes=notes),
        Table("Wilcoxon signed-rank tests", header, pairs, text_columns=2, notes=[about_pairs]),
    ]
