"""The best design and bound that we know for each problem of the bundled suites. No method reads them."""

import base64
import json
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from instances.bundled import DATA
from wams.arrays import Mask
from wams.designs.design import Design, IndexedDesign
from wams.grids.grid import Grid
from wams.problems.problem import Problem
from wams.solving.result import proves_optimal

BEST_KNOWN = DATA / "best_known.jsonl"


class Known(NamedTuple):
    """One line of the file."""

    instance: str
    problem: str  # its fingerprint
    objective: float
    bound: float
    design: list[str]  # see `packed`
    sori: int | None = None  # where redundancy is preferred, and only if it is proved to be the highest
    seconds: float | None = None  # the longest time limit that `exact` has had
    vns: float | None = None  # in the suite hard, the cost that `vns` reached in the suite's time
    found_by: str | None = None  # if not by `exact`

    @property
    def is_proved(self) -> bool:
        return proves_optimal(self.bound, self.objective)

    @property
    def is_missed_by_vns(self) -> bool:
        return self.vns is not None and not proves_optimal(self.objective, self.vns)

    def is_beaten_by(self, objective: float) -> bool:
        return not proves_optimal(objective, self.objective)

    def design_on(self, on: Problem | Grid) -> Design:
        grid, links = (on, on.ends) if isinstance(on, Grid) else (on.grid, on.stations.candidates.ends)
        shapes = [(grid.size,), (len(links),), grid.ends.shape]
        return IndexedDesign(*map(_unpacked, self.design, shapes)).with_ids(on)


def packed(on: Problem | Grid, design: Design) -> list[str]:
    """The masks of the PMUs, the links and any channels, as bits in Base64. Telecom needs the problem."""
    masks = [mask for mask in IndexedDesign.of(on, design) if mask is not None]
    return [base64.b64encode(np.packbits(mask).tobytes().rstrip(b"\0")).decode() for mask in masks]


def _unpacked(text: str, shape: tuple[int, ...]) -> Mask:
    size = int(np.prod(shape))
    data = base64.b64decode(text).ljust(size // 8 + 1, b"\0")
    return np.unpackbits(np.frombuffer(data, dtype=np.uint8), count=size).astype(bool).reshape(shape)


@cache
def best_known() -> dict[str, Known]:
    """By fingerprint."""
    entries = (Known(**json.loads(line)) for line in BEST_KNOWN.read_text(encoding="utf-8").splitlines())
    return {entry.problem: entry for entry in entries}


def as_lines(entries: Iterable[Known]) -> str:
    """The text of the file."""
    used = ({name: value for name, value in each._asdict().items() if value is not None} for each in entries)
    return "".join(json.dumps(each, separators=(",", ":")) + "\n" for each in used)
