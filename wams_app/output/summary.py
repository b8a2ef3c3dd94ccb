"""What a result comes to and what it rests on, in the words that the terminal, map and workbook share."""

import re

from wams.designs.design import Design
from wams.designs.pricing import Bill, breakdown, has_yearly_costs
from wams.errors import counted, listed
from wams.grids.grid import Grid
from wams.problems.problem import Problem
from wams.solving.result import GIVEN_MODEL, Result
from wams.writing.flags import with_flags
from wams.writing.formatting import gap_percent, number

PRICE_NAMES = {
    "pmu": "PMU",
    "included_channels": "Channels in that price",
    "extra_channel": "Each further channel",
    "site": "Site",
    "fibre_per_km": "Fibre, per km",
    "switch": "Network switch",
    "backhaul": "Backhaul",
}
_FAILURES = {
    "pmu-loss": "any one PMU is lost",
    "branch-outage": "any one {branch} is out",
    "n-1": "any one PMU is lost or any one {branch} is out",
}


def proof_text(result: Result) -> str:
    """The status in a few words, with the gap if the design is not proved."""
    if not result.method:  # a design that was only checked
        return result.message or result.status
    if result.status == "optimal":
        return "proved optimal for the given model" if result.method == GIVEN_MODEL else "proved optimal"
    if result.gap is None:
        return "not proved optimal; the gap is unknown"
    gap = gap_percent(result.gap, 2 if result.gap >= 1e-4 else 5)
    if result.weight_gap == 0:
        return f"not proved optimal; no design observes more, and the gap in cost is {gap}"
    if result.weight_gap:
        return f"not proved optimal; the gap in what is observed is {gap}"
    return f"not proved optimal; the gap is {gap}"


def offers_telecom(problem: Problem) -> bool:
    """Whether there are candidates beside the corridors."""
    return len(problem.stations.candidates.ends) > len(problem.grid.ends)


def currency_of(problem: Problem) -> str:
    """Empty if the plan names none, or if PMUs are only counted."""
    return problem.plan.currency if problem.costs else ""


def money_columns(problem: Problem) -> list[str]:
    """The further columns of a table of costs. Each is also an attribute of a `Bill`."""
    yearly = ["capital_cost", "yearly_cost"] if has_yearly_costs(problem) else []
    return [*yearly, "currency"] if currency_of(problem) else yearly


def costs_over_time(problem: Problem, bill: Bill) -> dict[str, float]:
    if not has_yearly_costs(problem):
        return {}
    return {
        "Capital cost": bill.capital_cost,
        "Yearly cost": bill.yearly_cost,
        "Present value of the yearly costs": bill.yearly_present_value,
    }


def horizon_text(problem: Problem) -> str:
    plan = problem.plan
    return f"{counted(plan.years or 0, 'year')}, discounted at {100 * plan.discount_rate:g}%"


def selection_texts(problem: Problem) -> list[str]:
    return [
        f"{key}: " + (counted(count, "tie") if words == "ties" else f"{counted(count, 'bus')} with {words}")
        for key, words, count in problem.selections
    ]


def cost_items(problem: Problem, bill: Bill) -> dict[str, float]:
    """The parts of the cost that the problem can have."""
    is_possible = {
        "channels": bool(problem.unit_prices.extra_channel),
        "sites": problem.has_substations,
        "fibre": problem.has_fibre,
        "switches": problem.has_fibre,
        "telecom": offers_telecom(problem),
    }
    return {part: cost for part, cost in breakdown(bill).items() if is_possible.get(part, True)}


def objective_name(problem: Problem) -> str:
    if problem.costs:
        return "Total cost"
    return "Substations to equip" if problem.has_substations else "New PMUs"


def new_fibre_km(problem: Problem, design: Design) -> float | None:
    """The length of the fibre to be laid. None if the design uses no existing fibre, or has no lengths."""
    links, km = problem.grid.corridor_mask(design.links), problem.grid.km
    if km is None or not (links & problem.has_existing_fibre).any():
        return None
    return float(km[links & ~problem.has_existing_fibre].sum())


def quantities(problem: Problem, design: Design, bill: Bill) -> list[str]:
    facts = [counted(bill.devices, "PMU")]
    if problem.has_fibre:
        new = new_fibre_km(problem, design)
        length = f"{bill.fibre_km:,.0f} km of fibre" + ("" if new is None else f" ({new:,.0f} km new)")
        if problem.grid.km is not None:
            facts.append(length)
        facts.append(counted(bill.switches, "network switch"))
        telecom = ((design.telecom_links, "telecom link"), (design.backhauls, "backhaul"))
        facts += [counted(len(items), noun) for items, noun in telecom if items]
    return facts


def lengths_text(grid: Grid) -> str:
    source = re.sub(r", in (m|mi|ft)\b", r", converted from \1 to km", grid.length_source or "the caller")
    return with_flags(f"from {source}")


def unit_prices(problem: Problem) -> dict[str, float]:
    """The prices that are in use."""
    if (costs := problem.costs) is None:
        return {}
    names = PRICE_NAMES | {"extra_channel": f"Each channel beyond {costs.included_channels:g}"}
    del names["included_channels"]
    prices = {name: getattr(costs, key) for key, name in names.items() if getattr(costs, key) or key == "pmu"}
    return prices | {
        f"{names[key]}, each year": each for key, each in problem.plan.yearly_costs.items() if each
    }


def assumptions(problem: Problem) -> list[tuple[str, str]]:
    """A label and a text for all but the prices."""
    grid, plan = problem.grid, problem.plan
    survives = "No failure is planned for"
    buses = "Every bus" if plan.observe is None else "Every bus in the scope"
    buses = buses if problem.budget is None else "Every bus that counts"
    if problem.contingency != "none":
        branch = f"of {counted(len(problem.outages), 'listed corridor')}" if problem.outages else "branch"
        survives = f"{buses} stays observed if {_FAILURES[problem.contingency].format(branch=branch)}"
    if problem.scenarios:
        in_each = f"in each of these scenarios: {listed([name for name, _ in problem.scenarios])}"
        survives = (
            f"{buses} stays observed {in_each}"
            if problem.contingency == "none"
            else f"{survives}, and {in_each}"
        )
    fibre = f"A {problem.fibre} along the grid's corridors"
    fibre += ", and the links and backhauls on offer" if offers_telecom(problem) else ""
    scope = f"{counted(int(problem.must_observe.sum()), 'bus')} must be observed"
    zibs = "Not used" if problem.zib == "none" else f"Used by the {problem.zib} rule"
    channels = "A PMU measures every corridor at its bus"
    if problem.channels is not None:
        channels = f"A PMU measures at most {counted(problem.channels, 'corridor')}"
        if problem.pmus_per_bus > 1:
            channels += f", and a bus has up to {problem.pmus_per_bus} PMUs"
    fields = [
        ("Grid", f"{grid.name}: {counted(len(grid.buses), 'bus')} in {counted(grid.n_islands, 'island')}"),
        ("Budget", "" if problem.budget is None else number(problem.budget)),
        ("Scope", "" if plan.observe is None else scope),
        *(("Selected", text) for text in selection_texts(problem)),
        ("Currency", currency_of(problem)),
        ("Yearly costs", f"Paid for {horizon_text(problem)}" if has_yearly_costs(problem) else ""),
        ("Failures", survives),
        ("Zero-injection buses", zibs),
        ("Channels", channels),
        ("Substations", "Sites and fibre are counted by substation" if problem.has_substations else ""),
        ("Fibre", fibre if problem.has_fibre else "Not priced"),
        ("Lengths", f"Taken {lengths_text(grid)}" if problem.has_fibre and grid.km is not None else ""),
        ("Control centre", "" if plan.control_centre is None else grid.label(plan.control_centre)),
        ("Plan", ", ".join(_plan_parts(problem))),
        ("Ties", "The most redundant of the cheapest designs" if problem.prefer else ""),
    ]
    return [(label, text) for label, text in fields if text]


def _plan_parts(problem: Problem) -> list[str]:
    plan = problem.plan
    counts = {
        ("installed PMU", ""): len(plan.installed),
        ("forbidden bus", ""): len(plan.forbidden),
        ("critical bus", ""): len(plan.critical),
        ("bus", " that the fibre must reach"): len(
            problem.grid.buses if plan.connect == "all" else plan.connect
        ),
        ("corridor", " with existing fibre"): len(plan.existing_fibre),
        ("meter", ""): len(plan.flow_meters) + len(plan.injection_meters),
        ("bus", " with a PMU price of its own"): len(plan.pmu_cost),
        ("weighted bus", ""): len(plan.weights),
        ("mandate", ""): len(problem.mandates),
        ("corridor", " that cannot carry fibre"): len(plan.no_fibre),
        ("existing switch", ""): len(plan.existing_switches),
    }
    return [counted(count, noun) + rest for (noun, rest), count in counts.items() if count]
