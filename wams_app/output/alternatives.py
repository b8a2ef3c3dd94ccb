"""The alternatives of a result, as every output shows them."""

from collections.abc import Iterator

import numpy as np

from wams.designs.design import Design
from wams.ids import pair_names
from wams.problems.problem import Problem
from wams.solving.result import Placements, Result
from wams.writing.spreadsheets import Cell
from wams_app.output.lists import whole_list
from wams_app.output.summary import money_columns, offers_telecom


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


def alternative_rows(problem: Problem, result: Result, placements: Placements) -> Iterator[list[Cell]]:
    """A header, then a row for each placement. The first row's note says if the list is incomplete."""
    telecom = ["telecom_links", "backhauls"] if offers_telecom(problem) else []
    money, no_links = money_columns(problem), Design(())
    yield ["number", "objective", "pmus", "links", "channels", "note", *telecom, *money]
    for i, pmus in enumerate(placements):
        own = result.alternatives[i] if result.alternatives else result
        design = own.design if result.alternatives and own.design else no_links
        lists = [pmus, pair_names(design.links), pair_names(design.channels or ())]
        further = [pair_names(design.telecom_links), design.backhauls] if telecom else []
        yield [
            i + 1,
            own.objective,
            *map(whole_list, lists),
            "" if i else caveat(placements),
            *map(whole_list, further),
            # Optimal placements share their total, but need not share its parts.
            *(
                getattr(own.bill, name) if result.alternatives or name == "currency" else None
                for name in money
            ),
        ]
