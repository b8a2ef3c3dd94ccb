"""Optima from a separate solver, for tests and benchmarks to compare with."""

from typing import NamedTuple

from instances.bundled import data_table
from instances.instance import Instance
from instances.known.published import instance_of


def reference_optima() -> dict[Instance, int]:
    return {instance_of(row): int(row["optimum"]) for row in data_table("reference_optima.csv")}


def reference_variants() -> dict[Instance, tuple[int, int | None]]:
    """For problems beyond the paper's: the optimum and, where redundancy is preferred, the highest SORI."""
    return {
        instance_of(row): (int(row["optimum"]), int(row["sori"]) if row["sori"] else None)
        for row in data_table("reference_variants.csv")
    }


def reference_planning() -> dict[Instance, tuple[int, int | None]]:
    """For substations, budgets and rings: the optimum and, under a budget, the weight that it observes."""
    return {
        instance_of(row): (int(row["optimum"]), int(row["observed"]) if row["observed"] else None)
        for row in data_table("reference_planning.csv")
    }


class ReferencePlan(NamedTuple):
    kind: str
    instance: Instance  # without the plan
    plan: str  # the text of a plan file
    optimum: int


def reference_requirements() -> list[ReferencePlan]:
    """For scope, mandates, scenarios and telecom. Most of these problems have a plan of their own."""
    return [
        ReferencePlan(
            row["kind"], instance_of(row), row["plan_lines"].replace("; ", "\n"), int(row["optimum"])
        )
        for row in data_table("reference_requirements.csv")
    ]
