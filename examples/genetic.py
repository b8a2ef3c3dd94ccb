"""A genetic algorithm on pymoo (pip install pymoo): wams run --methods exact,examples.genetic:genetic"""

import math
import time

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling

from wams import Evaluator, Limits, Problem

POPULATION = 100
GENERATIONS = 200  # if there is no limit
FLIPS = 4  # how many buses a mutation changes, on average


class Placement(PymooProblem):
    """A chromosome has a bit for each bus. It is repaired before it is scored, so it needs no constraint."""

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(n_var=len(evaluator.problem.grid.buses), n_obj=1, xl=0, xu=1, vtype=bool)
        self.evaluator = evaluator

    def _evaluate(self, population: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        out["F"] = self.evaluator.evaluate(population).cost


class MakeFeasible(Repair):
    """Add the PMUs that a chromosome lacks, and drop those that it does not need."""

    def _do(self, problem: Placement, population: np.ndarray, **kwargs: object) -> np.ndarray:
        return problem.evaluator.repair(population, minimal=True)


def genetic(problem: Problem, limits: Limits) -> list[int | str]:
    """The buses with a PMU in the best chromosome. An iteration is a generation."""
    deadline = time.monotonic() + (limits.time_limit or math.inf)
    generations = limits.iterations or (math.inf if limits.time_limit else GENERATIONS)
    buses = problem.grid.buses
    algorithm = GA(
        pop_size=POPULATION,
        sampling=BinaryRandomSampling(),
        crossover=UniformCrossover(),
        mutation=BitflipMutation(prob_var=min(FLIPS / len(buses), 0.5)),
        repair=MakeFeasible(),
    )
    # On a small grid most children are duplicates, and pymoo would try a hundred times to replace them.
    algorithm.mating.n_max_iterations = 1
    algorithm.setup(Placement(Evaluator(problem)), seed=limits.seed, termination=NoTermination())
    done, best = 0, math.inf
    while True:
        started = time.monotonic()
        algorithm.next()
        if algorithm.opt[0].F[0] < best:
            best = algorithm.opt[0].F[0]
            limits.on_progress(algorithm.opt[0].X)
        done, now = done + 1, time.monotonic()
        if done >= generations or now + (now - started) > deadline:  # another would end too late
            return [buses[i] for i in np.flatnonzero(algorithm.opt[0].X)]
