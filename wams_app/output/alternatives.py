"""The alternatives of a result, as every output shows them."""

from collections.abc import Iterator

import numpy as np

from wams.ids import pair_names
from wams.problems.problem import Problem
from wams.solving.result import Placements, Result
from wams.writing.spreadsheets import Cell


def placements_of(problem: Problem, result: Result) -> Placements | None:
    """The placements of either kind of alternatives. None if none were asked for, or there is no design."""
    if not result.alternatives:
        return result.optimal_placements
    grid = problem.grid
    masks = [grid.mask(each.design.pmus)[grid.is_bus] for each in result.alternatives if each.design]
    unproved = "" if result.alternatives[-1].status == "optimal" else "its last entry is not proved"
    return Placements(grid.buses, np.array(masks), result.message or unproved)


def caveat(placements: Placements) -> str:
    """A sentence if the list may lack some."""
    return f"The list is incomplete: {placements.incomplete}." if placements.incomplete else ""


def alternative_rows(result: Result, placements: Placements) -> Iterator[list[Cell]]:
    """A header, then a row for each placement. The first row's note says if the list is incomplete."""
    yield ["number", "objective", "pmus", "links", "channels", "note"]
    for i, pmus in enumerate(placements):
        own = result.alternatives[i] if result.alternatives else None
        links = channels = ""
        if own and own.design:
            links = ", ".join(pair_names(own.design.links))
            channels = ", ".join(pair_names(own.design.channels or ()))
        note = "" if i else caveat(placements)
        yield [i + 1, (own or result).objective, ", ".join(map(str, pmus)), links, channels, note]
