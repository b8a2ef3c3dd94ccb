"""What a sweep's runs on one problem with a budget show about its observed weight."""

from collections.abc import Iterator
from dataclasses import replace

from experiments.methods import METHODS
from experiments.store import Run
from wams.solving.result import outweighs
from wams.writing.formatting import number

_STORED_ROUNDING = 1e-13  # relative; version 0.2.0 did not add up weights exactly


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
