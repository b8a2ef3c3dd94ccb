"""The best design and bound that we know for each problem of the bundled suites. No method reads them."""

import json
from functools import cache
from typing import NamedTuple

from instances.bundled import DATA
from wams.ids import BusId

BEST_KNOWN = DATA / "best_known.jsonl"


class Known(NamedTuple):
    """One line of the file."""

    instance: str
    problem: str  # its fingerprint
    objective: float
    bound: float
    pmus: list[BusId]
    links: list[list[BusId]]
    channels: list[list[BusId]] | None = None
    sori: int | None = None  # where redundancy is preferred, and only if it is proved to be the highest


@cache
def best_known() -> dict[str, Known]:
    """By fingerprint."""
    entries = (Known(**json.loads(line)) for line in BEST_KNOWN.read_text(encoding="utf-8").splitlines())
    return {entry.problem: entry for entry in entries}
