"""What powerio left out of its network. The patterns follow the diagnostics of the pinned version."""

import re

from instances.readers.draft import Draft
from instances.readers.exchange.topology import ONE_PORTS, Network
from wams.errors import InputError

_PASSIVE = ("shunt", "busbar_section", "junction", "boundary_line")
# A diagnostic that names a table, an object type or a class which was not read.
_UNREAD = re.compile(
    r"PowerWorld \.aux DATA (\S+) has|PSS/E RAWX `(.+?)` table contains|PSS/E RAWX network member `(.+?)`"
    r"|XIIDM element `(.+?)`"
)
# The same, where it cannot matter. A CGMES object can only touch a bus through a terminal.
_UNUSED = re.compile(
    r"XIIDM extension element `(.+?)`|\d+ (\S+) object\(s\) state no electrical|(##\w+) block"
)
_READ_ELSEWHERE = ("substationPosition", "coordinate")
_LOST = re.compile(
    r"(?!BusbarSection|DC).*(skipped$|nothing places them|is not a code|later record replaces)"
)
_HARMLESS = re.compile(
    r"impcor|msline|iatransfer|(super)?area|zone|owner|substation|balancingauthority|pwcaseinformation|ground"
    r"|lineshunt|multisectionline|postpowerflowactions|xfcorrection|reactivecapability|partpoint|nomogram"
    r"|(limit|ratingset|contingency|ctg|gic|interface|injectiongroup|filter|condition|custom|model|remedial"
    r"|datamaintainer|mwtransaction|overloadmanagement|switchtripping|branchtripping).*|.*_options(_value)?"
    r"|.*(droop|rat(e|ing)set).*",
    re.IGNORECASE,
)
_INJECTING = re.compile(r".*(vscdc|ntermdc|indmach|dctransmission|mtdc).*", re.IGNORECASE)
# These would leave the grid with a connection or a PMU site that does not exist.
_REFUSED = {
    "cut": "cuts in its lines (Cut), which cannot be read; export a bus-branch model or RAW",
    "3wxformer": "three-winding transformers, which cannot be read from AUX; save the case as RAW",
}


def account_for_terminals(draft: Draft, network: Network) -> None:
    """Note the equipment that has terminals on buses, but is in none of the tables that were read."""
    tables = (*ONE_PORTS, "branches", "switches", "transformers_3w")
    read = {row.get("uid") for table in tables for row in network.tables[table]}
    read |= {row["component"]["local_id"] for row in network.detail("switches")}
    unknown: dict[tuple[str, bool], list[int]] = {}
    for equipment in network.terminals:
        kind, buses = equipment[0], network.buses_at(equipment)
        if kind.endswith("converter"):
            for bus in buses:
                draft.add_injection(network.where, network.ids[bus])
        elif buses and kind not in _PASSIVE and equipment[1] not in read:
            name = network.properties(equipment).get("cgmes_class", kind)
            unknown.setdefault((name, len(set(buses)) > 1), []).extend(buses)
    for (name, joins), numbers in unknown.items():
        what, touched = f"the equipment of type {name!r}", [network.ids[number] for number in numbers]
        if joins:
            draft.may_connect(network.where, what, touched)
        else:
            draft.may_inject(what, touched)


def account_for_diagnostics(draft: Draft, network: Network) -> None:
    """Note what powerio says it skipped. Other diagnostics concern values we do not use, like ratings."""
    unread, unused = (_names(pattern, network.diagnostics) for pattern in (_UNREAD, _UNUSED))
    for name in unread + unused:
        if name.lower() in _REFUSED:
            raise InputError(f"{network.where} has {_REFUSED[name.lower()]}")
    for name in unread:
        if _HARMLESS.fullmatch(name):
            unused.append(name)
        elif _INJECTING.fullmatch(name):
            draft.may_inject(f"the {name} data", None)
        else:
            draft.may_connect(network.where, f"the {name} data", None)
    if lost := list(filter(_LOST.match, network.diagnostics)):
        more = f", and {len(lost) - 1:,} more" if len(lost) > 1 else ""
        draft.may_connect(network.where, f"a faulty record ({lost[0]}{more})", None)
    draft.unused("kinds of record", [name for name in unused if name not in _READ_ELSEWHERE])


def _names(pattern: re.Pattern[str], diagnostics: list[str]) -> list[str]:
    matches = filter(None, map(pattern.match, diagnostics))
    return list(dict.fromkeys(match[match.lastindex or 0] for match in matches))
