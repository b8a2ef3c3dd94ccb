"""What says that a bus or a branch is in service: the words in cells, and the headings above them."""

import re
from collections.abc import Collection

from instances.readers.tabular.headers import key, words

# With the words of German and French spreadsheets.
_YES = {"1", "true", "t", "yes", "y", "on", "x", "active", "wahr", "vrai", "ja", "oui"}
_NO = {"0", "false", "f", "no", "n", "off", "inactive", "falsch", "faux", "nein", "non"}
# Unlike yes and no, these mean the same under "closed" as under "open".
_LIVE = re.compile(
    r"in|in(service|use|operation|betrieb)|enservice|(normally)?closed?|nc|existing|operational|operating|"
    r"energi[sz]ed|connected|a?live|online|enabled|geschlossen|ferme|cerrado|fechado"
)
_DEAD = re.compile(
    r"out|(outof|notin)(service|use|operation)|oos|(normally)?open(ed|point)?|nop|planned|proposed|"
    r"underconstruction|retired|decommissioned|dismantled|mothballed|abandoned|(dis|not)connected|"
    r"(de|not)energi[sz]ed|offline|disabled|switchedoff|ausserbetrieb|horsservice|offen|ouvert|abierto|aberto"
)
_STATUS = re.compile(r"stat(us|e)?|(schalt)?zustand|etat|statut|estado|service|active|on(off)?|available")
_SWITCH = {"switch", "switching", "sw", "breaker", "cb", "disconnector", "isolator"}
_ENDS = {"from", "to", "end", "start", "a", "b", "i", "j"}
# Words of a heading that do not change what it asks.
_FILLERS = {
    *_SWITCH,
    *_ENDS,
    *("is", "flag", "normal", "normally", "current", "currently", "initial", "initially", "default", "op"),
    *("line", "branch", "br", "edge", "link", "circuit", "cable", "feeder", "section", "tie", "transformer"),
    *("bus", "node", "asset", "y", "n", "yes", "no"),
}
_HINTS = {
    *("out", "off", "outage", "outaged", "tripped", "faulted", "isolated", "inactive", "unavailable"),
    *("maintenance", "spare", "standby", "future", "candidate", "built", "exists", "removed", "deleted"),
    *("dead", "use", "used", "valid", "include", "exclude", "ignore", "sectionalizer", "sectionaliser"),
}
# A heading with one of these is about something else than the branch's state, like "OPGW status".
_OTHER_SUBJECT = re.compile(
    r"\b(fib(re|er)|opgw|adss|pmus?|meter\w*|relay|protection|scada|reclos\w+|taps?|oltc|terrain|land|"
    r"date|year|time|duration|rate|rating|probability|power|mw|cost|ids?|name|count|number|has|owner|operator)\b"
)
_REMARK = re.compile(
    r"\b((normally|kept|left|runs?|operated|switch|breaker|tie) open|open (point|switch|breaker|tie|at)|"
    r"(out of|not in) (service|use|operation)|switched off|de ?energi[sz]ed)\b"
)
_RUN_TOGETHER = re.compile(
    r"(is|line|branch|switch|breaker|normal(?:ly)?|sw|cb|tie)"
    r"(?=stat|open|closed|active|enabled|disabled|inservice|inuse|in\b|outof|out\b|energi|connected|online)"
)
_LEGEND = re.compile(r"\b(\d) ?[=:] ?([A-Za-z]+(?: [A-Za-z]+)*)")  # as in "status (1 = open)"
_LONGEST_REMARK = 200


def state_word(cell: str) -> str:
    """A cell in normal form. "N/O" is normally open, and must not become "no"."""
    if cell[:1] in "-0123456789":
        return re.sub(r"^([01])[.,]0*$", r"\1", cell)
    return "open" if re.fullmatch(r"(?i)n[./-]o\.?", cell) else key(cell)


def says_yes(cell: str) -> bool | None:
    """True for yes or in service, False for no or out of service, and None for any other text."""
    word = state_word(cell)
    if word in _YES or word in _NO:
        return word in _YES
    return True if _LIVE.fullmatch(word) else False if _DEAD.fullmatch(word) else None


def readings(heading: str, cells: Collection[str], yes_is_live: bool) -> dict[str, bool | None]:
    """Whether each cell of a column of statuses means in service. None if it is not clear."""
    has_nc = "nc" in map(state_word, cells)  # beside it, NO is normally open
    legend = {code: says_yes(text) for code, text in _LEGEND.findall(heading) if _is_state(text)}
    if len(legend) == 1 and (code := next(iter(legend))) in "01":
        legend[str(1 - int(code))] = not legend[code]

    def is_live(cell: str) -> bool | None:
        word, says = state_word(cell), says_yes(cell)
        if not cell:  # where only some rows are ticked as closed, the others may be open
            return None if yes_is_live and set(map(key, cells)) == {"", "x"} else True
        if word in legend:
            return legend[word]
        is_answer = word in _YES or (word in _NO and not (has_nc and word == "no"))
        return says == yes_is_live if is_answer else says

    return {cell: is_live(cell) for cell in cells}


def meaning_of_yes(heading: str, cells: Collection[str]) -> bool | None:
    """Whether a yes under a heading like "is_closed" or "Normally open" means in service.

    None unless the heading and the cells together show a column of statuses.
    """
    parts = _heading_words(heading)
    core = "".join(part for part in parts if part not in _FILLERS)
    if heading.strip().casefold() in ("n/o", "n.o.") or core == "inactive" or _DEAD.fullmatch(core):
        return None if core == "out" else False
    core = core.removesuffix("status").removesuffix("state") or core
    if _DEAD.fullmatch(core):  # "open status"
        return None
    of_a_switch = not _SWITCH.isdisjoint(parts)
    if core == "status" or (core == "state" and (of_a_switch or {"line", "branch"} & set(parts))):
        return True
    if core == "state" and not _ENDS.isdisjoint(parts):
        return True if all(map(_is_state, cells)) and set(cells) - {"IN", "NC"} else None
    if core in ("", "position", "pos", "openclosed", "closedopen") and (of_a_switch or core):
        return True if any(map(_is_state, cells)) else None  # a 1 may only say that there is a switch
    if _STATUS.fullmatch(core) or (_LIVE.fullmatch(core) and core not in ("in", "existing")):
        return True if holds_statuses(cells) else None  # "Energised" may hold years
    return None


def holds_statuses(cells: Collection[str]) -> bool:
    """IN, ON and NC count only if every cell is a status, since they may be Indiana and the like."""
    statuses = {cell for cell in cells if says_yes(cell) is not None}
    return len(statuses) == len(cells) or bool(statuses - {"IN", "ON", "NC"})


def doubtful_cells(heading: str, cells: Collection[str], by_heading: bool) -> set[str]:
    """The cells of a column that is no known status, and that still suggest that a row is out of service.

    `cells` has an empty text if some are empty. With `by_heading`, a heading may make mere codes suspect.
    """
    if is_about_something_else(heading):
        return set()
    parts = _heading_words(heading)
    found = set(filter(_suggests_dead, cells))
    filled = set(cells) - {""}
    if {"o", "c"} == set(map(key, filled)) or {"no", "nc"} == set(map(key, filled)):
        found |= {cell for cell in filled if "o" in key(cell)}
    if found or not by_heading or len(cells) < 2:
        return found
    runs = {"".join(parts[i : i + size]) for i in range(len(parts)) for size in (1, 2, 3)} - {"in"}
    is_status = "status" in runs or key(heading).endswith("status")
    hints = (
        heading == "NO"
        or runs & (_HINTS | _SWITCH)
        or any(each.fullmatch(run) for run in runs - {"existing"} for each in (_LIVE, _DEAD, _STATUS))
    )
    are_flags = all(says_yes(cell) is not None for cell in filled)
    are_alike = {says_yes(cell) for cell in filled} == {False} and not is_status  # only no and blanks
    if is_status or (hints and are_flags and not are_alike):
        return {cell for cell in filled if not _LIVE.fullmatch(state_word(cell))}
    return set()


def is_about_something_else(heading: str) -> bool:
    return bool(_OTHER_SUBJECT.search(" ".join(_heading_words(heading))))


def _heading_words(heading: str) -> list[str]:
    """The words before any legend, with those of "ISOPEN" or "linestatus" parted."""
    name = re.split(r"(?<=\w)\W*(?:[(\[]|\d ?=)", heading[:_LONGEST_REMARK])[0]
    return _RUN_TOGETHER.sub(r"\1 ", words(name)).split()


def _is_state(cell: str) -> bool:
    word = state_word(cell)
    return bool(_LIVE.fullmatch(word) or _DEAD.fullmatch(word))


def _suggests_dead(cell: str) -> bool:
    if len(cell) > _LONGEST_REMARK or not cell[:1].isalpha():
        return False
    word = state_word(re.sub(r"\W+((in|since|for) )?\d{4}\W*$", "", cell))  # as in "retired in 2019"
    spaced = " ".join(re.findall(r"[a-z]+", cell.casefold()))
    return word in ("off", "inactive") or bool(_DEAD.fullmatch(word) or _REMARK.search(spaced))
