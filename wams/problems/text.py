"""A problem as the text of a `.wams` file, which a few lines of any language can read."""

from collections.abc import Iterator

import numpy as np

from wams.arrays import Floats, Mask
from wams.errors import InputError
from wams.problems.features import BASIC, first_unsupported
from wams.problems.problem import Problem

SUFFIX = ".wams"
FORMAT = 1


def require_text_form(problem: Problem, kind: str = f"a {SUFFIX} file") -> None:
    """Refuse a problem that the format cannot hold."""
    if feature := first_unsupported(problem.features, BASIC):
        raise InputError(f"{kind} cannot hold {feature}")
    for bus in problem.grid.nodes:
        if isinstance(bus, str) and bus.splitlines() != [bus]:
            raise InputError(f"{kind} cannot hold the bus id {bus!r}, which is not one line")


def problem_text(problem: Problem) -> str:
    """Node v of the grid is node v + 1 of the file, and the corridors keep their order."""
    require_text_form(problem)
    grid = problem.grid
    lines = [
        f"c {' '.join(problem.describe().split())}",
        f"p wams {FORMAT} {grid.size} {len(grid.ends)}",
        f"o zib {problem.rule if problem.has_equation.any() else problem.zib}",  # meters need a rule too
        f"o contingency {problem.contingency}",
        f"o fibre {'tree' if problem.has_fibre else 'none'}",
    ]
    node_flags = _flags(
        z=problem.has_equation,
        f=~problem.allowed,
        i=problem.installed,
        c=problem.critical,
        r=problem.must_reach,
        s=~grid.is_bus,
    )
    prices = _exact(np.where(grid.is_bus, problem.pmu_price, 0.0)), _exact(problem.switch_price)
    for node, fields in enumerate(zip(*prices, node_flags, map(str, grid.nodes), strict=True), start=1):
        lines.append(f"n {node} {' '.join(fields)}")
    corridor_flags = _flags(x=problem.can_fail, m=problem.has_flow_meter)
    corridors = zip((grid.ends + 1).tolist(), _exact(problem.link_price), corridor_flags, strict=True)
    lines += [f"e {u} {v} {price} {flags}" for (u, v), price, flags in corridors]
    return "\n".join(lines) + "\n"


def _exact(prices: Floats) -> Iterator[str]:
    """The shortest decimals that read back as the same doubles."""
    return (repr(price).removesuffix(".0") for price in prices.tolist())


def _flags(**masks: Mask) -> Iterator[str]:
    for row in np.column_stack(list(masks.values())).tolist():
        yield "".join(letter for letter, is_set in zip(masks, row, strict=True) if is_set) or "-"
