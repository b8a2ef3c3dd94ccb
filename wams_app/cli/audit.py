"""`wams audit`, and the forms in which it reports."""

import json
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from experiments.audit.findings import Audit, Auditor, Outcome
from experiments.audit.readings import read
from experiments.audit.table import located, read_entries
from experiments.files import require_writable, write_each
from experiments.progress import status_line
from wams.errors import counted
from wams.problems.problem import ZIB_RULES
from wams.solving.result import Limits
from wams.writing.display import cut_off_text
from wams.writing.flags import with_flags
from wams.writing.formatting import number
from wams.writing.spreadsheets import Cell, csv_text, xlsx_bytes
from wams.writing.tables import Table, latex_document, markdown
from wams.writing.terminal import show_table

_MOST_VIOLATIONS = 3
_SUFFIXES = (".json", ".csv", ".xlsx", ".md", ".tex")


def audit_table(path: Path, limits: Limits, as_json: bool, outputs: list[Path]) -> int:
    """Every row is read before any is solved, so that bad input is refused at once."""
    readings = []
    for entry in read_entries(path):
        with located(entry.where):
            readings.append(read(entry))
    for output in outputs:
        require_writable(output, _SUFFIXES)
    auditor, audits = Auditor(limits), []
    with suppress(KeyboardInterrupt), status_line() as show:
        for row, reading in enumerate(readings, start=1):
            show(f"row {row:,} of {len(readings):,}")
            with located(reading.entry.where):
                audits.append(auditor.audit(reading))
    stopped = ""
    if len(audits) < len(readings):
        stopped = f"Ctrl-C stopped the audit after {len(audits):,} of {counted(len(readings), 'row')}."
        logging.getLogger("wams").warning(stopped)
    if not audits:  # an empty report must not replace an earlier one
        raise KeyboardInterrupt
    try:
        write_each(outputs, lambda output: _report(audits, stopped, output.suffix.lower()))
    finally:  # a full disk must not cost the answer
        if as_json:
            print(_report(audits, stopped, ".json"), end="")
        else:
            for table in _tables(audits):
                show_table(table)
            faulty = sum(any(audit.findings()) for audit in audits)
            print(f"{counted(len(audits), 'row')}, {faulty:,} with findings.")
    return 130 if stopped else 0


def _report(audits: list[Audit], stopped: str, suffix: str) -> str | bytes:
    """`stopped` says why rows are missing, if any are."""
    if suffix == ".json":
        return json.dumps({"rows": list(map(_document, audits)), "interrupted": bool(stopped)}) + "\n"
    if suffix in (".csv", ".xlsx"):
        rows = list(_sheet(audits, stopped))
        return csv_text(rows) if suffix == ".csv" else xlsx_bytes("Audit", rows)
    tables = _tables(audits)
    if stopped:
        tables[-1] = replace(tables[-1], notes=[*tables[-1].notes, stopped])
    return "\n".join(map(markdown, tables)) if suffix == ".md" else latex_document(tables)


def _document(audit: Audit) -> dict[str, Any]:
    entry = audit.reading.entry

    def by_rule(value: Callable[[Outcome], object]) -> dict[str, object]:
        return {rule: value(audit.outcomes[rule]) if rule in audit.outcomes else None for rule in ZIB_RULES}

    verdict = next(iter(audit.held_to.values())).verdict
    return {
        "source": entry.source,
        "grid": audit.reading.problem.grid.name,
        "problem": audit.reading.problem.describe(),
        "zib": entry.rule,
        "pmus": audit.reading.pmus,
        "claimed": entry.claimed,
        "passes_under": audit.passes_under,
        "unobserved": by_rule(lambda each: each.verdict and each.verdict.unobserved),
        "violations": by_rule(lambda each: each.verdict and list(map(asdict, each.verdict.violations))),
        "objective": by_rule(lambda each: each.verdict and each.verdict.objective),
        "status": by_rule(lambda each: each.cheapest.status),
        "optimum": by_rule(lambda each: each.optimum),
        "bound": by_rule(lambda each: each.cheapest.bound),
        "excess": by_rule(lambda each: each.excess),
        "sori": verdict and verdict.sori,
        "best_sori": by_rule(lambda each: each.best_sori),
        "claim_below_optimum": audit.claim_fails,
        "findings": list(audit.findings()),
        "hints": audit.hints,
        "skipped": audit.skipped,
        "cut_off": audit.cut_off,
    }


def _placement(outcome: Outcome) -> str:
    if outcome.verdict is None:
        return "-"
    violations = outcome.verdict.violations
    more = len(violations) - _MOST_VIOLATIONS
    shown = "; ".join(map(str, violations[:_MOST_VIOLATIONS])) + (f"; and {more:,} more" if more > 0 else "")
    return shown or "works"


def _sheet(audits: list[Audit], stopped: str) -> Iterator[list[Cell]]:
    """A header, then a line for each row and rule."""
    yield [
        *("row", "source", "problem", "claimed", "rule", "placement", "objective", "status", "optimum"),
        *("bound", "excess", "sori", "best_sori", "findings", "hints", "note"),
    ]
    for row, audit in enumerate(audits, start=1):
        entry, remarks = audit.reading.entry, (" ".join(audit.findings()), " ".join(audit.hints))
        note = " ".join(filter(None, [cut_off_text(audit.cut_off), stopped]))
        for rule, each in audit.outcomes.items():
            objective, sori = (each.verdict.objective, each.verdict.sori) if each.verdict else (None, None)
            yield [
                *(row, entry.source, audit.reading.problem.describe(), entry.claimed, rule, _placement(each)),
                *(objective, each.cheapest.status, each.optimum, each.cheapest.bound, each.excess),
                *(sori, each.best_sori, *remarks, note),
            ]


def _tables(audits: list[Audit]) -> list[Table]:
    header = ("Rule", "Placement", "Objective", "Optimum", "Excess", "SORI", "Best SORI")
    tables = []
    for row, audit in enumerate(audits, start=1):
        source = audit.reading.entry.source
        title = f"{row}. {source}{': ' if source else ''}{audit.reading.problem.describe()}"
        notes = [*audit.findings(), *(f"Hint: {hint}" for hint in audit.hints)]
        notes += [f"A rule is left out: {with_flags(why)}." for why in dict.fromkeys(audit.skipped.values())]
        notes += filter(None, [cut_off_text(audit.cut_off)])
        lines = [[rule, *_cells(outcome)] for rule, outcome in audit.outcomes.items()]
        tables.append(Table(title, header, lines, text_columns=2, notes=notes))
    return tables


def _cells(outcome: Outcome) -> list[str]:
    verdict, cheapest = outcome.verdict, outcome.cheapest
    unproved = "unproved" + (f", >= {number(cheapest.bound)}" if cheapest.bound else "")
    optimum = {"optimal": number(outcome.optimum), "infeasible": "no design"}.get(cheapest.status, unproved)
    objective, sori = (verdict.objective, verdict.sori) if verdict else (None, None)
    return [
        _placement(outcome),
        number(objective),
        optimum,
        *map(number, (outcome.excess, sori, outcome.best_sori)),
    ]
