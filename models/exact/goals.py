"""The goals of a variant, in their order: the weight under a budget, then the cost, then the SORI.

Each is sought only among the designs that are best in the goals before it.
"""

import math

import numpy as np

from models.exact.variants import Goal, VariantModel
from models.mip.constraints import Constraint
from models.scaling import weight_unit
from wams.arrays import Floats
from wams.search import least_gain, price_step

_ROUNDING = 1e-12


def maximise_weight(model: VariantModel) -> None:
    search, unit = model.search, weight_unit(model.search.problem)
    step = price_step(search.problem.weight)

    def cutoff() -> float:
        return (
            -(search.weight + max(least_gain(search.weight, step), 1e-9 * unit)) / unit
            if search.best
            else 1.0
        )

    def prove(bound: float) -> None:
        most = math.floor(1e-4 - bound * unit / step) * step if step and bound < cutoff() else -bound * unit
        search.weight_bound = min(search.weight_bound, search.weight if bound >= cutoff() else most)
        if bound >= cutoff() and not search.best:
            search.prove(math.inf)

    assert search.problem.budget is not None
    model.solve(
        Goal(-model.weight() / unit, 0.0, cutoff, prove), _costs_at_most(model, search.problem.budget)
    )


def minimise_cost(model: VariantModel) -> None:
    search, scale = model.search, model.scale

    def cutoff() -> float:
        return min(search.cutoff / scale.unit, model.offset + model.cost.sum() + 1)

    def prove(bound: float) -> None:
        search.prove(scale.trusted(search.objective if bound >= cutoff() else bound * scale.unit))

    model.solve(Goal(model.cost, model.offset, cutoff, prove), *_keeps_the_weight(model))


def maximise_sori(model: VariantModel) -> None:
    search, (gains, constant) = model.search, model.sori()

    def cutoff() -> float:
        return -search.sori - 0.999

    def prove(bound: float) -> None:
        search.sori_bound = min(
            search.sori_bound, search.sori if bound >= cutoff() else math.floor(1e-4 - bound)
        )

    model.solve(
        Goal(-gains, -constant, cutoff, prove),
        _costs_at_most(model, search.objective),
        *_keeps_the_weight(model),
    )


def _costs_at_most(model: VariantModel, money: float) -> Constraint:
    """A count stays an integer, so that cuts can be derived from it."""
    most = money * (1 + _ROUNDING) if model.search.problem.costs else math.floor(money)
    return _terms(-model.cost), model.offset - most / model.scale.unit


def _keeps_the_weight(model: VariantModel) -> list[Constraint]:
    unit = weight_unit(model.search.problem)
    return [(_terms(model.weight() / unit), model.search.weight / unit)] if model.search.weight else []


def _terms(coefficients: Floats) -> dict[int, float]:
    used = np.flatnonzero(coefficients)
    return dict(zip(used.tolist(), coefficients[used].tolist(), strict=True))
