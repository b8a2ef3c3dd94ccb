"""Rows of a table of lines that are telecom links. They become a plan's links."""

import re

from instances.readers.draft import Draft
from instances.readers.tabular.headers import words
from instances.readers.tabular.states import state_word
from instances.readers.tabular.table import Row, Table, is_empty
from wams.errors import InputError
from wams.settings.requirements import Link

_CURRENCY = r"( (in )?(eur|usd|gbp|chf|brl))?"
_PRICE = re.compile(rf"(link |telecom |capital )?(price|cost|capex){_CURRENCY}")
_YEARLY = re.compile(rf"((yearly|annual)( price| cost)?|opex){_CURRENCY}")
_MONEY = re.compile(r"\b(prices?|costs?|capex|opex|rent|fee)\b")


def offer_link(draft: Draft, table: Table, row: Row, kind: str) -> str:
    """Add the row to the draft's links if its price is clear. Returns what became of it, in words."""
    try:
        price, yearly = (_amount(table, row, pattern) for pattern in (_PRICE, _YEARLY))
        is_priced = price is not None or yearly is not None
        statuses = (state_word(row.cell(status.column.position)) for status in table.statuses)
        if not table.in_service(row) and not (is_priced and {"planned", "proposed"} & set(statuses)):
            return "are out of service"
        if not is_priced and not _exists(table, row, kind):
            return "have no clear price, so they are left out; give one in a column 'price'"
        ends = table.bus(row, "from"), table.bus(row, "to")
        draft.links.append(Link(ends, price or 0, yearly or 0, kind))
    except InputError:
        return "have an unclear price, status or bus, so they are left out"
    if is_priced:
        return "are on offer at their prices"
    return "are taken as built, and free to use; give any price in a column 'price'"


def _amount(table: Table, row: Row, heading: re.Pattern[str]) -> float | None:
    for position, text in enumerate(table.headings_with_units):
        if heading.fullmatch(words(text)) and not re.search(r"\d", text):  # not "cost (1000 EUR)"
            table.read_later.add(position)
            return table.parse_number(row, text, row.cell(position))
    return None


def _exists(table: Table, row: Row, kind: str) -> bool:
    """Whether a link without a price is there already. It is, unless the table hints otherwise."""
    if table.holds(row, "fibre"):
        return bool(table.tick(row, "fibre"))
    priced = [at for at, heading in enumerate(table.header) if _MONEY.search(words(heading))]
    has_prices = any(not is_empty(cell) for at in priced for cell in table.cells(at))
    return not has_prices and not re.search(r"\b(new|duct)\b", words(kind))
