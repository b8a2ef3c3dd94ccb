"""Whether what a reader found can be a grid. Every draft passes here, whatever its format."""

from collections import defaultdict

from instances.readers.draft import IDLE_INJECTIONS, Draft
from wams.errors import InputError, counted, listed
from wams.ids import BusId

_FEW = 10  # fewer buses or branches than this show no pattern


def make_plausible(draft: Draft) -> None:
    """Drop the nodes that are no buses. Refuse a grid that cannot be meant, and warn of a doubtful one."""
    if draft.settled_lengths or not draft.buses:  # it was a grid before, or `Grid` will refuse it
        return
    _require_branches(draft)
    _note_lost_equipment(draft)
    if draft.branches:
        _drop_unused_nodes(draft)
    _judge_lone_buses(draft)


def _dropped_branches(draft: Draft) -> int:
    """Without the switches, since most of those in a substation may well be open."""
    return draft.switched_off.total() - draft.switched_off["switch"]


def _lists_equipment(draft: Draft) -> bool:
    """Whether the file would say so if anything stood at a node. A mere graph has no impedances."""
    has_impedances = any(branch.impedance for branch in draft.branches)
    return draft.lists_equipment or (draft.knows_injections and has_impedances)


def _require_branches(draft: Draft) -> None:
    """Only a single bus, or a graph without edges, can do without."""
    if draft.branches:
        return
    if dropped := _dropped_branches(draft) or (len(draft.buses) > 1 and draft.switched_off.total()):
        raise InputError(
            f"{draft.name}: no branch is in service. The file has {counted(dropped, 'branch')}, but each is "
            "open, out of service or at a bus that is out of service; check their status"
        )
    if len(draft.buses) > 1 and (draft.lists_equipment or draft.knows_injections):
        unread = f", and {draft.unread[0]} was not read" if draft.unread else ""
        raise InputError(
            f"{draft.name} has {len(draft.buses):,} buses but no branch between them{unread}; "
            "give the whole grid, with its lines and transformers"
        )


def _note_lost_equipment(draft: Draft) -> None:
    """Equipment goes with the bus or bus section that it stands at, or with a status of 0 throughout."""
    if lost := sorted(draft.injecting.difference(draft.buses) | draft.orphaned, key=str):
        draft.notes.append(f"dropped the loads or generators at buses that are switched off: {listed(lost)}")
    if draft.zero_injection and draft.dropped[IDLE_INJECTIONS] and draft.injecting.isdisjoint(draft.buses):
        draft.may_inject_anywhere = True
        draft.notes.append("no load or generator is in service, so the ZIBs are unknown")
    kinds = [branch.kind for branch in draft.branches if branch.kind != "switch"]
    dropped, kept, transformers = _dropped_branches(draft), len(kinds), draft.switched_off["transformer"]
    if dropped >= _FEW and dropped > kept:
        draft.warn(draft.name, f"only {kept:,} of {kept + dropped:,} branches are in service")
    elif transformers > 1 and "transformer" not in kinds:
        draft.warn(draft.name, f"none of the {transformers:,} transformers is in service")


def _drop_unused_nodes(draft: Draft) -> None:
    """Such a node would get a PMU of its own, which has nothing to measure."""
    joined = draft.joined_buses()
    _drop(draft, "boundary nodes without a branch in service", draft.boundary - joined)
    if not _lists_equipment(draft) or draft.may_inject_anywhere:
        return
    # A switch is no equipment: it only extends a node. So spare busbars go even if they are coupled.
    used = {end for branch in draft.branches if branch.kind != "switch" for end in branch.ends}
    used |= draft.attached | draft.injecting | set(draft.installed)
    coupled = defaultdict(list)
    for a, b in (branch.ends for branch in draft.branches if branch.kind == "switch"):
        coupled[a].append(b)
        coupled[b].append(a)
    waiting = list(used)
    while waiting:
        reached = set(coupled.pop(waiting.pop(), ())) - used
        used |= reached
        waiting += reached
    if not used.isdisjoint(joined):  # else switches are all that the grid has
        _drop(draft, "nodes with nothing attached", draft.buses.keys() - used)


def _drop(draft: Draft, what: str, nodes: set[BusId]) -> None:
    if found := [bus for bus in draft.buses if bus in nodes]:
        draft.notes.append(f"dropped {what}: {listed(found)}")
        draft.buses = {bus: name for bus, name in draft.buses.items() if bus not in nodes}
        draft.branches = [branch for branch in draft.branches if branch.ends[0] not in nodes]


def _judge_lone_buses(draft: Draft) -> None:
    """A few are ordinary. Many mean that branches were missed, or that their status was misread."""
    joined = draft.joined_buses()
    lone, size = [bus for bus in draft.buses if bus not in joined], len(draft.buses)
    if not lone or size == 1:
        return
    finding = f"no branch in service reaches {len(lone):,} of the {size:,} buses ({listed(lone)})"
    if len(lone) >= _FEW and 2 * len(lone) > size:
        if draft.unread:
            raise InputError(
                f"{draft.name}: {finding}, and {draft.unread[0]} was not read; "
                "save the grid in another format"
            )
        if _dropped_branches(draft) or _lists_equipment(draft):
            raise InputError(
                f"{draft.name}: {finding}; check that all the branches are there and have the right status, "
                "or take those buses out"
            )
    note = f"{finding}, so only a PMU of its own observes such a bus"
    if len(lone) >= _FEW or (len(lone) > 1 and 10 * len(lone) > size):
        draft.warn(draft.name, note)
    else:
        draft.notes.append(note)
