"""The seven IEEE grids that ship with the package. `data/README.md` credits them."""

import csv
from pathlib import Path
from typing import NamedTuple

from instances.readers.build import build_grid
from instances.readers.draft import Draft
from wams.grids.grid import Grid

DATA = Path(__file__).parent / "data"


class Origin(NamedTuple):
    case: str  # in MATPOWER
    total_km: float


# The paper's Table 6 gives four totals. 1,400 km reproduces its ieee14 lengths; ieee24 and ieee39 get
# the same 100 km a bus.
BUNDLED = {
    "ieee14": Origin("case14", 1_400),
    "ieee24": Origin("case24_ieee_rts", 2_400),
    "ieee30": Origin("case_ieee30", 3_000),
    "ieee39": Origin("case39", 3_900),
    "ieee57": Origin("case57", 5_712),
    "ieee118": Origin("case118", 9_884),
    "ieee300": Origin("case300", 25_129),
}
IEEE300_CAVEAT = "ieee300: its lengths follow impedances, so much of its cost is fibre across transformers."


def data_table(name: str) -> list[dict[str, str]]:
    with (DATA / name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def bundled_draft(name: str) -> Draft:
    from instances.readers.tabular.layouts import read_folder

    return read_folder(DATA / name)


def bundled_grid(name: str, total_km: float | None = None) -> Grid:
    """A corridor is as long as its last-listed circuit here, because that reproduces the paper's lengths."""
    return build_grid(
        bundled_draft(name), BUNDLED[name].total_km if total_km is None else total_km, last_listed=True
    )
