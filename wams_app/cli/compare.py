"""`wams compare`: what one stored design costs more than another, and what comes and goes."""

import json
import logging
import sys
from pathlib import Path
from typing import Any, NamedTuple

from wams.designs.design import Design
from wams.errors import InputError
from wams.settings.options import OPTION_NAMES, Options
from wams.writing.formatting import number
from wams.writing.tables import Table
from wams.writing.terminal import show_field, show_table
from wams_app.output.documents import Document, read_design
from wams_app.output.lists import come_and_go, pair_list, short_list

_ITEMS = ("pmus", "channels", "sites", "fibre", "switches", "telecom")
_AMOUNTS = {
    "devices": "PMUs",
    "switches": "switches",
    "fibre_km": "km of fibre",
    "observed_weight": "observed",
}
_OVER_TIME = {"capital_cost": "capital cost", "yearly_cost": "cost each year"}


class _Stored(NamedTuple):
    design: Design
    problem: Document
    costs: dict[str, float | None]  # by item, and the total
    amounts: dict[str, float | None]

    @property
    def plan(self) -> Document:
        """Without its prices, which are compared as `prices`."""
        return {key: value for key, value in _table(self.problem.get("plan")).items() if key != "costs"}

    @property
    def unit(self) -> str:
        """What the objective counts."""
        if self.problem.get("costs"):
            return "money"
        grouped = self.problem.get("substations") or _table(self.problem.get("plan")).get("substations")
        return "substations" if grouped else "PMUs"


def compare(first: Path, second: Path, as_json: bool) -> int:
    a, b = _read(first), _read(second)
    grids = [each.problem.get("grid") for each in (a, b)]
    same_grid = grids[0] == grids[1] if all(grids) else None
    same_unit = a.unit == b.unit or not (a.problem and b.problem)
    warn = logging.getLogger("wams").warning
    if same_grid is False:
        warn("The designs are for different grids, %s and %s. Buses are matched by id.", *grids)
    if not same_unit:
        warn("The first design counts %s and the second %s, so costs are not subtracted.", a.unit, b.unit)
    currencies = [each.plan.get("currency") for each in (a, b)]
    if same_unit and all(currencies) and currencies[0] != currencies[1]:
        warn(
            "The first design is priced in %s and the second in %s, so costs are not subtracted.", *currencies
        )
        same_unit = False
    costs = {item: _change(a.costs[item], b.costs[item], same_unit) for item in a.costs}
    if not (a.costs["telecom"] or b.costs["telecom"]):
        del costs["telecom"]
    amounts = {key: _change(a.amounts[key], b.amounts[key]) for key in _AMOUNTS}
    if a.amounts["yearly_cost"] or b.amounts["yearly_cost"]:
        amounts |= {key: _change(a.amounts[key], b.amounts[key], same_unit) for key in _OVER_TIME}
    plan_keys = [key for key in a.plan | b.plan if a.plan.get(key) != b.plan.get(key)]
    document = {
        "same_grid": same_grid,
        "options": _other_options(a.problem, b.problem),
        "objective": costs.pop("total"),
        "breakdown": costs,
        "amounts": amounts,
        "pmus": come_and_go(a.design.pmus, b.design.pmus),
        "links": come_and_go(a.design.links, b.design.links, frozenset),
        "telecom_links": come_and_go(a.design.telecom_links, b.design.telecom_links, frozenset),
        "backhauls": come_and_go(a.design.backhauls, b.design.backhauls),
        "plan_keys": plan_keys if a.problem and b.problem else [],
    }
    if as_json:
        print(json.dumps(document))
    else:
        _show(first, second, document)
    return 0


def _table(value: object) -> Document:
    return value if isinstance(value, dict) else {}


def _read(path: Path) -> _Stored:
    design, document = read_design(path)
    if document.get("status") in ("infeasible", "unknown"):
        raise InputError(f"{path} holds no design: its status is {document['status']}")

    def amount(table: Document, key: str, default: float | None = None) -> Any:
        value = table.get(key, default)
        if value is not None and not (type(value) in (int, float) and abs(value) <= sys.float_info.max):
            raise InputError(f"{path} is not a design: '{key}' must be a number")
        return value

    parts = _table(document.get("breakdown"))
    # A file that predates an item paid nothing for it, and one without `devices` has one PMU a bus.
    costs = {item: amount(parts, item, 0.0 if parts else None) for item in _ITEMS}
    amounts = {key: amount(document, key, len(design.pmus) if key == "devices" else None) for key in _AMOUNTS}
    amounts |= {key: amount(document, key) for key in _OVER_TIME}
    costs["total"] = amount(document, "objective")
    return _Stored(design, _table(document.get("problem")), costs, amounts)


def _change(a: float | None, b: float | None, comparable: bool = True) -> Document:
    return {"a": a, "b": b, "extra": None if a is None or b is None or not comparable else b - a}


def _other_options(a: Document, b: Document) -> dict[str, Document]:
    """A file that predates an option was made with its default."""

    def value(problem: Document, key: str) -> Any:
        found = problem.get(key, getattr(Options, key, None))
        if key == "plan":  # its prices are compared as `prices`
            found = {name: each for name, each in _table(found).items() if name != "costs"}
        if key == "prices" and found:
            found = {"site": 0} | _table(found)
        return None if found in ([], {}) else found

    if not (a and b):
        return {}
    keys = ["grid", *OPTION_NAMES]
    if a.get("costs") == b.get("costs"):
        keys.append("prices")
    return {key: {"a": value(a, key), "b": value(b, key)} for key in keys if value(a, key) != value(b, key)}


def _show(first: Path, second: Path, document: Document) -> None:
    show_field("A", str(first))
    show_field("B", str(second))
    for key, values in document["options"].items():
        a, b = ("none" if each is None else each for each in values.values())
        words = {"plan": f"plan: {', '.join(document['plan_keys'])}", "prices": "prices"}
        show_field("Differs", words.get(key, f"{key}: {a} in A, {b} in B"))
    print()
    changes = {
        f"cost of {item.replace('pmus', 'PMUs')}": each for item, each in document["breakdown"].items()
    }
    changes = {name: each for name, each in changes.items() if each["a"] or each["b"]}
    changes["total"] = document["objective"]
    changes |= {
        (_AMOUNTS | _OVER_TIME)[key]: each
        for key, each in document["amounts"].items()
        if each["a"] or each["b"]
    }
    rows = []
    for name, each in changes.items():
        sign = "+" if (each["extra"] or 0) > 0 else ""
        rows.append([name, number(each["a"]), number(each["b"]), sign + number(each["extra"])])
    show_table(Table("B against A", ["item", "A", "B", "B - A"], rows))
    for label, way in (("in", "added"), ("out", "removed")):
        show_field(f"PMUs {label}", short_list(document["pmus"][way]) or "none")
    for label, way in (("in", "added"), ("out", "removed")):
        show_field(f"Links {label}", pair_list(document["links"][way]) or "none")
    for way in ("added", "removed"):
        if links := document["telecom_links"][way]:
            show_field("Telecom", f"{way}: {pair_list(links)}")
        if buses := document["backhauls"][way]:
            show_field("Backhauls", f"{way}: {short_list(buses)}")
