"""The JSON that the commands print, and the designs that they read back."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from experiments.versions import versions
from instances.readers.text import read_text
from wams.checker.explanation import Sighting, compliance
from wams.checker.rank import Rank
from wams.checker.verdict import Verdict, as_built
from wams.designs.design import Design
from wams.designs.pricing import Bill, breakdown, tree_nodes
from wams.errors import InputError
from wams.grids.grid import Grid
from wams.problems.problem import Problem
from wams.settings.costs import Costs
from wams.settings.options import OPTION_NAMES
from wams.settings.plan import Plan
from wams.solving.result import MODEL_FIGURES, Result
from wams.writing.flags import with_flags
from wams_app.output.alternatives import caveat, placements_of
from wams_app.output.planning import planning_document
from wams_app.output.reach import Islands, cut_off_pmus, longest_path
from wams_app.output.summary import currency_of, offers_telecom
from wams_app.output.weak_points import weak_points_document

Document = dict[str, Any]

# A design has the lowest format that holds it. A reader of format 1 would let PMUs with channels measure
# every corridor, and one of format 2 would miss telecom links and backhauls.
DESIGN_FORMATS = (1, 2, 3)


def problem_document(problem: Problem) -> Document:
    unset = vars(Plan())
    plan = {key: value for key, value in asdict(problem.plan).items() if value != unset[key]}
    if plan.get("zero_injection") == ():  # stored designs lack it then
        del plan["zero_injection"]
    if problem.plan.costs:
        plan["costs"] = _prices_document(problem.plan.costs)
    return {
        "grid": problem.grid.name,
        **problem.options,
        "costs": problem.costs_name,
        "prices": _prices_document(problem.costs) if problem.costs else None,
        "plan": plan,
        **_reading_document(problem.grid),
    }


def _prices_document(costs: Costs) -> Document:
    return {name: price for name, price in asdict(costs).items() if price is not None}


def _reading_document(grid: Grid) -> Document:
    """What the reader made of the grid's file."""
    return {
        "islands": grid.n_islands,
        "length_source": grid.length_source and with_flags(grid.length_source),
        "notes": [with_flags(note) for note in grid.notes],
    }


def _bill_document(problem: Problem, bill: Bill | None) -> Document:
    if bill is None:
        return {"devices": 0, "switches": 0, "fibre_km": 0.0, "breakdown": None}
    parts = {part.lower(): cost for part, cost in breakdown(bill).items()}
    if not offers_telecom(problem):
        del parts["telecom"]
    return {"devices": bill.devices, "switches": bill.switches, "fibre_km": bill.fibre_km, "breakdown": parts}


def _design_document(design: Design) -> Document:
    return {
        "format": 3 if design.telecom_links or design.backhauls else 1 if design.channels is None else 2,
        "pmus": design.pmus,
        "links": design.links,
        "channels": design.channels,
    }


def _requirements_document(problem: Problem, design: Design | None, bill: Bill | None) -> Document:
    switches = [] if design is None else tree_nodes(problem, as_built(problem, design)).nonzero()[0].tolist()
    return {
        "telecom_links": design.telecom_links if design else (),
        "backhauls": design.backhauls if design else (),
        "switch_buses": problem.grid.ids(v for v in switches if problem.grid.is_bus[v]),
        "capital_cost": bill.capital_cost if bill and problem.costs else None,
        "yearly_cost": bill.yearly_cost if bill and problem.costs else None,
        "currency": currency_of(problem) or None,
        "compliance": [each._asdict() for each in compliance(problem, design)] if design else [],
        "selections": [
            dict(zip(("key", "selector", "chosen"), each, strict=True)) for each in problem.selections
        ],
    }


def _sighting_document(problem: Problem, sighting: Sighting) -> Document:
    has_scope = problem.plan.observe is not None
    return {key: value for key, value in vars(sighting).items() if key != "in_scope" or has_scope}


def _reach_document(problem: Problem, design: Design, outcome: Result | Verdict) -> Document:
    path = longest_path(problem, design)
    return {
        "observed_weight": outcome.observed_weight,
        "unobserved": outcome.unobserved,
        "exposed_links": outcome.exposed_links,
        "longest_path": path and path._asdict(),
    }


def _alternatives_document(problem: Problem, result: Result) -> Document:
    placements = placements_of(problem, result)
    if placements is None:
        return {"alternatives": None, "optimal_placements": None}
    alternatives = [
        {"status": each.status, "objective": each.objective, "sori": each.sori}
        | _design_document(each.design)
        | _reach_document(problem, each.design, each)
        | _bill_document(problem, each.bill)
        | {"cut_off": cut_off_pmus(problem, each.design)}
        | _requirements_document(problem, each.design, each.bill)
        for each in result.alternatives
        if each.design
    ]
    return {
        "alternatives": alternatives or None,
        "optimal_placements": None if alternatives else len(placements),
        "in_all": placements.in_all if placements else (),
        "in_none": placements.in_none if placements else (),
        "complete": not placements.incomplete,
        "message": caveat(placements),
    }


def result_document(problem: Problem, result: Result) -> Document:
    design, names = result.design or Design(()), problem.grid.bus_names
    return {
        **_design_document(design),
        "status": result.status,
        "objective": result.objective,
        "bound": result.bound,
        "gap": result.gap,
        "seconds": result.seconds,
        "sori": result.sori,
        **_reach_document(problem, design, result),
        "weight_bound": result.weight_bound,
        "bus_names": {bus: names[bus] for bus in design.pmus if bus in names},
        **_bill_document(problem, result.bill),
        "message": result.message,
        **_alternatives_document(problem, result),
        **planning_document(result),
        "interrupted": result.interrupted,
        "problem": problem_document(problem),
        "method": result.method,
        "seed": result.seed,
        "versions": versions(),
        "trace": result.trace,
        "cut_off": cut_off_pmus(problem, result.design),
        **{name: getattr(result, name) for name in MODEL_FIGURES},
        **_requirements_document(problem, result.design, result.bill),
        **weak_points_document(problem, result.weak_points),
    }


def verdict_document(
    problem: Problem, design: Design, verdict: Verdict, sightings: list[Sighting], rank: Rank | None
) -> Document:
    return {
        "feasible": verdict.feasible,
        **_reach_document(problem, design, verdict),
        "violations": [asdict(violation) for violation in verdict.violations],
        "objective": verdict.objective,
        "sori": verdict.sori,
        **_design_document(design),
        **_bill_document(problem, verdict.bill),
        **({"observed": [_sighting_document(problem, each) for each in sightings]} if sightings else {}),
        **({"rank": rank.rank, "undetermined": rank.undetermined} if rank else {}),
        "problem": problem_document(problem),
        **_requirements_document(problem, design, verdict.bill),
    }


def islands_document(grid: Grid, islands: Islands) -> Document:
    return {"observed_share": sum(map(len, islands)) / len(grid.buses), "observable_islands": islands}


def grid_document(grid: Grid) -> Document:
    between_buses = grid.is_bus[grid.ends].all(axis=1)
    return {
        "name": grid.name,
        "buses": len(grid.buses),
        "branches": int(grid.circuits[between_buses].sum()),
        "corridors": int(between_buses.sum()),
        "three_winding_transformers": len(grid.star_points),
        "zero_injection": grid.zero_injection,
        "corridor_km": None if grid.km is None else float(grid.km.sum()),
        **_reading_document(grid),
        "substations": len(set(grid.substations.values())),
        "installed": grid.plan.installed,
        "forbidden": grid.plan.forbidden,
        "existing_fibre": grid.plan.existing_fibre,
    }


def other_options(stored: object, problem: Problem) -> list[str]:
    """How the problem that a design's file names differs from `problem`, in a few words for each option."""
    current = json.loads(json.dumps(problem_document(problem)))
    if not isinstance(stored, dict):
        return []
    compared = ["grid", *OPTION_NAMES]
    if isinstance(stored.get("prices"), dict):  # a file that predates the site price paid none
        stored = stored | {"prices": {"site": 0} | stored["prices"]}
    if isinstance(plan := stored.get("plan"), dict) and isinstance(plan.get("costs"), dict):
        stored = stored | {"plan": plan | {"costs": {"site": 0} | plan["costs"]}}
    if stored.get("costs") == current["costs"]:
        compared += ["prices", "length_source"] if problem.has_fibre else ["prices"]

    def shown(value: object) -> object:
        return "none" if value in (None, []) else value

    return [
        f"another {key}" if key == "plan" else f"{key} {shown(stored[key])} (here {shown(current[key])})"
        for key in compared
        if key in stored and stored[key] != current[key]
    ]


def read_design(path: Path) -> tuple[Design, Document]:
    """The design in a file that `wams solve --json` wrote, and all that the file holds."""
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get("pmus"), list):
        raise InputError(f"{path} is not a design: it needs a list of buses under 'pmus'")
    if document.get("format", 1) not in DESIGN_FORMATS:
        raise InputError(f"{path} has format {document['format']!r}; this version reads formats 1 to 3")
    return design_in(document, path), document


def design_in(document: Document, path: Path) -> Design:
    """`document` is all that the file at `path` holds, or one of its stages."""
    for key in ("pmus", "backhauls", "switch_buses"):
        if not isinstance(document.get(key, []), list | None):
            raise InputError(f"{path} is not a design: '{key}' must be a list of buses")
    for key in ("links", "channels", "telecom_links"):
        pairs = [] if document.get(key) is None else document[key]
        if not isinstance(pairs, list) or not all(
            isinstance(pair, list) and len(pair) == 2 for pair in pairs
        ):
            raise InputError(f"{path} is not a design: '{key}' must be a list of pairs of buses")
    pmus, links, telecom, backhauls = (
        document.get(key) or () for key in ("pmus", "links", "telecom_links", "backhauls")
    )
    return Design(pmus, links, document.get("channels"), telecom, backhauls)
