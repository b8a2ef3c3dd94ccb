"""Scoring a sweep's runs. A method never scores itself."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

from experiments.tables import Table, number, percent, seconds
from instances.instance import Instance
from wams import Result
from wams.result import meets


@dataclass(frozen=True)
class Run:
    instance: Instance
    method: str
    seed: int
    result: Result


@dataclass(frozen=True)
class Reference:
    """What an instance's gaps are measured against."""

    value: float | None
    kind: str  # "optimum", "bound" or "none"

    def gap(self, objective: float | None) -> float | None:
        """How far `objective` lies above the reference, as a fraction of the reference."""
        if objective is None or self.value is None:
            return None
        if meets(self.value, objective):
            return 0.0
        return objective / self.value - 1 if self.value else None

    def __str__(self) -> str:
        return (">=" if self.kind == "bound" else "") + number(self.value)


def references(runs: list[Run]) -> dict[Instance, Reference]:
    found = {}
    for instance in dict.fromkeys(run.instance for run in runs):
        results = [run.result for run in runs if run.instance == instance]
        proved = [result.objective for result in results if result.status == "optimal"]
        bounds = [result.bound for result in results if result.bound is not None]
        if proved:
            found[instance] = Reference(proved[0], "optimum")
        else:
            found[instance] = Reference(max(bounds), "bound") if bounds else Reference(None, "none")
    return found


def comparison(title: str, runs: list[Run]) -> Table:
    reference = references(runs)
    groups = defaultdict(list)
    for run in runs:
        groups[run.instance, run.method].append(run.result)
    rows, previous = [], None
    for (instance, method), results in groups.items():
        against = reference[instance]
        values = [result.objective for result in results if result.objective is not None]
        mean = fmean(values) if values else None
        hits = sum(against.gap(value) == 0 for value in values)
        rows.append(
            [
                instance.name if instance != previous else "",
                method,
                str(against) if instance != previous else "",
                number(min(values, default=None)),
                number(mean),
                percent(against.gap(mean)),
                f"{hits}/{len(results)}" if against.kind == "optimum" else "-",
                seconds(fmean(result.seconds for result in results)),
            ]
        )
        previous = instance
    header = ["instance", "method", "optimum", "best", "mean", "gap", "hits", "sec"]
    notes = ["gap: the mean above the optimum, or above the best bound (>=) where none is proved."]
    return Table(title, header, rows, text_columns=2, notes=notes)
