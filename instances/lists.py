"""Lists of buses and corridors, as people type or paste them."""

import re

from wams.errors import InputError, map_all
from wams.grids.grid import Grid
from wams.ids import BusId, Corridor

_DASH = "[-\u2010-\u2015\u2212]"


def parse_buses(grid: Grid, text: str) -> tuple[BusId, ...]:
    """Reads "2,6,7,9", "2 6 7 9" and "{2, 6, 7 and 9}." alike."""
    names: list[str] = []
    for item in _items(grid, text):
        words = [item] if grid.has(item) else [word for word in item.split() if word not in ("and", "&")]
        if len(words) > 1 and not grid.has(words[0]):
            words = [item]  # a misspelt name with spaces: let the error quote it whole
        names += words
    return tuple(grid.nodes[v] for v in map_all(grid.node, names))


def parse_corridors(grid: Grid, text: str) -> tuple[Corridor, ...]:
    """Reads "2-4,2-6", "2-4 2-6" and "(2,4) (2,6)" alike."""
    bracketed = re.findall(r"\(([^(),]+),([^(),]+)\)", text)
    if bracketed and not re.sub(r"\([^(),]+,[^(),]+\)|[\s,;]", "", text):
        pairs = bracketed
    else:
        pairs = []
        for item in _items(grid, text):
            words = [item] if _readings(grid, item) else re.sub(rf"\s*({_DASH})\s*", r"\1", item).split()
            pairs += [_two_ends(grid, word) for word in words]
    if not pairs:
        raise InputError("the list of corridors is empty; write it like 2-4,2-6")
    return tuple(grid.corridor_ids(grid.corridor(*pair)) for pair in pairs)


def parse_amount(name: str, text: object) -> float:
    """Reads "2500000", "2.5e6" and "2_500_000" alike."""
    try:
        return float(str(text))
    except ValueError:
        raise InputError(f"`{name}` must be one number, like 2500000 or 2.5e6, not {text!r}") from None


def refuse_thousands_commas(budgets: str) -> None:
    """In a list of budgets, "200,000" would be read as 200 and 0."""
    if re.search(r",\s*0\d", budgets):
        raise InputError(f"commas separate budgets, so {budgets} is unclear; write each like 200000 or 2e5")


def _items(grid: Grid, text: str) -> list[str]:
    """Split at commas, semicolons and line ends, except inside quotes or inside an id that the grid has."""
    text = text.replace("\ufeff", "").replace("\u200b", "").strip()
    if not grid.has(text):
        text = re.sub(r"^[\[{(](.*)[\]})]$", r"\1", text.removesuffix("."), flags=re.DOTALL)
    parts = [part for part in re.findall(r'\s*"[^"]*"\s*|[^,;\r\n\t]+', text) if part.strip()]
    items = []
    while parts:
        taken = next((n for n in (3, 2) if grid.has(",".join(parts[:n]))), 1)
        item, parts = ",".join(parts[:taken]).strip(), parts[taken:]
        items.append(item if grid.has(item) else item.strip("\"'\u201c\u201d\u2018\u2019"))
    return items


def _splits(item: str) -> list[tuple[str, str]]:
    return [(item[: dash.start()], item[dash.end() :]) for dash in re.finditer(_DASH, item) if dash.start()]


def _readings(grid: Grid, item: str) -> list[tuple[str, str]]:
    """An id may hold a dash itself, so try each."""
    return [(a, b) for a, b in _splits(item) if grid.has(a) and grid.has(b)]


def _two_ends(grid: Grid, item: str) -> tuple[str, str]:
    readings = _readings(grid, item)
    if len(readings) > 1:
        a, b = readings[0]
        raise InputError(f"the corridor {item!r} can be read in several ways; write it like ({a},{b})")
    if not _splits(item):
        raise InputError(f"{item!r} is not a corridor; write two buses with a dash, like 2-4")
    return (readings or _splits(item))[0]
