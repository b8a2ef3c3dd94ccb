"""Channel limits: which corridors the PMUs may measure, and what that costs.

A *channel* is one end of a corridor. `channels[e, side]` says that a PMU at `grid.ends[e, side]` measures
corridor e, and so sees its other end.
"""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from wams.arrays import Floats, Ints, Mask, make_read_only
from wams.errors import InputError
from wams.grids.grid import Grid
from wams.settings.costs import Costs
from wams.settings.plan import Plan


@dataclass(frozen=True)
class ChannelLimit:
    """All arrays but the first two are by node.

    They concern new PMUs, of which each has `per_pmu` channels.
    """

    per_pmu: int
    included: int  # of those, how many are in its price
    fixed: Mask  # the channels of the installed PMUs
    possible: Mask  # those, and the channels that a new PMU could have
    most_pmus: Ints
    pmu_price: Floats
    channel_price: Floats  # of each channel that is not included

    def __post_init__(self) -> None:
        make_read_only(vars(self).values())

    def new_channels(self, grid: Grid, channels: Mask) -> Ints:
        return np.bincount(grid.ends[channels & ~self.fixed], minlength=grid.size)

    def new_pmus(self, needs_one: Mask, channels: Ints) -> Ints:
        """The cheapest number of new PMUs for this many new channels.

        A further PMU can cost less than its channels.
        """
        least = np.maximum(needs_one, -(-channels // max(self.per_pmu, 1)))
        free = channels // max(self.included, 1)
        tried = np.array(
            [least, *(np.clip(count, least, np.maximum(least, self.most_pmus)) for count in (free, free + 1))]
        )
        cheapest = (tried * self.pmu_price + self.channel_cost(tried, channels)).argmin(axis=0)
        return tried[cheapest, np.arange(len(least))]

    def channel_cost(self, pmus: Ints, channels: Ints) -> Floats:
        return self.channel_price * np.maximum(channels - self.included * pmus, 0)


def channel_limit(
    grid: Grid, plan: Plan, costs: Costs, channels: object, pmus_per_bus: object
) -> ChannelLimit | None:
    """The limit that a problem's arguments state, if any."""
    if channels is None:
        if pmus_per_bus != 1:
            raise InputError(
                "`pmus_per_bus` goes with `channels`; without a limit, one PMU measures all of a bus"
            )
        if plan.installed_channels:
            raise InputError("the plan's installed_channels go with `channels`")
        return None
    per_pmu, per_bus = _count("channels", channels, 0), _count("pmus_per_bus", pmus_per_bus, 1)
    installed = grid.mask(plan.installed)
    fixed = installed[grid.ends]
    for bus, far_ends in plan.installed_channels.items():
        if not installed[grid.node(bus)]:
            raise InputError(
                f"the plan has installed_channels for bus {bus}, which is not among its installed"
            )
        fixed[grid.ends == grid.node(bus)] = False
        fixed |= grid.channel_mask((bus, end) for end in far_ends)
    most_pmus = (grid.is_bus & ~grid.mask(plan.forbidden)) * per_bus - installed
    pmu_price, channel_price = (
        np.full(grid.size, float(costs.pmu)),
        np.full(grid.size, float(costs.extra_channel)),
    )
    for bus, price in plan.pmu_cost.items():
        pmu_price[grid.node(bus)], channel_price[grid.node(bus)] = (
            price + plan.annuity * plan.yearly_costs.get("pmu", 0),
            0,
        )
    possible = fixed | (most_pmus * per_pmu > 0)[grid.ends]
    return ChannelLimit(
        per_pmu, int(costs.included_channels), fixed, possible, most_pmus, pmu_price, channel_price
    )


def _count(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= 1_000:
        raise InputError(f"`{name}` must be a whole number from {least} to 1,000, not {value!r}")
    return int(value)
