"""Scoring runs against optima and bounds. A method never scores itself."""

import math
from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

from experiments.methods import METHODS
from experiments.report.recheck import Recheck
from experiments.store import SKIPPED, Run, Step
from instances.instance import Instance
from instances.known.best_known import Known, best_known
from wams.solving.result import outweighs, proves_optimal
from wams.writing.formatting import lower_bound, number

PMUS_ONLY, OWN_TIMES = "(PMUs only)", "(own times)"

_STORED_ROUNDING = 1e-13  # relative; version 0.2.0 did not add up weights exactly

_TOLERANCE = 1e-8  # relative; rounding may put a bound this far above a design's cost


def reaches(weight: float | None, target: float | None) -> bool:
    return weight is None or target is None or not outweighs(target, weight, _STORED_ROUNDING)


class Weights:
    """The most weight that a checked design observes, and the least bound that a built-in method proves.

    Without a budget or a design, every design counts as one of the heaviest.
    """

    def __init__(self, runs: list[Run]) -> None:
        self._instance = runs[0].instance
        weights = [run.observed_weight for run in runs if run.observed_weight is not None]
        bounds = [run.weight_bound for run in runs if run.method in METHODS and run.weight_bound is not None]
        self.most = None if self._instance.budget is None else max(weights, default=None)
        self.bound = min(bounds, default=None)
        self.is_proved = self.most is None or (self.bound is not None and reaches(self.most, self.bound))

    def as_evidence(self, run: Run) -> Run:
        """Costs are compared only among the heaviest designs, and bounded only once the weight is proved."""
        objective = run.objective if reaches(run.observed_weight, self.most) else None
        return replace(run, objective=objective, bound=run.bound if self.is_proved else None)

    def confirmed(self, run: Run) -> Run:
        claimed = run.observed_weight if run.status == "optimal" else run.weight_bound
        if run.fault or reaches(claimed, self.most):
            return run
        message = f"claims that {number(claimed)} is the most, but a design observes {number(self.most)}"
        status = "unknown" if run.objective is None else "feasible"
        return replace(run, status=status, fault="false claim", message=message)

    def contradictions(self) -> Iterator[str]:
        if not reaches(self.bound, self.most):
            yield (
                f"CONTRADICTION on {self._instance.name}: a checked design observes {number(self.most)}, "
                f"above the proved {number(self.bound)}. Please report this."
            )


@dataclass(frozen=True)
class Reference:
    """What an instance's gaps are measured against."""

    value: float | None
    kind: str  # "optimum", "bound", "infeasible" or "none"
    source: str = "this sweep"  # or "best known"
    sori: int | None = None  # where redundancy is preferred, the highest among the optimal designs
    weight: float | None = None  # under a budget, no design observes more than this

    def gap(self, objective: float | None, weight: float | None = None) -> float | None:
        """The fraction by which `objective` is above the reference, or under a budget `weight` below it.

        While the least cost of the highest weight is unproved, a design of that weight has the cost's gap.
        """
        if self.weight is None:
            return self._cost_gap(objective)
        if weight is None:
            return None
        if not reaches(weight, self.weight):
            return 1 - weight / self.weight
        return 0.0 if self.kind == "optimum" else self._cost_gap(objective)

    def _cost_gap(self, objective: float | None) -> float | None:
        if objective is None or self.value is None:
            return None
        if proves_optimal(self.value, objective) and proves_optimal(objective * (1 + _TOLERANCE), self.value):
            return 0.0
        return objective / self.value - 1 if self.value else None

    def is_hit(self, objective: float | None, sori: int | None = None, weight: float | None = None) -> bool:
        """Whether `objective` equals a proved optimum, with the highest weight and SORI if they count."""
        is_level = self.gap(objective, weight) == 0 and self._cost_gap(objective) == 0
        return self.kind == "optimum" and is_level and (sori or 0) >= (self.sori or 0)

    def __str__(self) -> str:
        if self.kind == "infeasible":
            return self.kind
        value = f">={lower_bound(self.value)}" if self.kind == "bound" else number(self.value)
        if self.weight is not None:
            observed = number(self.weight)
            value = f"<={observed}" if self.value is None else f"{observed} for {value}"
        value += "" if self.sori is None else f" ({self.sori:,})"
        return f"{value}*" if self.source == "best known" else value


class Scores:
    """The runs of a sweep, scored against each instance's reference.

    In `runs`, a claim that a checked design refutes is marked as a fault. A status of "optimal" or
    "infeasible" that no proof confirms is lowered to "feasible" or "unknown". The runs in
    `skipped`, whose method refused the problem, count nowhere.
    """

    def __init__(self, runs: list[Run], recheck: Recheck | None = None) -> None:
        self.recheck = recheck or Recheck()
        by_instance = defaultdict(list)
        for run in runs:
            if run.status != SKIPPED:
                by_instance[run.instance].append(run)
        self.skipped = [run for run in runs if run.status == SKIPPED]
        self.reference: dict[Instance, Reference] = {}
        self.best_design: dict[Instance, Reference] = {}  # of this sweep and the best-known values
        self.runs: list[Run] = []
        self.contradictions: list[str] = [*self.recheck.alarms()]
        for instance, its_runs in by_instance.items():
            known = best_known().get(its_runs[0].problem)
            weights = Weights(its_runs)
            evidence = list(map(weights.as_evidence, its_runs))
            its_runs = list(map(weights.confirmed, its_runs))
            costs = [run.objective for run in evidence if run.objective is not None]
            cheapest = min(costs + ([known.objective] if known else []), default=None)
            reference = _reference(evidence, cheapest, known)
            if weights.most is not None and weights.bound is not None:
                kind = "optimum" if reference.kind == "optimum" else "bound"
                reference = replace(reference, kind=kind, weight=weights.bound)
            if instance.prefer:
                self.contradictions += _sori_contradictions(evidence, known)
                reference = _with_sori(reference, evidence, known)
                its_runs = [_sori_confirmed(run, evidence, known) for run in its_runs]
            self.reference[instance] = reference
            self.best_design[instance] = Reference(cheapest, "optimum", weight=weights.most)
            self.runs += [_confirmed(run, cheapest, reference, weights.is_proved) for run in its_runs]
            self.contradictions += [*weights.contradictions(), *_contradictions(evidence, known)]
        self.methods = list(dict.fromkeys(run.method for run in self.runs))
        self.names = _distinct_names(list(self.reference))

    def gap(self, run: Run) -> float | None:
        return None if run.fault else self.reference[run.instance].gap(run.objective, run.observed_weight)

    def is_hit(self, run: Run) -> bool:
        return not run.fault and self.reference[run.instance].is_hit(
            run.objective, run.sori, run.observed_weight
        )

    def seconds_to_optimum(self, run: Run) -> float | None:
        if not self.is_hit(run):
            return None
        if run.found_after is not None:
            return run.found_after
        # An older trace has no SORI or weight, so where one counts, the time is that of the whole run.
        hits = (step.seconds for step in history(run) if self.reference[run.instance].is_hit(step.objective))
        return next(hits, run.seconds)

    def primal_integral(self, run: Run) -> float | None:
        """The mean of min(1, gap) over the time limit. It is 1 while there is no design."""
        limit, reference = run.limits.get("time_limit"), self.reference[run.instance]
        if not limit or (reference.value is None and reference.weight is None):
            return None
        area, since, level = 0.0, 0.0, 1.0
        for step in history(run):
            moment, gap = min(max(step.seconds, since), limit), reference.gap(*step[1:3])
            area += level * (moment - since)
            since, level = moment, 1.0 if gap is None else min(1.0, gap)
        return (area + level * (limit - since)) / limit

    def labelled(self) -> "Scores":
        """A copy for tables and plots. A method's name there says if it was not judged like the others."""
        labels = {}
        for method in self.methods:
            runs = [run for run in self.runs if run.method == method]
            marks = [PMUS_ONLY] * any(run.pmus_only for run in runs)
            marks += [OWN_TIMES] * any(run.imported for run in runs)
            labels[method] = " ".join([method, *marks])
        shown = copy(self)
        shown.methods = list(labels.values())
        shown.runs = [replace(run, method=labels[run.method]) for run in self.runs]
        return shown

    def groups(self) -> dict[tuple[Instance, str], list[Run]]:
        """The runs of each method on each instance, one for each seed."""
        groups = defaultdict(list)
        for run in self.runs:
            groups[run.instance, run.method].append(run)
        return groups


def history(run: Run) -> list[Step]:
    """The checked designs of a run, as it improved them. A marked run has none.

    Older records hold only the last design. Their traces count if wams priced them, as for its own methods.
    """
    if run.fault or run.objective is None:
        return []
    if run.found_after is not None:
        return [*run.earlier, Step(run.found_after, run.objective, run.observed_weight)]
    points = run.trace if run.method in METHODS else ()
    earlier = [Step(at.seconds, at.objective) for at in points if at.objective is not None]
    return [*earlier, Step(run.seconds, run.objective, run.observed_weight)]


def _distinct_names(instances: list[Instance]) -> dict[Instance, str]:
    """Tables are grouped by name, and two instances may differ only in what their names leave out."""
    names: dict[str, Instance] = {}
    for place, instance in enumerate(instances, start=1):
        name = instance.name
        while name in names:
            name += f" #{place}"
        names[name] = instance
    return {instance: name for name, instance in names.items()}


def _proved_bounds(runs: list[Run]) -> list[tuple[float, str]]:
    """Lower bounds, each with its method. Only the built-in methods' bounds count as proof."""
    return [(run.bound, run.method) for run in runs if run.method in METHODS and run.bound is not None]


def _reference(runs: list[Run], cheapest: float | None, known: Known | None) -> Reference:
    bounds = _proved_bounds(runs)
    candidates = [(max(bounds)[0], "this sweep")] if bounds else []
    candidates += [(known.bound, "best known")] if known else []
    for bound, source in candidates:
        if cheapest is not None and proves_optimal(bound, cheapest):
            return Reference(cheapest if cheapest >= bound * (1 - _TOLERANCE) else bound, "optimum", source)
    if candidates:
        return Reference(max(candidates)[0], "bound", max(candidates)[1])
    proved = any(run.method in METHODS and run.status == "infeasible" for run in runs)
    return Reference(None, "infeasible" if proved else "none")


def _confirmed(run: Run, cheapest: float | None, reference: Reference, weight_is_proved: bool) -> Run:
    # Under a budget a cost bound is for the heaviest designs, which the sweep may not have found.
    bound = run.bound if weight_is_proved else None
    claimed = run.objective if run.status == "optimal" else bound
    least_claimed = math.inf if run.status == "infeasible" else claimed or 0
    refuted = cheapest is not None and least_claimed > cheapest * (1 + _TOLERANCE)
    status = "unknown" if run.objective is None else "feasible"
    if refuted and not run.fault:
        claim = run.status if run.status in ("optimal", "infeasible") else f"a bound of {number(run.bound)}"
        message = f"claims {claim}, but a design of {number(cheapest)} passes the check"
        return replace(run, status=status, fault="false claim", message=message)
    is_confirmed = (
        reference.is_hit(run.objective, run.sori, run.observed_weight)
        if run.status == "optimal"
        else reference.kind == run.status
    )
    return run if is_confirmed else replace(run, status=status)


def _contradictions(runs: list[Run], known: Known | None) -> Iterator[str]:
    bounds = _proved_bounds(runs)
    designs = [(run.objective, run.method) for run in runs if run.objective is not None]
    if known:
        designs.append((known.objective, "the best-known values"))
        bounds.append((known.bound, "the best-known values"))
    if designs and bounds and min(designs)[0] < max(bounds)[0] * (1 - _TOLERANCE):
        (cost, finder), (bound, prover) = min(designs), max(bounds)
        yield (
            f"CONTRADICTION on {runs[0].instance.name}: a checked design from {finder} costs {cost:,.2f}, "
            f"below the bound of {bound:,.2f} from {prover}. Please report this."
        )


def _proved_soris(runs: list[Run], known: Known | None) -> list[tuple[int, str]]:
    """Each SORI that is proved to be the highest, with the source of that proof."""
    proofs = [run for run in runs if run.method in METHODS and run.status == "optimal"]
    proved = [(run.sori, "this sweep") for run in proofs if run.sori is not None]
    return proved + ([(known.sori, "best known")] if known and known.sori is not None else [])


def _highest_sori(runs: list[Run], known: Known | None, cost: float) -> int:
    """Among the checked designs that cost no more than `cost`."""
    designs = [each for each in (*runs, known) if each and each.objective is not None]
    return max((each.sori or 0 for each in designs if proves_optimal(cost, each.objective or 0)), default=0)


def _with_sori(reference: Reference, runs: list[Run], known: Known | None) -> Reference:
    """Until the SORI is proved too, the least cost is only a bound, and no run is a hit."""
    if reference.kind != "optimum":
        return reference
    if not (proved := _proved_soris(runs, known)):
        return replace(reference, kind="bound")
    sori, source = max(proved)
    return replace(reference, sori=sori, source=source)


def _sori_confirmed(run: Run, runs: list[Run], known: Known | None) -> Run:
    if run.status != "optimal" or run.fault or run.objective is None:
        return run
    if (highest := _highest_sori(runs, known, run.objective)) <= (run.sori or 0):
        return run
    message = f"claims optimal with a SORI of {run.sori}, but a design that costs no more has {highest}"
    return replace(run, status="feasible", fault="false claim", message=message)


def _sori_contradictions(runs: list[Run], known: Known | None) -> Iterator[str]:
    costs = [each.objective for each in (*runs, known) if each and each.objective is not None]
    if costs and (proved := _proved_soris(runs, known)):
        highest, (sori, source) = _highest_sori(runs, known, min(costs)), min(proved)
        if highest > sori:
            yield (
                f"CONTRADICTION on {runs[0].instance.name}: a checked design has a SORI of {highest}, "
                f"above the proved {sori} ({source}). Please report this."
            )
