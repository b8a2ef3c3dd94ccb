"""Judging a row under each ZIB rule."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from experiments.audit.readings import Reading, other_readings
from experiments.methods import solve
from instances.instance import Instance
from models.exact.given_pmus import cheapest_tree
from wams.checker.verdict import Verdict, check
from wams.errors import InputError, listed
from wams.ids import BusId
from wams.problems.problem import ZIB_RULES, Problem
from wams.solving.result import Limits, Result
from wams.writing.formatting import number


@dataclass(frozen=True)
class Outcome:
    """A row under one rule."""

    verdict: Verdict | None  # None without a placement
    cheapest: Result
    best_sori: int | None  # the highest among the optimal designs, if it is proved
    claim_is_too_low: bool

    @property
    def passes(self) -> bool:
        return self.verdict is not None and self.verdict.feasible

    @property
    def optimum(self) -> float | None:
        """None unless it is proved."""
        return self.cheapest.objective if self.cheapest.status == "optimal" else None

    @property
    def excess(self) -> float | None:
        if self.verdict is None or not self.passes or self.optimum is None:
            return None
        return round(self.verdict.objective - self.optimum, 6)


@dataclass(frozen=True)
class Audit:
    reading: Reading
    outcomes: dict[str, Outcome]  # by rule
    skipped: dict[str, str]  # by rule, why the problem cannot be stated with it
    hints: tuple[str, ...] = ()

    @property
    def passes_under(self) -> list[str]:
        return [rule for rule, outcome in self.outcomes.items() if outcome.passes]

    @property
    def held_to(self) -> dict[str, Outcome]:
        """The rule that the paper states. If it states none, any will do."""
        stated = self.reading.entry.rule
        return {stated: self.outcomes[stated]} if stated else self.outcomes

    @property
    def cut_off(self) -> tuple[BusId, ...]:
        verdict = next(iter(self.held_to.values())).verdict
        return verdict.cut_off if verdict else ()

    @property
    def placement_fails(self) -> bool:
        return bool(self.reading.entry.pmus) and not any(each.passes for each in self.held_to.values())

    @property
    def claim_fails(self) -> bool:
        return all(each.claim_is_too_low for each in self.held_to.values())

    def findings(self) -> Iterator[str]:
        """What is wrong with the row, in sentences."""
        entry, problem, pmus = self.reading.entry, self.reading.problem, self.reading.pmus
        rules = f"the rule {entry.rule}" if entry.rule else "every rule"
        if self.reading.unreadable:
            yield f"The placement cannot be checked as printed: {self.reading.unreadable}."
        elif self.placement_fails:
            yield f"The placement fails under {rules}."
        if entry.claimed is not None and self.claim_fails:
            yield f"The claimed {number(entry.claimed)} is {self._why_too_low()} under {rules}."
        if twice := [bus for bus, times in Counter(pmus).items() if times > problem.pmus_per_bus]:
            yield f"The list repeats {listed(twice)}."
        counts = (len(pmus), len(set(pmus) - set(problem.plan.installed)))
        if pmus and problem.costs is None and entry.claimed is not None and entry.claimed not in counts:
            yield f"The claim is {number(entry.claimed)}, but the list has {len(pmus):,}."

    def _why_too_low(self) -> str:
        possible = [each for each in self.held_to.values() if each.cheapest.status != "infeasible"]
        if not possible:
            return "impossible: no design exists"
        lowest = min(possible, key=lambda each: each.cheapest.bound or 0)
        if lowest.optimum is None:
            return f"below the proved bound, {number(lowest.cheapest.bound)},"
        return (
            f"below the proved optimum, {number(lowest.optimum)}{'' if len(possible) == 1 else ' or more'},"
        )


class Auditor:
    """It solves each problem once, however many rows state it. The time limit is for each solve."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._solved: dict[Instance, Result] = {}

    def audit(self, reading: Reading) -> Audit:
        audit = self._judge(reading, with_sori=True)
        if not audit.placement_fails and not audit.claim_fails:
            return audit
        hints = [_hint(cause, audit, self._judge(other)) for cause, other in other_readings(reading)]
        return replace(audit, hints=tuple(filter(None, hints)))

    def _judge(self, reading: Reading, with_sori: bool = False) -> Audit:
        outcomes, skipped = {}, {}
        for rule in ZIB_RULES:
            try:
                problem = reading.problem.replace(zib=rule, prefer=None)
            except InputError as error:
                skipped[rule] = str(error)
                continue
            verdict = best_sori = None
            if reading.pmus:
                verdict = check(problem, cheapest_tree(problem, dict.fromkeys(reading.pmus), self._limits))
            cheapest = self._solve(reading.instance, problem)
            if with_sori and cheapest.status == "optimal":
                best = self._solve(reading.instance, problem.replace(prefer="redundancy"))
                best_sori = best.sori if best.status == "optimal" else None
            outcomes[rule] = Outcome(
                verdict, cheapest, best_sori, _is_too_low(reading.entry.claimed, cheapest)
            )
        return Audit(reading, outcomes, skipped)

    def _solve(self, instance: Instance, problem: Problem) -> Result:
        key = replace(instance, zib=problem.zib, prefer=problem.prefer)
        if key not in self._solved:
            self._solved[key] = solve(problem, time_limit=self._limits.time_limit)
        if self._solved[key].interrupted:
            raise KeyboardInterrupt
        return self._solved[key]


def _is_too_low(claimed: float | None, cheapest: Result) -> bool:
    """A paper rounds a cost, so the bound is rounded to the claim's last digit before they are compared."""
    if cheapest.status == "infeasible":
        return claimed is not None
    if claimed is None or cheapest.bound is None:
        return False
    decimals = len(f"{claimed:f}".rstrip("0").partition(".")[2])
    return claimed < round(cheapest.bound, decimals)


def _hint(cause: str, printed: Audit, other: Audit) -> str:
    """What another reading of the row mends. Empty if it mends nothing."""
    mended, claimed = [], printed.reading.entry.claimed
    if printed.placement_fails and not other.placement_fails:
        mended.append(f"the placement works under {listed(other.passes_under)}")
    if printed.claim_fails and not other.claim_fails:
        reached = [
            f"{number(each.optimum)} under {rule}"
            for rule, each in other.held_to.items()
            if each.optimum is not None and not each.claim_is_too_low
        ]
        if reached:
            mended.append(f"the claimed {number(claimed)} can be reached: the optimum is {listed(reached)}")
    return f"With {cause}, {', and '.join(mended)}." if mended else ""
