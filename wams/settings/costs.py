"""Price lists."""

from dataclasses import dataclass, fields
from numbers import Real

from wams.errors import InputError

MAX_PRICE = 1e12


def require_price(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= MAX_PRICE:
        raise InputError(f"{name} must be a number from 0 to {MAX_PRICE:g}, not {value!r}")


@dataclass(frozen=True)
class Costs:
    """Unit prices, in any one currency. Each is a number from 0 to 1e12.

    Args:
        pmu: One PMU.
        included_channels: How many current channels that price includes. A PMU needs one for each corridor
            at its bus.
        extra_channel: Each further channel.
        fibre_per_km: New fibre along a corridor.
        switch: The network switch at each bus that the fibre reaches.
        site: Paid once for each substation that gets a new PMU and has no installed one.
        backhaul: A link straight to the control centre, such as a leased line, from any bus or substation
            that the plan's `backhaul` does not list. None means that there is no such link.
    """

    pmu: float = 40_000
    included_channels: int = 2
    extra_channel: float = 0
    fibre_per_km: float = 0
    switch: float = 0
    site: float = 0
    backhaul: float | None = None

    def __post_init__(self) -> None:
        for entry in fields(self):
            if entry.name != "backhaul" or self.backhaul is not None:
                require_price(f"costs.{entry.name}", getattr(self, entry.name))
        if self.included_channels != int(self.included_channels):
            raise InputError(f"costs.included_channels must be a whole number, not {self.included_channels}")


# The paper's Table 6, in US dollars.
PRICE_LISTS = {
    "A": Costs(pmu=40_000, fibre_per_km=10_000),
    "B": Costs(pmu=40_000, included_channels=2, extra_channel=4_000, fibre_per_km=4_000, switch=4_000),
}
