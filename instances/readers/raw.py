"""PSS/E RAW files, revisions 30 to 35."""

import math
import re
from collections.abc import Callable
from pathlib import Path

from instances.draft import Branch, Draft
from instances.readers.fields import Record
from instances.readers.raw_records import Records, is_end, split_fields
from instances.text import read_text
from wams.errors import InputError

_ISOLATED = 4  # a bus type
_WINDING_OUT = {4: 0, 2: 1, 3: 2}  # a three-winding transformer's STAT, and the one winding it takes out
_BUS_RECORD = re.compile(r"""\s*\d+[\s,]+['"].*['"][\s,]+[\d.]+[\s,]+[1-4][\s,]+[-\d.]+[\s,]+[-\d.]+[\s,]""")


def read_raw(path: Path) -> Draft:
    draft = Draft(path.stem, knows_injections=False)
    lines = read_text(path, draft.notes).split("\n")
    at = next((i for i, line in enumerate(lines) if line.strip() and not line.lstrip().startswith("@!")), 0)
    where = f"{path}, line {at + 1}"
    header = Record(where, split_fields(where, lines[at]))
    if header.whole(0, "the first field of a RAW file, IC,", allowed=range(2)):
        raise InputError(f"{where}: IC is 1, so the file only adds to another case; save the whole case")
    revision = _revision(header, lines[at], draft.notes)
    titles = next((i for i, line in enumerate(lines[at + 1 : at + 3]) if _BUS_RECORD.match(line[:300])), 2)
    records = Records(str(path), lines, at + 1 + titles)
    _Reader(draft, records, revision, header.number(1, "SBASE", 100)).read()
    return draft


def _revision(header: Record, line: str, notes: list[str]) -> int:
    """Revision 30 names itself only in a comment, if at all."""
    named = re.search(r"(?:PSS\S{0,5}E[- ]|rawd)(\d\d)", line, re.IGNORECASE)
    revision = header.whole(2, "the revision", 0) or (int(named[1]) if named else 0)
    if revision and not 30 <= revision <= 35:
        raise InputError(f"{header.where}: RAW revision {revision} is not supported; save it as 30 to 35")
    notes.append(f"RAW revision {revision}" if revision else "no RAW revision is stated; assumed 30")
    return revision or 30


class _Reader:
    def __init__(self, draft: Draft, records: Records, revision: int, base_mva: float) -> None:
        self.draft, self.records, self.revision, self.base_mva = draft, records, revision, base_mva

    def read(self) -> None:
        first = self.records.peek()
        has_settings = self.revision >= 34 and first and (is_end(first) or first.text(0)[:1].isalpha())
        # Each section in order, whether this revision has it, and what to do with a record of it.
        sections: list[tuple[str, object, Callable[[Record], None] | None]] = [
            ("system-wide", has_settings, None),
            ("bus", True, self.bus),
            ("load", True, self.load),
            ("fixed shunt", self.revision >= 31, self.fixed_shunt),
            ("generator", True, self.generator),
            ("branch", True, self.branch),
            ("switching device", self.revision >= 34, self.switch),
            ("transformer", True, self.transformer),
            ("area", True, None),
            ("two-terminal DC", True, self.dc_line),
            ("VSC DC", True, self.vsc_line),
            ("switched shunt", self.revision == 30, None),
            ("impedance correction", True, None),
            ("multi-terminal DC", True, self.dc_network),
            *((name, True, None) for name in ("multi-section line", "zone", "transfer", "owner")),
            ("FACTS", True, self.facts_device),
            ("switched shunt", self.revision >= 31, None),
            ("GNE device", self.revision >= 32, self.gne_device),
            ("induction machine", self.revision >= 33, self.induction_machine),
        ]
        required = True  # a file may stop after any whole section past the transformers
        for name, present, take in sections:
            for record in self.records.section(name, required) if present else ():
                if take:
                    take(record)
            required &= name != "transformer"
        if self.revision >= 34 and (rest := self.records.peek()) and not is_end(rest):
            self.draft.notes.append("substation data is not read: each bus is taken as one node")

    def bus(self, r: Record) -> None:
        kind = abs(r.whole(3, "the bus type", 1, range(-2, 6)))
        self.draft.add_bus(r.where, r.bus(0), r.text(1), kind != _ISOLATED)

    def load(self, r: Record) -> None:
        self.draft.knows_injections = True
        draws = any(r.number(i, "the load", 0) for i in range(5, 11))
        has_generation = self.revision >= 34 and r.number(16, "DGENF", 0)
        generates = has_generation and (r.number(14, "DGENP", 0) or r.number(15, "DGENQ", 0))
        if self.draft.is_live(r.where, r.bus(0)) and (draws or generates):
            self.draft.add_injection(r.where, r.bus(0), _is_on(r, 2))

    def fixed_shunt(self, r: Record) -> None:
        if len(r.fields) > 12:
            raise InputError(
                f"{r.where}: not a fixed shunt, as revision {self.revision} has here; is that right?"
            )

    def generator(self, r: Record) -> None:
        self.draft.add_injection(r.where, r.bus(0), _is_on(r, 15 if self.revision == 35 else 14))

    def branch(self, r: Record) -> None:
        status = 23 if self.revision >= 34 else 13
        length = r.number(status + (1 if self.revision == 30 else 2), "the length", 0)
        impedance = complex(r.number(3, "R", 0), r.number(4, "X"))
        branch = Branch((r.bus(0), r.bus(1)), impedance, length, where=r.where)
        self.draft.add_branch(branch, _is_on(r, status))

    def switch(self, r: Record) -> None:
        branch = Branch((r.bus(0), r.bus(1)), complex(0, r.number(3, "X", 0)), kind="switch", where=r.where)
        self.draft.add_branch(branch, r.whole(16, "the status", 1, range(3)) > 0)  # 2 is stuck closed

    def transformer(self, r: Record) -> None:
        third, status = r.bus(2, 0), r.whole(11, "the status", 1, range(5))
        impedances, *_ = [self.records.take("transformer") for _ in range(4 if third else 3)]
        code = r.whole(5, "CZ", 1, range(4))
        between = [self._per_unit(impedances, 3 * pair, code) for pair in range(3 if third else 1)]
        if third:
            on = [status > 0 and _WINDING_OUT.get(status) != winding for winding in range(3)]
            self.draft.add_three_winding(r.where, [r.bus(0), r.bus(1), third], between, on)
        else:
            branch = Branch((r.bus(0), r.bus(1)), between[0], kind="transformer", where=r.where)
            self.draft.add_branch(branch, status > 0)

    def _per_unit(self, r: Record, first: int, code: int) -> complex:
        """On the system's base. CZ 2 is on the windings' base; CZ 3 gives the loss in watts and |Z|."""
        resistance, reactance = r.number(first, "R", 0), r.number(first + 1, "X")
        if code < 2:
            return complex(resistance, reactance)
        own_mva = r.number(first + 2, "the winding base", 0) or self.base_mva or 100
        if code == 3:
            resistance /= 1e6 * own_mva
            reactance = math.sqrt(max(reactance * reactance - resistance * resistance, 0))
        return complex(resistance, reactance) * self.base_mva / own_mva

    def dc_line(self, r: Record) -> None:
        for _ in range(2):
            end = self.records.take("two-terminal DC")
            self.draft.add_injection(end.where, end.bus(0), r.whole(1, "MDC", 0) != 0)

    def vsc_line(self, r: Record) -> None:
        for _ in range(2):
            end = self.records.take("VSC DC")
            on = r.whole(1, "MDC", 1) != 0 and end.whole(1, "TYPE", 1) != 0
            self.draft.add_injection(end.where, end.bus(0), on)

    def dc_network(self, r: Record) -> None:
        for i in range(r.whole(1, "NCONV") + r.whole(2, "NDCBS") + r.whole(3, "NDCLN")):
            part = self.records.take("multi-terminal DC")
            if i < r.whole(1, "NCONV"):
                self.draft.add_injection(part.where, part.bus(0), r.whole(4, "MDC", 0) != 0)

    def facts_device(self, r: Record) -> None:
        """It draws a current that no impedance gives, so its buses have no equation."""
        on, far_end = r.whole(3, "MODE", 1) != 0, r.bus(2, 0)
        self.draft.add_injection(r.where, r.bus(1), on)
        if far_end:
            self.draft.add_injection(r.where, far_end, on)
            self.draft.add_branch(Branch((r.bus(1), far_end), 0j, kind="device", where=r.where), on)

    def gne_device(self, r: Record) -> None:
        terminals = r.whole(2, "NTERM", 1, range(1, 100))
        on = _is_on(self.records.take("GNE device"), 0)
        for i in range(terminals):
            self.draft.add_injection(r.where, r.bus(3 + i), on)
        for i in range(3):  # its real, whole and text parameters come ten to a line
            for _ in range(math.ceil(r.whole(3 + terminals + i, "a count of parameters", 0) / 10)):
                self.records.take("GNE device")

    def induction_machine(self, r: Record) -> None:
        self.draft.add_injection(r.where, r.bus(0), _is_on(r, 2))


def _is_on(record: Record, position: int) -> bool:
    return record.whole(position, "the status", 1, range(2)) == 1
