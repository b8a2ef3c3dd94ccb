"""Cost against prices: the results of one problem with one price changed at a time."""

from typing import NamedTuple

from wams.writing.display import cut_off_text, with_count
from wams.writing.formatting import gap_percent, number
from wams.writing.spreadsheets import Cell
from wams.writing.tables import Table
from wams_app.output.documents import Document, result_document
from wams_app.output.lists import bus_list, whole_list
from wams_app.output.series import Series, Solved, notes
from wams_app.output.summary import money_columns

SUFFIXES = (".json", ".csv", ".xlsx")
_COLUMNS = ["price", "factor", "status", "objective", "gap", "observed_weight", "devices", "fibre_km"]


class Variation(NamedTuple):
    price: str | None = None  # None leaves the prices as they are
    factor: float = 1.0


def sensitivity(variations: list[Variation], solved: Solved) -> Series:
    """The first of each list has the prices as given. Ctrl-C may have left `solved` the shorter."""
    placements = [result.design.pmus for _, result in solved if result.design]
    shared = set(placements[0]).intersection(*placements) if placements else set()
    in_all = [bus for bus in solved[0][0].grid.buses if bus in shared]
    entries = [
        each._asdict() | result_document(*pair) for each, pair in zip(variations, solved, strict=False)
    ]
    document = {"variations": entries, "in_all": in_all, "complete": len(placements) == len(variations)}
    money = money_columns(solved[0][0])
    rows: list[list[Cell]] = [[*_COLUMNS, "pmus", "in_all", "message", *money]]
    for each in entries:
        lists, message = (
            map(whole_list, (each["pmus"], in_all)),
            each["message"] or cut_off_text(each["cut_off"]),
        )
        rows.append([*map(each.get, _COLUMNS), *lists, message, *map(each.get, money)])
    return Series(document, _table(solved, document), "Prices", rows)


def _table(solved: Solved, document: Document) -> Table:
    problem, entries, in_all = solved[0][0], document["variations"], document["in_all"]
    names = [f"{each['price']} x {each['factor']:g}" if each["price"] else "as given" for each in entries]
    figures = {"devices": "PMUs"} | ({"fibre_km": "km of fibre"} if problem.has_fibre else {})
    figures |= {} if problem.budget is None else {"observed_weight": "observed"}
    rows, base = [], entries[0]["objective"]
    for name, each in zip(names, entries, strict=True):
        cost, status = each["objective"], each["status"]
        status += f", gap {gap_percent(each['gap'])}" if each["gap"] else ""
        change = f"{cost / base - 1:+.1%}" if base and cost is not None else "-"
        amounts = (number(None if cost is None else each[key]) for key in figures)
        rows.append([name, status, number(cost), change, *amounts])
    found = "" if document["complete"] else " that was found"
    shared = f"PMUs in every design{found}: {with_count(in_all, bus_list(problem.grid, in_all))}"
    header = ["prices", "status", "cost", "change", *figures.values()]
    title = f"Cost against prices for {problem.describe()}"
    return Table(title, header, rows, text_columns=2, notes=[shared, *notes(names, solved)])
