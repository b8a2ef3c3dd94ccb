"""The *features* of a problem: each option, key of its plan and price that is not at its default.

They are derived, and what a method supports is listed. So a new setting is refused by every method until that
method names it, and can never be overlooked.
"""

from collections.abc import Iterator, Mapping, Set
from typing import Any

from wams.errors import InputError
from wams.settings.costs import Costs
from wams.settings.options import Options
from wams.settings.plan import Plan

# The features that come down to covering rows, prices by node and corridor, and a tree along the corridors.
BASIC = frozenset(
    {
        *("zib='propagation'", "zib='sequential'", "zib='simultaneous'", "zibs", "zero_injection"),
        *("contingency='pmu-loss'", "contingency='branch-outage'", "contingency='n-1'", "outages"),
        *("installed", "forbidden", "critical", "flow_meters", "injection_meters"),
        *("control_centre", "connect", "existing_fibre"),
        *("costs", "costs.pmu", "costs.included_channels", "costs.extra_channel", "pmu_cost"),
        *("costs.fibre_per_km", "costs.switch"),
        *("yearly_costs", "years", "discount_rate", "currency"),
        "weights",  # they have no effect without a budget
    }
)
CHANNELS = frozenset({"channels", "pmus_per_bus", "installed_channels"})
SUBSTATIONS = frozenset({"substations", "costs.site", "yearly_costs.site"})
BUDGET = frozenset({"budget"})
PREFERENCE = frozenset({"prefer"})
RING = frozenset({"fibre='ring'"})
VARIANTS = CHANNELS | SUBSTATIONS | BUDGET | PREFERENCE | RING

SCOPE = frozenset({"observe"})
MANDATES = frozenset({"required", "measure"})
LIMITS = frozenset({"limit"})
SCENARIOS = frozenset({"scenario"})
TELECOM = frozenset(
    {"no_fibre", "link", "backhaul", "costs.backhaul", "yearly_costs.backhaul", "existing_switches"}
)
REQUIREMENTS = SCOPE | MANDATES | LIMITS | SCENARIOS | TELECOM

# What the checker can judge. No method can support more.
CHECKED = BASIC | VARIANTS | REQUIREMENTS

_DEFAULT_OPTIONS = vars(Options()) | {"contingency": "none", "outages": ()}  # as a problem holds them


def settings_in_use(options: Mapping[str, Any], plan: Plan, costs: Costs | None) -> Iterator[tuple[str, Any]]:
    """The name and value of each setting that is not at its default."""
    for name, value in options.items():
        if name != "plan" and value != _DEFAULT_OPTIONS[name]:
            yield name, value
    for prefix, settings in (("", plan), ("costs.", costs or Costs())):
        defaults = vars(type(settings)())
        for name, value in vars(settings).items():
            if value != defaults[name]:
                yield prefix + name, value


def feature_name(name: str, value: object) -> str:
    """An option that chooses among kinds, such as `fibre`, has a feature for each kind."""
    return f"{name}={value!r}" if isinstance(_DEFAULT_OPTIONS.get(name), str) else name


def yearly_features(plan: Plan) -> set[str]:
    """Most yearly costs only raise a price. These two can bring sites or backhauls into a problem."""
    return {f"yearly_costs.{name}" for name in ("site", "backhaul") if plan.yearly_costs.get(name)}


def first_unsupported(features: Set[str], supported: Set[str]) -> str:
    """Its name in backticks, or an empty text if all are supported."""
    return f"`{min(features - supported)}`" if features - supported else ""


def require_support(who: str, features: Set[str], supported: Set[str]) -> None:
    if unknown := first_unsupported(features, CHECKED | supported):
        raise InputError(f"{who} does not handle {unknown}")
    if feature := first_unsupported(features, supported):
        raise InputError(f"{who} does not handle {feature}; exact does")
