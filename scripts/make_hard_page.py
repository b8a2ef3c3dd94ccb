"""Rewrite the tables of docs/hard-suite.md from the best-known values: python scripts/make_hard_page.py"""

import math
from pathlib import Path

from instances.known.best_known import Known, best_known
from instances.suites.bundled import hard_instances
from wams.writing.formatting import gap_percent
from wams.writing.tables import Table, markdown

PAGE = Path(__file__).parents[1] / "docs" / "hard-suite.md"
CLASSES = ("Open", "Hard", "Easy")
HEADER = ["problem", "found by", "best known", "bound", "gap", "vns above the best"]


def class_of(entry: Known) -> str:
    if not entry.is_proved:
        return "Open"
    return "Hard" if entry.is_missed_by_vns else "Easy"


def row(entry: Known) -> list[str]:
    assert entry.vns is not None
    gap = gap_percent(1 - entry.bound / entry.objective, 3)
    return [
        entry.instance,
        entry.found_by or "exact",
        f"{entry.objective:,.0f}",
        *(["proved", "0"] if entry.is_proved else [f"{math.floor(entry.bound):,}", gap]),
        gap_percent(entry.vns / entry.objective - 1, 3) if entry.is_missed_by_vns else "0",
    ]


def page() -> str:
    by_name = {entry.instance: entry for entry in best_known().values()}
    entries = [by_name[instance.name] for instance in hard_instances()]
    rows = {name: [row(entry) for entry in entries if class_of(entry) == name] for name in CLASSES}
    tables = [Table(f"{name}: {len(rows[name])} problems", HEADER, rows[name], 2) for name in CLASSES]
    introduction = PAGE.read_text(encoding="utf-8").partition(f"\n## {CLASSES[0]}: ")[0]
    return "\n".join([introduction, *map(markdown, tables)])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
