"""What a file says of its buses, for a plan's selectors. What it lacks or garbles stays unknown."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from wams.ids import BusId, bus_id

UNLIMITED = 9999  # in MW: what power-flow programs write for a generator that was given no limit


def number_or_none(value: Any) -> float | None:
    try:
        return float(value) if math.isfinite(float(value)) else None
    except (TypeError, ValueError, OverflowError):
        return None


def stated_capacity(limit: Any, output: Any = 0) -> float | None:
    """The upper limit of a generator in a power-flow case, unless it only fills the field."""
    capacity = number_or_none(limit)
    if capacity is None or capacity >= UNLIMITED or (capacity == 0 and (number_or_none(output) or 0) > 0):
        return None
    return capacity


class Totals:
    """MW by bus. Once a file lists one such item, a bus that it leaves out has none."""

    def __init__(self) -> None:
        self._sums: dict[BusId, float] = {}

    def add(self, bus: BusId, mw: Any, in_service: bool = True) -> None:
        """An amount that is no number makes the bus's total unknown."""
        amount = number_or_none(mw) if in_service else 0
        self._sums[bus] = self._sums.get(bus, 0.0) + (math.nan if amount is None else amount)

    def known(self, buses: Collection[BusId]) -> dict[BusId, float]:
        sums = {bus: self._sums.get(bus, 0.0) for bus in buses} if self._sums else {}
        return {bus: round(total, 9) for bus, total in sums.items() if math.isfinite(total)}


@dataclass
class BusData:
    kv: dict[BusId, float] = field(default_factory=dict)
    areas: dict[BusId, BusId] = field(default_factory=dict)
    zones: dict[BusId, BusId] = field(default_factory=dict)
    load: Totals = field(default_factory=Totals)
    capacity: Totals = field(default_factory=Totals)
    columns: dict[str, dict[BusId, str]] = field(default_factory=dict)

    def describe(self, bus: BusId, kv: Any, area: object = None, zone: object = None) -> None:
        """Formats write 0 for a base voltage that is not known."""
        if (voltage := number_or_none(kv) or 0) > 0:
            self.kv[bus] = round(voltage, 4)  # some programs store it in single precision
        for labels, label in ((self.areas, area), (self.zones, zone)):
            if label is not None and bus_id(label) not in ("", "nan"):
                labels[bus] = bus_id(label)

    def add_cell(self, heading: str, bus: BusId, text: str) -> None:
        cells = self.columns.setdefault(heading, {})
        if text:
            cells[bus] = text

    def grid_fields(self, buses: Collection[BusId]) -> dict[str, Any]:
        def kept(values: Mapping[BusId, object]) -> dict[BusId, object]:
            return {bus: value for bus, value in values.items() if bus in buses}

        return {
            "kv": kept(self.kv),
            "areas": kept(self.areas),
            "zones": kept(self.zones),
            "load_mw": self.load.known(buses),
            "generation_mw": self.capacity.known(buses),
            "bus_columns": {heading: kept(cells) for heading, cells in self.columns.items()},
        }
