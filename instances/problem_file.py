"""Reading a `.wams` file, which is a whole problem. `wams/problems/text.py` writes it."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from instances.readers.text import read_pasted_text
from wams.errors import InputError, choose, counted
from wams.grids.grid import Grid
from wams.ids import BusId, Corridor, bus_id
from wams.problems.problem import CONTINGENCIES, ZIB_RULES, Problem
from wams.problems.text import FORMAT
from wams.settings.costs import Costs, require_price
from wams.settings.plan import Plan

_OPTIONS = {"zib": ZIB_RULES, "contingency": CONTINGENCIES, "fibre": ("none", "tree")}
_FORMS = {
    "p": "p wams VERSION NODES CORRIDORS",
    "o": "o OPTION VALUE",
    "n": "n NODE PMU_PRICE SWITCH_PRICE FLAGS ID",
    "e": "e NODE NODE LINK_PRICE FLAGS",
}


class _Node(NamedTuple):
    pmu_price: float
    switch_price: float
    flags: str
    id: BusId


class _Corridor(NamedTuple):
    price: float
    flags: str


@dataclass
class _Content:
    counts: tuple[int, int] | None = None  # of nodes and corridors, as the `p` line declares them
    options: dict[str, str] = field(default_factory=dict)
    nodes: dict[int, _Node] = field(default_factory=dict)
    corridors: dict[tuple[int, int], _Corridor] = field(default_factory=dict)

    def buses(self, flag: str) -> list[BusId]:
        return [node.id for node in self.nodes.values() if flag in node.flags and "s" not in node.flags]

    def pairs(self, flag: str = "") -> list[Corridor]:
        flagged = (ends for ends, corridor in self.corridors.items() if flag in corridor.flags)
        return [(self.nodes[u].id, self.nodes[v].id) for u, v in flagged]


def load_problem(path: str | PathLike[str]) -> Problem:
    """Load a whole problem.

    Args:
        path: A `.wams` file, as `wams export` writes it.

    Returns:
        The problem. Its grid has no lengths, since the file holds the price of each link.

    Raises:
        InputError: If the file is missing or damaged, or contradicts itself.
    """
    path = Path(path)
    return parse_problem(read_pasted_text(path), path.stem, str(path))


def parse_problem(text: str, name: str, source: str) -> Problem:
    """`name` is for the grid, and `source` for messages."""
    content = _Content()
    for number, line in enumerate(text.split("\n"), start=1):
        try:
            _read_line(content, line.strip())
        except InputError as error:
            raise InputError(f"{source}, line {number}: {error}") from None
    try:
        _require_whole(content)
        return _problem(content, name)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _read_line(content: _Content, line: str) -> None:
    if not line or line[0] == "c":
        return
    kind = line.split(maxsplit=1)[0]
    if kind not in _FORMS:
        raise InputError(f"a line starts with c, p, o, n or e and a space, not with {kind[:20]!r}")
    fields = line.split(maxsplit=5)[1:]
    if len(fields) != _FORMS[kind].count(" ") or (kind == "p" and fields[0] != "wams"):
        raise InputError(f"expected '{_FORMS[kind]}'")
    if (kind == "p") != (content.counts is None):
        raise InputError("there must be one p line, and only comments before it")
    if kind == "p":
        if fields[1] != str(FORMAT):
            raise InputError(f"the file has format {fields[1][:20]}; this version reads format {FORMAT}")
        content.counts = _whole(fields[2]), _whole(fields[3])
    elif kind == "o":
        option = choose("option", fields[0], _OPTIONS)
        if option in content.options:
            raise InputError(f"the option {option} is given twice")
        content.options[option] = choose(f"value of {option}", fields[1], _OPTIONS[option])
    elif kind == "n":
        _read_node(content, *fields)
    else:
        u, v = sorted(_node_number(content, each) for each in fields[:2])
        if u == v or (u, v) in content.corridors:
            raise InputError(f"the corridor {u} {v} {'is a loop' if u == v else 'is given twice'}")
        content.corridors[u, v] = _Corridor(_price(fields[2]), _flags(fields[3], "xm"))


def _read_node(content: _Content, number: str, pmu: str, switch: str, flags: str, bus: str) -> None:
    node = _Node(_price(pmu), _price(switch), _flags(flags, "zficrs"), bus_id(bus))
    if content.nodes.setdefault(_node_number(content, number), node) is not node:
        raise InputError(f"node {number} is given twice")
    if "i" in node.flags and node.pmu_price:
        raise InputError("an installed PMU is free, so its price must be 0")
    if "s" in node.flags and (node.switch_price or set(node.flags) & set("icr")):
        raise InputError("a star point has no switch price, and none of the flags i, c and r")


def _whole(text: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", text):
        raise InputError(f"{text[:20]!r} is not a whole number")
    return int(text)


def _node_number(content: _Content, text: str) -> int:
    assert content.counts
    if not 1 <= (number := _whole(text)) <= content.counts[0]:
        raise InputError(f"there is no node {number}; they are numbered from 1 to {content.counts[0]}")
    return number


def _price(text: str) -> float:
    try:
        price = float(text)
    except ValueError:
        raise InputError(f"{text[:20]!r} is not a price; write it like 40000 or 1.5") from None
    require_price("a price", price)
    return price


def _flags(text: str, letters: str) -> str:
    if text != "-" and not set(text) <= set(letters):
        raise InputError(f"the flags are - or some of the letters {letters}, not {text[:20]!r}")
    return text


def _require_whole(content: _Content) -> None:
    if content.counts is None:
        raise InputError(f"there is no line '{_FORMS['p']}'")
    found = len(content.nodes), len(content.corridors)
    for noun, declared, count in zip(("node", "corridor"), content.counts, found, strict=True):
        if count != declared:
            raise InputError(f"the p line declares {counted(declared, noun)}, but there are {count:,}")
    for option in _OPTIONS:
        if option not in content.options:
            raise InputError(f"there is no line 'o {option} {'|'.join(_OPTIONS[option])}'")


def _problem(content: _Content, name: str) -> Problem:
    nodes = [content.nodes[number] for number in sorted(content.nodes)]
    buses, stars = ([node for node in nodes if ("s" in node.flags) == is_star] for is_star in (False, True))
    zib, has_fibre = _zib_rule(content, stars), content.options["fibre"] == "tree"
    grid = Grid.from_branches(
        content.pairs(),
        name=name,
        buses=[bus.id for bus in buses],
        star_points=[star.id for star in stars],
        zero_injection=None if zib == "none" else content.buses("z"),
    )
    if has_fibre:
        grid = replace(grid, link_prices=np.array([each.price for each in content.corridors.values()]))
    costs, pmu_cost = _prices(buses, has_fibre)
    plan = Plan(
        installed=content.buses("i"),
        forbidden=content.buses("f"),
        critical=content.buses("c"),
        connect=content.buses("r") if has_fibre else (),
        pmu_cost=pmu_cost,
        flow_meters=content.pairs("m"),
        injection_meters=content.buses("z") if zib == "none" else (),
    )
    contingency, outages = _contingency(content)
    return Problem(grid, costs=costs, zib=zib, contingency=contingency, outages=outages, plan=plan)


def _zib_rule(content: _Content, stars: list[_Node]) -> str:
    """Under a rule, every star point gives an equation. If none does, the equations are those of meters."""
    rule, star_equations = content.options["zib"], ["z" in star.flags for star in stars]
    if rule == "none" and (content.buses("z") or any(star_equations)):
        raise InputError("nodes have the flag z, but 'o zib none' gives no rule for their equations")
    if rule == "none" or all(star_equations):
        return rule
    if rule == "sequential" and not any(star_equations):
        return "none"
    raise InputError(f"under 'o zib {rule}', every star point needs the flag z")


def _contingency(content: _Content) -> tuple[str, list[Corridor] | None]:
    kind, outages = content.options["contingency"], content.pairs("x")
    without_outages = {"branch-outage": "none", "n-1": "pmu-loss"}.get(kind, kind)
    if not outages:
        return without_outages, None
    if kind == without_outages:
        raise InputError(f"corridors have the flag x, but none fails under 'o contingency {kind}'")
    return kind, outages if len(outages) < len(content.corridors) else None


def _prices(buses: list[_Node], has_fibre: bool) -> tuple[Costs | None, dict[BusId, float]]:
    """The commonest price of a PMU, and the buses with another. If all are 1, the PMUs are counted."""
    by_bus = {bus.id: bus.pmu_price for bus in buses if "i" not in bus.flags}
    counts = Counter(by_bus.values())
    if not has_fibre and counts.keys() <= {1}:
        return None, {}
    switch, *others = {bus.switch_price if has_fibre else 0 for bus in buses}
    if others:
        raise InputError(f"a switch must cost the same at every bus, not {switch:g} and {others[0]:g}")
    usual = max(counts, key=counts.__getitem__, default=0)
    return Costs(pmu=usual, switch=switch), {bus: price for bus, price in by_bus.items() if price != usual}
