"""Check a certificate of wams: python verifier.py FILE.vipr[.gz]

This file stands alone. It imports only the standard library, and all its arithmetic is exact.

A certificate is a file in the VIPR format 1.0 (Cheung, Gleixner and Steffy, IPCO 2017). VIPR derives a bound
on the objective from the rows under CON, which it takes on trust. Here they are checked too, against the
comments that open the file:

    % instance LINE                 a line of the problem's .wams file
    % pmus V ...                    the design: the nodes with a PMU
    % links U V U V ...             and the ends of its links
    % gates G ... ; U V B ...       for each island, where its tree may start; see `Model.add_gates`
    % blind ROW U V B ...           the witness of a row: B is a blind set while corridor U V is lost
    % reach ROW node V ; S ...      the fibre enters the set S if it holds node V
    % reach ROW OTHER D ... ; S ... or if the row OTHER, less the nodes D, is not met outside S

In the place of U V, 0 0 stands for the intact grid. A row without a witness is one of `Model.named_rows`.

The check has three steps. The design works, and costs what is claimed. Every design, with its links pointed
away from a root, meets every row. The bound follows from the rows. So no design costs less than the bound.
"""

import gzip
import json
import re
import sys
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain
from math import lcm
from os import PathLike
from pathlib import Path
from typing import NamedTuple

TOLERANCE = Fraction(1, 10**9)  # a bound this near the cost, relatively, proves the design optimal
# Limits that keep the check of a hostile file short. Work counts the nodes and terms that are looked at.
MOST_BYTES, MOST_PACKING, LONGEST_LINE = 1_000_000_000, 50, 50_000_000
FREE_WORK, WORK_PER_BYTE, LARGEST_DENOMINATOR = 20_000_000, 100, 10**90

Corridor = tuple[int, int]  # the lower node comes first
Equation = int | Corridor  # that of a node, or of a flow meter
INTACT = (0, 0)
COMMENTS = ("instance", "pmus", "links", "gates", "blind", "reach")


class Verification(NamedTuple):
    """What the check of a certificate found.

    Attributes:
        valid: Whether the design works and the bound is proved.
        objective, bound: The cost of the design, and a figure that no design undercuts. None if not valid.
        optimal: Whether the bound is within a relative 1e-9 of the cost. For a count, they are then equal.
        reason: Why the certificate is not valid.
        instance: The problem that it is about, as the text of a `.wams` file.
    """

    valid: bool
    objective: float | None = None
    bound: float | None = None
    optimal: bool = False
    reason: str = ""
    instance: str = ""


class InvalidError(Exception):
    pass


def require(condition: object, reason: str) -> None:
    if not condition:
        raise InvalidError(reason)


def whole(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 12):
        raise InvalidError(f"{text[:30]!r} is not a whole number")
    return int(text)


NUMBER = re.compile(r"-?[0-9]{1,99}(/[1-9][0-9]{0,99}|(\.[0-9]{0,40})?([eE][-+]?[0-9]{1,2})?)")


def number(text: str) -> Fraction:
    if not NUMBER.fullmatch(text):
        raise InvalidError(f"{text[:30]!r} is not a number")
    return Fraction(text)


class Work:
    """A check may take time in proportion to the length of the file, and no more."""

    left = FREE_WORK

    def spend(self, amount: int) -> None:
        self.left -= amount
        require(self.left >= 0, "it asks for far more work than a file of its length can need")


class Instance:
    """The problem. Its nodes are numbered from 1."""

    def __init__(self, lines: list[str], work: Work) -> None:
        self.work = work
        fields = [line.split() for line in lines if line.strip() and not line.startswith("c")]
        require(fields[0][:3] == ["p", "wams", "1"], "the instance does not start with p wams 1")
        options = {each[1]: each[2] for each in fields if each[0] == "o"}
        nodes = {whole(each[1]): each[2:5] for each in fields if each[0] == "n"}
        edges = {pair(whole(each[1]), whole(each[2])): each[3:5] for each in fields if each[0] == "e"}
        require(len(fields) == 4 + len(nodes) + len(edges), "the instance has a line twice, or a strange one")
        require([*map(whole, fields[0][3:])] == [len(nodes), len(edges)], "the p line miscounts")
        self.rule, contingency, fibre = options["zib"], options["contingency"], options["fibre"]
        require(self.rule in ("none", "propagation", "sequential", "simultaneous"), "unknown ZIB rule")
        require(contingency in ("none", "pmu-loss", "branch-outage", "n-1"), "unknown contingency")
        require(fibre in ("none", "tree"), "unknown kind of fibre")
        require(sorted(nodes) == [*range(1, len(nodes) + 1)], "the nodes are not numbered from 1")
        self.loses_pmus, self.has_fibre = contingency in ("pmu-loss", "n-1"), fibre == "tree"
        self.nodes = sorted(nodes)
        self.pmu_price = {v: number(each[0]) for v, each in nodes.items()}
        self.switch_price = {v: number(each[1]) for v, each in nodes.items()}
        self.link_price = {ends: number(each[0]) for ends, each in edges.items()}
        prices = [*self.pmu_price.values(), *self.switch_price.values(), *self.link_price.values()]
        require(min(prices) >= 0 and common_denominator(prices), "a price is negative")
        self.has_equation, forbidden, self.installed, self.critical, self.must_reach, self.stars = (
            {v for v, each in nodes.items() if flag in each[2]} for flag in "zficrs"
        )
        self.allowed = set(nodes) - forbidden - self.stars
        self.can_fail, self.metered = ({e for e, each in edges.items() if flag in each[1]} for flag in "xm")
        require(not (self.metered and self.rule == "simultaneous"), "flow meters need another ZIB rule")
        self._neighbours: dict[int, list[int]] = {v: [] for v in nodes}
        for u, v in edges:
            require(u != v, "a corridor is a loop")
            self._neighbours[u].append(v)
            self._neighbours[v].append(u)
        self.islands = pieces(self.nodes, edges)
        self.island_of = {v: k for k, island in enumerate(self.islands) for v in island}

    def around(self, v: int, lost: Corridor = INTACT) -> set[int]:
        """A node and its neighbours: what a PMU there sees, and from where a PMU sees it."""
        self.work.spend(1 + len(self._neighbours[v]))
        return {v, *(w for w in self._neighbours[v] if pair(v, w) != lost)}

    def equations(self, nodes: Iterable[int], lost: Corridor) -> dict[Equation, set[int]]:
        """The equations that hold any of `nodes`, each with all its nodes."""
        found: dict[Equation, set[int]] = {}
        for v in nodes:
            for w in self.around(v, lost):
                if w in self.has_equation and w not in found:
                    found[w] = self.around(w, lost)
                if pair(v, w) in self.metered:
                    found[pair(v, w)] = {v, w}
        return {name: members for name, members in found.items() if len(members) > 1}

    def solve(self, unknown: set[int], lost: Corridor) -> dict[int, Equation]:
        """The unknowns that the equations give if all other nodes are known, each with its equation."""
        open_in = {name: members & unknown for name, members in self.equations(unknown, lost).items()}
        holding: dict[int, list[Equation]] = {v: [] for v in unknown}
        for name, members in open_in.items():
            for v in members:
                holding[v].append(name)
        if self.rule == "simultaneous":
            floating = self._floating(unknown, lost)
            return {v: name for v, name in self._matched(holding).items() if v not in floating}
        given_by = {}
        ready = list(open_in)
        for name in ready:  # an equation with one unknown gives it; under propagation, never its own node
            if len(open_in[name]) == 1 and not (self.rule == "propagation" and name in open_in[name]):
                (v,) = open_in[name]
                given_by[v] = name
                for other in holding.pop(v):
                    open_in[other].remove(v)
                    ready.append(other)
        return given_by

    def _matched(self, holding: dict[int, list[Equation]]) -> dict[int, Equation]:
        """A largest matching to distinct equations, less the unknowns that some such matching leaves out."""
        holder: dict[Equation, int] = {}
        left_out: set[int] = set()
        for first in holding:  # search for a chain of unknowns, each taking the equation of the next
            wanted_by: dict[int, tuple[int, Equation] | None] = {first: None}
            queue, move = [first], None
            for v in queue:
                self.work.spend(1 + len(holding[v]))
                if move := next(((v, name) for name in holding[v] if name not in holder), None):
                    break
                for name in holding[v]:
                    if holder[name] not in wanted_by and holder[name] not in left_out:
                        wanted_by[holder[name]] = (v, name)
                        queue.append(holder[name])
            if not move:
                left_out.update(queue)
            while move:
                v, name = move
                holder[name], move = v, wanted_by[v]
        return {v: name for name, v in holder.items() if v not in left_out}

    def _floating(self, unknown: set[int], lost: Corridor) -> set[int]:
        """The islands that are wholly unknown. Nothing fixes their voltage."""
        inside = [(v, w) for v in unknown for w in self.around(v, lost) & unknown]
        groups = pieces(unknown, inside)
        return {v for group in groups if all(self.around(w, lost) <= group for w in group) for v in group}

    def check_design(self, pmus: set[int], links: set[Corridor]) -> Fraction:
        """Returns its cost."""
        require(self.installed <= pmus <= self.allowed, "an installed PMU is missing, or one is forbidden")
        self._given_by: dict[int, Equation] = {}
        self._given_by = self._check_observed(pmus, INTACT, self.nodes, "in the intact grid")
        require(all(len(self.around(v) & pmus) >= 2 for v in self.critical), "a critical bus lacks two PMUs")
        for pmu in sorted(pmus) if self.loses_pmus else ():
            pmus.remove(pmu)
            self._check_observed(pmus, INTACT, self.around(pmu), f"without the PMU at node {pmu}")
            pmus.add(pmu)
        for lost in self.can_fail:
            self._check_observed(pmus, lost, lost, f"without the corridor {lost[0]} {lost[1]}")
        cost = sum((self.pmu_price[v] for v in pmus), Fraction())
        require(links <= self.link_price.keys() and (self.has_fibre or not links), "a link is impossible")
        if not self.has_fibre:
            return cost
        on_fibre = {*pmus, *self.must_reach, *chain(*links)}
        trees = len(self.islands)
        require(len(pieces(on_fibre, links)) == trees == len(on_fibre) - len(links), "the fibre is no tree")
        return cost + sum(self.switch_price[v] for v in on_fibre) + sum(self.link_price[e] for e in links)

    def _check_observed(
        self, pmus: set[int], lost: Corridor, changed: Iterable[int], when: str
    ) -> dict[int, Equation]:
        """Solve again for the `changed` nodes, and for all that the intact grid derives from them."""
        fresh = {v for v in changed if not self.around(v, lost) & pmus}
        unknown = set(fresh)
        while fresh:
            equations = self.equations(fresh, lost).items()
            derived = {
                v for name, members in equations for v in members if self._given_by.get(v, name) == name
            }
            fresh = {v for v in derived - unknown if not self.around(v, lost) & pmus}
            unknown |= fresh
        given_by = self.solve(unknown, lost)
        dark = unknown - given_by.keys() - self.stars  # a star point is no bus
        require(not dark, f"the design leaves node {min(dark, default=0)} unobserved {when}")
        return given_by

    def sites_of_blind_set(self, witness: list[str]) -> tuple[set[int], int]:
        """The nodes from which a PMU sees a blind set, and how many of them every design has.

        A set is blind if it leaves a bus dark even when all else is known. Knowing less never observes more,
        so a PMU must see some node of it; and two must, if one may be lost.
        """
        u, v, *members = map(whole, witness)
        lost, blind = pair(u, v), set(members)
        require(lost == INTACT or lost in self.can_fail, f"the corridor {u} {v} cannot fail")
        require(blind - self.solve(blind, lost).keys() - self.stars, "its set is not blind")
        sites = {w for v in blind for w in self.around(v, lost)} & self.allowed
        return sites, 2 if self.loses_pmus and lost == INTACT else 1


def pair(u: int, v: int) -> Corridor:
    return (u, v) if u < v else (v, u)


def pieces(nodes: Iterable[int], edges: Iterable[Corridor]) -> list[set[int]]:
    """The connected parts of a graph."""
    near: dict[int, list[int]] = {v: [] for v in nodes}
    for u, v in edges:
        near[u].append(v)
        near[v].append(u)
    found = []
    while near:
        first, queue = near.popitem()
        found.append({first})
        for v in queue:
            if v in near:
                found[-1].add(v)
                queue += near.pop(v)
    return found


class Row(NamedTuple):
    """The sum of `terms`, by variable, is at least `side` (sense 1), equal to it (0) or at most it (-1)."""

    terms: dict[str, int]
    sense: int
    side: Fraction | int
    denominator: int = 1  # of every term. Whole numbers add up far faster than fractions.
    assumed: frozenset[int] = frozenset()  # the assumptions that it rests on


class Model:
    """The rows that every design meets. All variables are 0 or 1.

    xV: a PMU at node V.  yV: V is on the fibre.  aU_V: a link points from U to V.  rV: V is a root.
    """

    def __init__(self, instance: Instance, gate_lines: list[list[str]]) -> None:
        self.instance, self.gates = instance, list[list[int]]()
        self.price = {f"x{v}": price for v, price in instance.pmu_price.items()}
        if instance.has_fibre:
            for line in gate_lines:
                self.add_gates(line)
            islands = sorted(instance.island_of[gates[0]] for gates in self.gates)
            require(islands == [*range(len(instance.islands))], "each island needs one list of gates")
            self.price |= {f"y{v}": price for v, price in instance.switch_price.items()}
            self.price |= {f"r{v}": Fraction() for v in chain(*self.gates)}
            for (u, v), price in instance.link_price.items():
                self.price[f"a{u}_{v}"] = self.price[f"a{v}_{u}"] = price
        self.covers: dict[str, tuple[set[int], int]] = {  # by row: so many of these nodes have a PMU
            f"critical_{v}": (instance.around(v) & instance.allowed, 2) for v in instance.critical
        }

    def add_gates(self, line: list[str]) -> None:
        """The only choice in this model is that of the roots, and it loses no design.

        Every design's tree holds one of its island's gates, since they are a node that the fibre must reach,
        or all the sites of a blind set. Its links can be pointed away from the first gate that it holds.
        """
        instance, (listed, witness) = self.instance, halves(line)
        gates, always_reached = [*map(whole, listed)], (instance.must_reach, instance.installed)
        sure = instance.sites_of_blind_set(witness)[0] if witness else {gates[0]}
        require(witness or any(gates[0] in each for each in always_reached), "a gate has no witness")
        require(sure <= set(gates) and len(set(gates)) == len(gates), "the gates lack a site, or repeat one")
        require(len({instance.island_of[v] for v in gates}) == 1, "the gates are in several islands")
        self.gates.append(gates)

    def into(self, nodes: set[int]) -> list[str]:
        """The ways for the fibre to enter a set: by a link from outside, or by starting in it."""
        arcs = [f"a{u}_{v}" for v in nodes for u in self.instance.around(v) - nodes]
        return arcs + [f"r{v}" for v in nodes if f"r{v}" in self.price]

    def named_rows(self) -> Iterator[tuple[str, Row]]:
        instance = self.instance
        for name in self.price:
            v = whole(name[1:]) if name[0] in "xy" else 0
            is_one = v in (instance.installed if name[0] == "x" else instance.must_reach)
            is_zero = name[0] == "x" and v not in instance.allowed
            yield f"low_{name}", Row({name: 1}, 1, int(is_one))
            yield f"high_{name}", Row({name: 1}, -1, int(not is_zero))
        for name, (sites, need) in self.covers.items():
            yield name, Row({f"x{v}": 1 for v in sites}, 1, need)
        for v in instance.nodes if instance.has_fibre else ():
            yield f"pmu_on_tree_{v}", Row({f"y{v}": 1, f"x{v}": -1}, 1, 0)
            yield f"one_link_in_{v}", Row({f"y{v}": 1} | dict.fromkeys(self.into({v}), -1), 0, 0)
            for w in instance.around(v) - {v}:
                yield f"link_on_tree_{v}_{w}", Row({f"y{v}": 1, f"a{v}_{w}": -1, f"a{w}_{v}": -1}, 1, 0)
        for gates in self.gates:
            yield f"one_root_{gates[0]}", Row({f"r{v}": 1 for v in gates}, 0, 1)
            for k, v in enumerate(gates[:20]):
                yield f"first_gate_{v}", Row({f"r{w}": 1 for w in gates[: k + 1]} | {f"y{v}": -1}, 1, 0)

    def reach_row(self, witness: list[str]) -> Row:
        """Unless the fibre enters a set, no node in it is on the tree, and so none has a PMU."""
        (reason, *named), members = halves(witness)
        nodes, listed = set(map(whole, members)), set(map(whole, named))
        require(self.instance.has_fibre, "there is no fibre")
        if reason == "node":
            require(len(listed) == 1 and listed <= nodes, "its node is not in its set")
            return Row(dict.fromkeys(self.into(nodes), 1) | {f"y{listed.pop()}": -1}, 1, 0)
        sites, need = self.covers[reason]
        need -= len(listed)  # at most one PMU is lost with each site that is left out
        require(need > 0, "it leaves out too many sites")
        self.instance.work.spend(len(sites))
        outside = {f"x{v}": 1 for v in sites - listed - nodes}
        return Row(dict.fromkeys(self.into(nodes), need) | outside, 1, need)


def halves(fields: list[str]) -> tuple[list[str], list[str]]:
    at = fields.index(";") if ";" in fields else len(fields)
    return fields[:at], fields[at + 1 :]


def is_weaker(row: Row, known: Row) -> bool:
    """Whether `known` implies `row`, given that no variable is negative."""
    if known.sense != 1 or row.sense != 1 or row.denominator != 1:
        return row == known
    names = row.terms.keys() | known.terms.keys()
    return row.side <= known.side and all(row.terms.get(j, 0) >= known.terms.get(j, 0) for j in names)


def dominates(known: Row, row: Row) -> bool:
    """Whether `known` implies `row`, as in VIPR: it is absurd, or has the same terms and a tighter side."""
    if not known.terms and (known.side * known.sense > 0 if known.sense else known.side != 0):
        return True
    has_same_terms = known.terms.keys() == row.terms.keys() and all(
        value * row.denominator == row.terms[j] * known.denominator for j, value in known.terms.items()
    )
    is_tighter = (known.side - row.side) * row.sense >= 0 if row.sense else known.side == row.side
    return has_same_terms and known.sense in (0, row.sense) and is_tighter


def row_of(values: dict[str, Fraction], sense: int, side: Fraction) -> Row:
    denominator = common_denominator(values.values())
    terms = {j: each.numerator * (denominator // each.denominator) for j, each in values.items() if each}
    return Row(terms, sense, side, denominator)


def common_denominator(values: Iterable[Fraction]) -> int:
    found = 1
    for denominator in {value.denominator for value in values}:
        require((found := lcm(found, denominator)) <= LARGEST_DENOMINATOR, "its fractions are too fine")
    return found


class Proof:
    """The part of the file from VER on. Its rows are numbered from 0, in the order in which they come."""

    def __init__(self, words: Iterator[str], model: Model) -> None:
        self.words, self.model, self.work = words, model, model.instance.work
        self.rows: list[Row] = []
        self.expect("VER", "1.0", "VAR")
        self.names = [self.word() for _ in range(whole(self.word()))]
        require(sorted(self.names) == sorted(model.price), "the variables are not those of the model")
        self.expect("INT", str(len(self.names)), *map(str, range(len(self.names))), "OBJ", "min")
        self.objective = row_of(self.values(self.word()), 1, Fraction())
        require(self.objective == row_of(model.price, 1, Fraction()), "the objective has other prices")

    def word(self) -> str:
        word = next(self.words, "")
        require(word, "it ends too early")
        return word

    def expect(self, *expected: str) -> None:
        for each in expected:
            if (found := self.word()) != each:
                raise InvalidError(f"{each} is expected where {found[:30]!r} stands")

    def values(self, count: str) -> dict[str, Fraction]:
        found = {self.names[whole(self.word())]: number(self.word()) for _ in range(whole(count))}
        require(len(found) == whole(count), "a variable is listed twice")
        return found

    def row(self) -> Row:
        sense, side, count = {"G": 1, "E": 0, "L": -1}[self.word()], number(self.word()), self.word()
        if count == "OBJ":
            return self.objective._replace(sense=sense, side=side)
        return row_of(self.values(count), sense, side)

    def check_constraints(self, known: dict[str, Row]) -> None:
        self.expect("CON")
        count, _ = whole(self.word()), whole(self.word())
        for _ in range(count):
            name, row = self.word(), self.row()
            require(name in known, f"row {name[:30]} has no witness")
            require(is_weaker(row, known.pop(name)), f"row {name} is not what its witness gives")
            self.rows.append(row)

    def check_derivations(self, bound: Fraction) -> None:
        self.expect("DER")
        for _ in range(whole(self.word())):
            name, row = self.word(), self.row()
            self.expect("{")
            try:
                self.rows.append(row._replace(assumed=self.assumptions(row, self.word())))
            except InvalidError as error:
                raise InvalidError(f"derived row {name[:30]}: {error}") from None
            self.expect("}", "-1")
        require(next(self.words, None) is None, "there is more after the last row")
        require(not self.rows[-1].assumed, "the last row rests on an assumption: a branch is missing")
        require(
            dominates(self.rows[-1], self.objective._replace(side=bound)), "the last row is not the bound"
        )

    def assumptions(self, row: Row, reason: str) -> frozenset[int]:
        """Check the reason for a row, and return the assumptions that the row then rests on."""
        if reason == "asm":
            return frozenset([len(self.rows)])
        if reason == "uns":  # the row holds on both sides of a branch
            first, low, second, high = (whole(self.word()) for _ in range(4))
            below, above = self.rows[low], self.rows[high]
            self.work.spend(2 * len(row.terms) + len(below.terms) + len(self.rows[first].assumed))
            self.work.spend(len(self.rows[second].assumed))
            require(dominates(self.rows[first], row) and dominates(self.rows[second], row), "a side fails")
            is_whole = below.denominator == 1 and below.side.denominator == 1
            is_split = below.sense == -1 and above[:4] == (below.terms, 1, below.side + 1, 1)
            require(is_whole and is_split, "its two assumptions are no branch")
            return (self.rows[first].assumed - {low}) | (self.rows[second].assumed - {high})
        require(reason in ("lin", "rnd"), f"{reason[:30]!r} is no reason")
        total = self.weighted_sum()
        if reason == "rnd":  # whole coefficients of whole variables add up to a whole number
            is_whole = all(each % total.denominator == 0 for each in total.terms.values())
            require(is_whole and total.sense, "it cannot be rounded")
            total = total._replace(side=-total.sense * (-total.sense * total.side // 1))
        require(dominates(total, row), "it does not follow from its multipliers")
        return total.assumed

    def weighted_sum(self) -> Row:
        parts = [(self.rows[whole(self.word())], number(self.word())) for _ in range(whole(self.word()))]
        senses = {row.sense if factor > 0 else -row.sense for row, factor in parts if factor} - {0}
        require(len(senses) < 2, "a multiplier has the wrong sign")
        factors = [factor if row.denominator == 1 else factor / row.denominator for row, factor in parts]
        denominator = common_denominator(factors)
        terms: dict[str, int] = defaultdict(int)
        assumed: set[int] = set()
        for (row, _), factor in zip(parts, factors, strict=True):
            self.work.spend(len(row.terms) + len(row.assumed))
            scaled = factor.numerator * (denominator // factor.denominator)
            for j, value in row.terms.items():
                terms[j] += scaled * value
            assumed |= row.assumed
        products = [factor * row.side for row, factor in parts if row.side]
        common_denominator(products)
        nonzero = {j: value for j, value in terms.items() if value}
        return Row(nonzero, sum(senses), sum(products), denominator, frozenset(assumed))


def lines_of(path: Path, work: Work) -> Iterator[str]:
    room = min(MOST_BYTES, 1_000_000 + MOST_PACKING * path.stat().st_size)
    require(path.stat().st_size <= MOST_BYTES, "it is too large")
    with path.open("rb") as plain:
        file = gzip.open(plain) if plain.peek(2)[:2] == b"\x1f\x8b" else plain  # noqa: SIM115
        while line := file.readline(min(room, LONGEST_LINE) + 1):
            room -= len(line)
            require(room >= 0 and len(line) <= LONGEST_LINE, "it is too large")
            work.left += WORK_PER_BYTE * len(line)
            yield line.decode("utf-8-sig").rstrip("\r\n")


def check(path: Path) -> Verification:
    work = Work()
    lines, line = lines_of(path, work), ""
    comments: dict[str, list[str]] = {kind: [] for kind in COMMENTS}
    for line in lines:
        if not line.startswith("%"):
            break
        kind, _, rest = line[2:].partition(" ")
        require(kind in comments, f"{line[:30]!r} is no line of a certificate")
        comments[kind].append(rest)
    require(comments["instance"], "it does not open with an instance, so it is no certificate of wams")
    fields = {kind: [each.split() for each in comments[kind]] for kind in comments}
    instance = Instance(comments["instance"], work)
    ends = [*map(whole, chain(*fields["links"]))]
    links = {pair(u, v) for u, v in zip(ends[::2], ends[1::2], strict=True)}
    cost = instance.check_design({*map(whole, chain(*fields["pmus"]))}, links)

    model, known = Model(instance, fields["gates"]), dict[str, Row]()
    for kind in ("blind", "reach"):
        for name, *witness in fields[kind]:
            try:
                if kind == "blind":
                    model.covers[name] = instance.sites_of_blind_set(witness)
                else:
                    known[name] = model.reach_row(witness)
            except InvalidError as error:
                raise InvalidError(f"row {name[:30]}: {error}") from None
    proof = Proof((word for each in chain([line], lines) for word in each.split()), model)
    proof.check_constraints(known | dict(model.named_rows()))

    proof.expect("RTP", "range")
    bound = number(proof.word())
    require(number(proof.word()) == cost, f"the design costs {float(cost)}, which is not what is claimed")
    proof.expect("SOL", "1", "design")
    proof.values(proof.word())  # the design again, for other checkers of VIPR
    proof.check_derivations(bound)
    text = "".join(f"{each}\n" for each in comments["instance"])
    return Verification(True, float(cost), float(bound), bound >= cost * (1 - TOLERANCE), instance=text)


def verify_file(path: str | PathLike[str]) -> Verification:
    """Raises `OSError` if the file cannot be opened."""
    try:
        return check(Path(path))
    except InvalidError as error:
        return Verification(False, reason=str(error))
    except (LookupError, ValueError, EOFError, OverflowError, zlib.error, gzip.BadGzipFile) as error:
        return Verification(False, reason=f"it is damaged ({type(error).__name__}: {str(error)[:80]})")


if __name__ == "__main__":
    try:
        (given,) = sys.argv[1:]
        outcome = verify_file(given)
    except (ValueError, OSError) as fault:
        print(f"error: {fault}. Usage: python verifier.py FILE", file=sys.stderr)
        sys.exit(2)
    print(json.dumps({key: value for key, value in outcome._asdict().items() if key != "instance"}))
    sys.exit(0 if outcome.valid else 1)
