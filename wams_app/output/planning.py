"""The reasons for a design's PMUs and its stages, as every output shows them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

from wams.errors import listed
from wams.ids import BusId
from wams.problems.problem import Problem
from wams.solving.planning import Reason, Stage
from wams.solving.result import Result
from wams.writing.formatting import money, number
from wams.writing.spreadsheets import Cell
from wams_app.output.lists import bus_list, pair_list
from wams_app.output.reach import weight_text
from wams_app.output.summary import currency_of

_MOST_REASONS = 40
_NOT_REACHED = "not reached; the run stopped before it had an answer"


def planning_document(result: Result) -> dict[str, Any]:
    stages = [{key: value for key, value in vars(each).items() if key != "items"} for each in result.stages]
    return {
        "why": None if result.why is None else [asdict(reason) for reason in result.why],
        "stages": stages or None,
        "stages_proved": result.stages_proved if stages else None,
    }


def stages_text(problem: Problem, result: Result) -> str:
    proof = "proved" if result.stages_proved else "NOT proved"
    goal = "weight" if problem.plan.weights else "buses"
    text = f"{len(result.stages)}, in an order {proof} to observe the most {goal} along the way"
    return text + (", while nothing fails" if problem.has_contingencies else "")


def observed_after(problem: Problem, stage: Stage) -> str:
    text, through = weight_text(problem, stage.observed_weight), stage.weight_through_contingencies
    return text if through is None else f"{text}, and {number(through)} through every contingency"


def planning_fields(problem: Problem, result: Result) -> Iterator[tuple[str, str]]:
    """The label and text of each line for the terminal."""
    if result.stages:
        yield "Stages", stages_text(problem, result)
    for i, stage in enumerate(result.stages, 1):
        spent = f"costs {money(stage.cost, currency_of(problem))} (budget {number(stage.budget)}"
        spent += ", plus what was left)" if stage.cost > stage.budget * (1 + 1e-9) else ")"
        yield f"{i:>6}.", f"{spent}; then observes {observed_after(problem, stage)}"
        for name, is_installed in (("PMUs", False), ("installed PMUs reached", True)):
            pmus = (item for item in stage.items if item.kind == "PMU" and item.installed == is_installed)
            if buses := problem.grid.ids({item.nodes[0] for item in pmus}):
                yield "", f"{name}: {bus_list(problem.grid, buses)}"
        for name, pairs in (
            ("channels", stage.channels),
            ("links", stage.links),
            ("telecom links", stage.telecom_links),
        ):
            if pairs:
                yield "", f"{name}: {pair_list(pairs)}"
        if stage.backhauls:
            yield "", f"backhauls: {bus_list(problem.grid, stage.backhauls)}"
    if result.why is not None:
        yield "Why", "what changes if a bus may not have its PMU" if result.why else "there is no new PMU"
    reasons = [each for each in result.why or () if each.status != "unknown"]
    if len(reasons) > _MOST_REASONS:
        reasons.sort(key=_rank)
    for reason in reasons[:_MOST_REASONS]:
        yield "", f"{problem.grid.label(reason.bus)}: {reason_text(reason)}"
    if len(reasons) > _MOST_REASONS:
        yield "", f"and {len(reasons) - _MOST_REASONS:,} more that matter less; --out FILE.xlsx lists all"
    if unknown := [problem.grid.label(each.bus) for each in result.why or () if each.status == "unknown"]:
        yield "", f"{listed(unknown)}: {_NOT_REACHED}"


def _figures(reason: Reason) -> tuple[float | None, float | None]:
    """The extra cost and the weight lost, proved or not."""
    if reason.proved:
        return reason.extra, reason.weight_lost
    return reason.unproved_extra, reason.unproved_weight_lost


def _rank(reason: Reason) -> tuple[bool, float, float]:
    extra, lost = _figures(reason)
    return extra is not None, -(lost or 0), -(extra or 0)


def reason_text(reason: Reason, name: Callable[[BusId], str] = str) -> str:
    extra, lost = _figures(reason)
    if extra is None:
        return "no design" if reason.proved else _NOT_REACHED
    words = [f"observes {number(abs(lost))} {'less' if lost > 0 else 'more'}"] if lost else []
    if extra:
        words.append(f"costs {number(abs(extra))} {'more' if extra > 0 else 'less'}")
    text = ", ".join(words)
    text = (text or "a tie") if reason.proved else f"not proved: the design found {text or 'ties'}"
    changes = (("add", reason.added), ("remove", reason.removed))
    return "; ".join(
        [text, *(f"{verb} {listed([*map(name, buses)], 20)}" for verb, buses in changes if buses)]
    )


def with_stages(problem: Problem, bill: list[list[Cell]], stages: tuple[Stage, ...]) -> list[list[Cell]]:
    """A bill of materials with a `stage` column. A row that is bought over several stages is split."""
    if not stages:
        return bill

    def key(kind: str, nodes: tuple[int, ...], installed: bool, price: float) -> object:
        if kind in ("site", "switch"):
            return kind, problem.stations.of_node[nodes[0]]
        return kind, nodes, price if kind == "telecom link" else installed

    counts: dict[object, Counter[int]] = defaultdict(Counter)
    for i, stage in enumerate(stages, 1):
        for item in stage.items:
            counts[key(item.kind, item.nodes, item.installed, item.price)][i] += 1
    header = [*bill[0]]
    header.insert(header.index("note") + 1, "stage")
    staged = [header]
    for cells in bill[1:]:
        row: dict[Any, Any] = dict(zip(bill[0], cells, strict=True))
        nodes = tuple(problem.grid.node(row[end]) for end in ("bus", "to_bus") if row[end] is not None)
        bought = counts[key(row["item"], nodes, row["note"] == "installed", row["cost"])]
        if row["item"] == "telecom link":  # equal links between two buses have a row each
            first = Counter([min(bought)])
            bought -= first
            bought = first
        amounts = [name for name in ("cost", "capital_cost", "yearly_cost") if row.get(name)]
        for i, count in bought.items():
            part = {"quantity": count} | {name: row[name] * count / bought.total() for name in amounts}
            split = row | (part if len(bought) > 1 else {}) | {"stage": i}
            staged.append([split[name] for name in header])
    return staged
