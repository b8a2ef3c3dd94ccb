"""Checking the stored designs again, since a record is only a file that anybody can edit."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from experiments.store import Run, Step, Store, figures
from experiments.stream import Checked, Reported, checked
from instances.instance import BUNDLED_PLANS, Instance
from instances.known.best_known import best_known
from instances.load import is_grid_name
from wams.errors import InputError, counted, listed
from wams.problems.fingerprint import fingerprint
from wams.problems.problem import Problem
from wams.writing.formatting import number

FALSE_RECORD = "false record"
_TOLERANCE = 1e-9  # relative; the last digits of a derived length differ between platforms


@dataclass
class Recheck:
    """The runs with the checker's figures, and what could be checked."""

    runs: list[Run] = field(default_factory=list)
    passed: int = 0  # runs with a design
    failed: int = 0
    own_problems: list[str] = field(default_factory=list)  # the instances that only the folder defines
    missing_problems: list[str] = field(default_factory=list)

    def alarms(self) -> Iterator[str]:
        if self.failed:
            yield f"FALSE RECORDS: the checker refutes what is stored for {counted(self.failed, 'run')}."

    def sentences(self) -> Iterator[str]:
        if self.passed:
            yield (
                f"Each stored design of {counted(self.passed, 'run')} was checked and priced again. "
                "Times, bounds, proofs and the methods' names are as recorded, and cannot be checked."
            )
        if self.own_problems:
            names = listed(self.own_problems, 3)
            yield f"These are the folder's own problems, and not ones that wams has by name: {names}."
        if self.missing_problems:
            names = listed(self.missing_problems, 3)
            yield f"Not re-checkable, since the folder lacks the problem: {names}. Figures are as recorded."


def recheck(store: Store, runs: list[Run]) -> Recheck:
    by_instance = defaultdict(list)
    for run in runs:
        by_instance[run.instance].append(run)
    result = Recheck()
    for instance, its_runs in by_instance.items():
        key = Counter(run.problem for run in its_runs).most_common(1)[0][0]
        problem, is_named = _problem(store, instance, key)
        if problem is None:
            result.missing_problems.append(instance.name)
            result.runs += [replace(run, rechecked=False) for run in its_runs]
            continue
        if not is_named:
            result.own_problems.append(instance.name)
        seen: dict[str, Checked] = {}
        for run in its_runs:
            again = _rechecked(run, problem, seen) if run.problem == key else "it is for another problem"
            if isinstance(again, str):
                result.failed += 1
                again = _refuted(run, key, again)
            elif again.objective is not None:
                result.passed += 1
            result.runs.append(again)
    return result


def _problem(store: Store, instance: Instance, key: str) -> tuple[Problem | None, bool]:
    """The problem with this fingerprint, and whether wams has it by the instance's name.

    No path is followed, since the folder may be a stranger's.
    """
    stored, known = store.load_problem(key), best_known().get(key)
    if stored and known and known.instance == instance.name:
        return stored, True
    if is_grid_name(instance.grid) and instance.plan in (None, *BUNDLED_PLANS):
        with suppress(InputError):
            if fingerprint(named := instance.load()) == key:
                return named, True
    return stored, False


def _rechecked(run: Run, problem: Problem, seen: dict[str, Checked]) -> Run | str:
    """The run with the checker's figures, or what is wrong with its record."""
    if run.objective is None:
        return replace(run, observed_weight=None, sori=None, earlier=())
    last = Step(run.seconds, run.objective, run.observed_weight, run.pmus, run.links, run.channels)
    last = last._replace(telecom_links=run.telecom_links, backhauls=run.backhauls)
    for step in (*run.earlier, last):
        design = Reported(0, step.pmus, step.links or (), step.channels, step.telecom_links, step.backhauls)
        if (text := repr(design)) not in seen:
            seen[text] = checked(problem, design, None)
        verdict = seen[text].verdict
        if verdict is None:
            return f"its design fails the check: {seen[text].flaw}"
        if not math.isclose(step.objective, verdict.objective, rel_tol=_TOLERANCE):
            return f"it says {number(step.objective)}, but the design costs {number(verdict.objective)}"
        weight = verdict.observed_weight
        if step.observed_weight is not None and not math.isclose(step.observed_weight, weight):
            return f"it says {number(step.observed_weight)}, but the design observes {number(weight)}"
    assert verdict
    return replace(run, **figures(verdict))


def _refuted(run: Run, key: str, why: str) -> Run:
    """Nothing else that a false record says is believed."""
    kept = ("instance", "buses", "method", "seed", "limits", "seconds", "imported", "versions", "hardware")
    return Run(**{name: getattr(run, name) for name in kept}, problem=key, fault=FALSE_RECORD, message=why)
