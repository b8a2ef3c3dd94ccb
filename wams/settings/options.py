"""The options of a problem, as they are typed on the command line or in a suite.

This is the one list of them. The flags, the keys of a suite, a result's JSON, a problem's fingerprint and
`Problem.replace` all follow from it. Nothing heavy is imported here, so that `wams --help` answers at once.
"""

from dataclasses import dataclass, field, fields
from typing import Any


def option(metavar: str, explanation: str, default: object = None) -> Any:
    """A field that is also a flag. `metavar` and `explanation` are shown by `--help`."""
    return field(default=default, metadata={"metavar": metavar, "help": explanation})


@dataclass(frozen=True, kw_only=True)
class Options:
    """`Problem` has a keyword and an attribute for each field."""

    costs: str | None = option("A|B", "The paper's prices. Without any, PMUs are counted.")
    zib: str = option("RULE", "none (default), propagation, sequential or simultaneous.", "none")
    contingency: str | None = option("KIND", "none (default), pmu-loss, branch-outage or n-1.")
    outages: str | None = option("2-4,2-6", "Only these corridors fail, one at a time.")
    plan: str | None = option("FILE.toml", "Your own constraints and prices.")
    zibs: str | None = option("1,2,5|all", "The zero-injection buses, in the place of the grid's.")
    channels: int | None = option("K", "A PMU measures at most this many corridors.")
    pmus_per_bus: int = option("N", "With --channels, the most PMUs at one bus. Default: 1.", 1)
    prefer: str | None = option("redundancy", "Among the optimal designs, find one with the highest SORI.")
    substations: str | None = option("file|transformers", "Pay for sites and lay fibre by substation.")
    budget: str | None = option(
        "X", "Observe the most for this much money, or this many PMUs. solve takes a list."
    )
    fibre: str = option("tree|ring", "A ring survives the cut of any one link. Default: tree.", "tree")


@dataclass(frozen=True, kw_only=True)
class GridOptions:
    """The keywords of `load_grid`."""

    total_km: float | None = option("KM", "Derive lengths from impedances, adding up to this.")
    length_unit: str | None = option("km|m|mi|ft", "The unit of the file's lengths or plane coordinates.")
    open_lines: str | None = option("drop|keep", "Keep a feeder's open lines, for scenarios to switch.")


OPTION_NAMES = tuple(entry.name for entry in fields(Options))
FLAG_FIELDS = (*fields(Options), *fields(GridOptions))
