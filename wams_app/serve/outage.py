"""What goes dark if some corridors are out, before the design is changed to cope with it."""

from typing import NamedTuple

from wams.checker.fibre import cut_off
from wams.checker.observability import Loss, Observer
from wams.checker.verdict import as_built
from wams.designs.design import Design, IndexedDesign
from wams.errors import counted
from wams.problems.problem import Problem
from wams_app.output.lists import corridor_name, short_list


class Outage(NamedTuple):
    text: str
    fibre_text: str  # empty unless the design has fibre along those corridors
    dark: list[int]  # nodes


def outage_of(problem: Problem, design: Design, corridors: list[int]) -> Outage:
    grid, built = problem.grid, as_built(problem, design)
    normally_open = grid.corridor_mask(grid.open_lines).nonzero()[0].tolist()
    already = _dark(problem, built, normally_open)
    dark = sorted(_dark(problem, built, [*normally_open, *corridors]) - already)
    out = short_list([corridor_name(grid, e) for e in corridors])
    buses = counted(len(dark), "bus") if dark else "no bus"
    text, fibre_text = f"With {out} out and no new design, {buses} would go dark.", ""
    if built.links[corridors].any():
        fibre_text = "The fibre there is taken to keep working."
        if problem.plan.control_centre is not None:
            links = built.links.copy()
            links[corridors] = False
            lost = cut_off(problem, built._replace(links=links)) & ~cut_off(problem, built)
            worse = _dark(problem, built._replace(pmus=built.pmus & ~lost), [*normally_open, *corridors])
            fibre_text += (
                f" If it is cut too, the control centre loses {counted(len(worse - already), 'bus')}."
            )
    return Outage(text, fibre_text, dark)


def _dark(problem: Problem, design: IndexedDesign, corridors: list[int]) -> set[int]:
    observer = Observer(problem, design)
    return observer.dark | observer.dark_without(Loss(corridors=corridors))
