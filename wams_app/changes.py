"""Changes that the command makes to a problem: another price, and what is built already."""

import logging
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from wams.designs.design import Design, IndexedDesign
from wams.errors import InputError, choose, counted
from wams.ids import BusId, Corridor, bus_ids
from wams.problems.problem import Problem
from wams.settings.costs import Costs
from wams.settings.plan import YEARLY_KEYS
from wams.settings.requirements import Link
from wams_app.output.documents import Document, design_in, read_design
from wams_app.output.sensitivity import Variation


def parse_variations(texts: Iterable[str]) -> list[Variation]:
    """The prices as given, and then each that a text like "switch=0.5,2" asks for."""
    variations = [Variation()]
    for text in texts:
        key, _, numbers = text.partition("=")
        try:
            factors = [float(each) for each in numbers.split(",")]
        except ValueError:
            factors = []
        if not factors or not all(0 <= factor < math.inf for factor in factors):
            raise InputError(
                f"--vary takes a price and factors from 0, like fibre_per_km=0.7,1.3, not {text!r}"
            )
        price = choose("price to vary", key, [*YEARLY_KEYS, "link"])
        variations += [Variation(price, factor) for factor in factors]
    return list(dict.fromkeys(variations))


def varied(problem: Problem, variation: Variation) -> Problem:
    """The factor also applies to the item's yearly cost, and to its prices by bus."""
    (key, factor), plan, costs = variation, problem.plan, problem.costs
    if key is None:
        return problem
    if costs is None:
        raise InputError("--vary needs prices; give `costs` or a plan with [costs]")
    changes: dict[str, Any] = {}
    if key == "link" and any(each.price or each.yearly for each in plan.link):
        changes["link"] = [
            replace(each, price=each.price * factor, yearly=each.yearly * factor) for each in plan.link
        ]
    if (table := {"pmu": "pmu_cost", "backhaul": "backhaul"}.get(key)) and any(getattr(plan, table).values()):
        changes[table] = {bus: price * factor for bus, price in getattr(plan, table).items()}
    if yearly := plan.yearly_costs.get(key):
        changes["yearly_costs"] = {**plan.yearly_costs, key: yearly * factor}
    if price := getattr(costs, key, None):
        costs = replace(costs, **{key: price * factor})
    elif not changes:
        raise InputError(f"--vary {key} would change nothing, since this problem has no such price")
    return _changed(problem, costs, changes)


def with_built(problem: Problem, source: str) -> Problem:
    """`source` is a design's file, or like "design.json:2" for its first two stages."""
    staged = re.fullmatch(r"(.+):([0-9]{1,9})", source)
    path = Path(staged[1] if staged else source)
    _, document = read_design(path)
    if document.get("status") in ("infeasible", "unknown"):
        raise InputError(f"{path} holds no design: its status is {document['status']}")
    part = _first_stages(path, document, int(staged[2])) if staged else document
    design, switches = design_in(part, path), part.get("switch_buses")
    if switches is None:  # an older file only counts its switches
        ends = [bus for link in design.links + design.telecom_links for bus in link]
        switches = [] if document.get("switches") == 0 else [*design.pmus, *design.backhauls, *ends]
    try:
        problem = _paid_for(problem, design, switches)
    except InputError as error:
        raise InputError(f"--built {path}: {error}") from None
    if problem.pmus_per_bus > 1 and document.get("devices", 0) not in (0, len(document["pmus"])):
        logging.getLogger("wams").warning(
            "%s has several PMUs at a bus. Their channels count, but for `pmus_per_bus` they are one.",
            path,
        )
    return problem


def _first_stages(path: Path, document: Document, count: int) -> Document:
    """What they build, as one design."""
    stages = document.get("stages")
    if not isinstance(stages, list) or not all(isinstance(stage, dict) for stage in stages):
        raise InputError(f"{path} has no stages; solve with `stages` to get them")
    if not 1 <= count <= len(stages):
        raise InputError(f"{path} has {counted(len(stages), 'stage')}, and no stage {count}")
    built: Document = {}
    for stage in stages[:count]:
        design_in(stage, path)  # it refuses a damaged one
        for key, items in stage.items():
            if isinstance(items, list):
                built[key] = built.get(key, []) + items
    return built | {"pmus": _united([], bus_ids("pmus", built.get("pmus", [])))}  # a bus can get several PMUs


def _paid_for(problem: Problem, design: Design, switches: list[BusId]) -> Problem:
    grid, plan, costs = problem.grid, problem.plan, problem.costs
    built = IndexedDesign.of(grid, design)
    design = replace(built.with_ids(grid), telecom_links=design.telecom_links, backhauls=design.backhauls)
    changes: dict[str, Any] = {"installed": _united(plan.installed, design.pmus)}
    if design.channels is not None:
        changes["installed_channels"] = _installed_channels(problem, design.pmus, design.channels)
    if problem.has_fibre:
        changes["existing_fibre"] = _united(plan.existing_fibre, design.links)
        changes["link"] = _free_links(problem, design.telecom_links)
        changes["backhaul"] = {**plan.backhaul, **{grid.nodes[grid.node(bus)]: 0 for bus in design.backhauls}}
    if problem.unit_prices.switch:
        at_buses = (grid.mask(switches) & grid.is_bus).nonzero()[0].tolist()
        changes["existing_switches"] = _united(plan.existing_switches, grid.ids(at_buses))
    if design.backhauls and costs and costs.backhaul is None and problem.unit_prices.backhaul is not None:
        # Backhauls with only a yearly cost must stay on offer, now that the plan lists some.
        costs = replace(costs, backhaul=0)
    return _changed(problem, costs, changes)


def _changed(problem: Problem, costs: Costs | None, changes: dict[str, Any]) -> Problem:
    plan = replace(problem.plan, costs=problem.plan.costs and costs, **changes)
    changed = problem.replace(costs=costs, plan=plan)
    vars(changed)["selections"] = problem.selections  # this plan lists the buses that they chose
    return changed


def _united(old: Iterable[Any], new: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys([*old, *new]))


def _installed_channels(
    problem: Problem, pmus: tuple[BusId, ...], channels: tuple[Corridor, ...]
) -> dict[BusId, list[BusId]]:
    plan = problem.plan
    if problem.channels is None:
        raise InputError("its PMUs have a limit on channels; give `channels` here too")
    far_ends: dict[BusId, list[BusId]] = {
        bus: [] for bus in pmus if not problem.installed[problem.grid.node(bus)]
    }
    far_ends |= {bus: [*ends] for bus, ends in plan.installed_channels.items()}
    for bus, far_end in channels:
        if bus in far_ends:  # any other installed PMU measures all its corridors
            far_ends[bus] = _united(far_ends[bus], [far_end])
    return far_ends


def _free_links(problem: Problem, bought: tuple[Corridor, ...]) -> list[Link]:
    """Of several links between two buses the cheapest is meant. One that is no longer on offer is added."""
    plan, node = problem.plan, problem.grid.node
    others, free = sorted(plan.link, key=lambda each: each.price + plan.annuity * each.yearly), []
    for ends in bought:
        link = next((each for each in others if {*map(node, each.ends)} == {*map(node, ends)}), None)
        if link is not None:
            others.remove(link)
        free.append(Link(ends, 0, name=link.name if link else ""))
    return [*free, *others] if bought else [*plan.link]
