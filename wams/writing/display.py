"""How results and verdicts show themselves: as lines in a terminal, and as a table in a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

from wams.errors import counted, listed
from wams.writing.formatting import gap_percent, number, printable

if TYPE_CHECKING:
    from wams.checker.verdict import Verdict
    from wams.designs.design import Design
    from wams.designs.pricing import Bill
    from wams.solving.planning import Reason
    from wams.solving.result import Result

Fields = list[tuple[str, str]]  # a label and its text
CUT_OFF = "cannot reach the control centre"
_MOST_VIOLATIONS = 8


class Displayed:
    """Gives a class a form for `print` and one for notebooks. Both show its `_fields`."""

    def _fields(self) -> Fields:
        raise NotImplementedError

    def __str__(self) -> str:
        fields = self._fields()
        width = max(len(label) for label, _ in fields)
        return "\n".join(f"{label:{width}}  {printable(text)}" for label, text in fields)

    def _repr_html_(self) -> str:
        left = ' style="text-align: left"'
        rows = (
            f"<tr><th{left}>{escape(label)}</th><td{left}>{escape(printable(text))}</td></tr>"
            for label, text in self._fields()
        )
        # Without these classes a notebook would typeset a bus name with dollar signs as mathematics.
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'


def cut_off_text(pmus: Sequence[object]) -> str:
    """The warning about PMUs that cannot reach the control centre. Empty if there are none."""
    if not pmus:
        return ""
    return f"{counted(len(pmus), 'PMU')} {CUT_OFF}: {listed(pmus)}."


def design_fields(design: Design) -> Fields:
    fields = [("PMUs", f"{len(design.pmus):,}: {listed(design.pmus, 20)}" if design.pmus else "none")]
    for label, pairs in (("Links", design.links), ("Channels", design.channels)):
        if pairs:
            fields.append((label, f"{len(pairs):,}: {listed([f'{a}-{b}' for a, b in pairs])}"))
    return fields


def bill_fields(bill: Bill) -> Fields:
    items = [
        (f"{item} ({number(quantity)}{' km' * (unit == 'km')})" if quantity else item, number(cost))
        for item, quantity, unit, cost in bill._items()
        if cost
    ]
    return [*items, ("Total", number(bill.total))]


def _extra_text(reason: Reason) -> str:
    if reason.proved:
        return "no design" if reason.extra is None else number(reason.extra)
    return "not reached" if reason.status == "unknown" else "not proved"


def result_fields(result: Result) -> Fields:
    fields: Fields = [("Status", result.status)]
    if result.objective is not None:
        fields.append(("Objective", number(result.objective)))
    if result.status != "optimal" and result.gap is not None:
        fields.append(("Gap", gap_percent(result.gap, 3)))
    if result.design:
        fields += design_fields(result.design)
    if result.unobserved:
        fields.append(("Unobserved", f"{len(result.unobserved):,}: {listed(result.unobserved)}"))
    if result.cut_off:
        fields.append(("Warning", cut_off_text(result.cut_off)))
    if result.stages:
        fields.append(("Stages", "; ".join(number(stage.cost) for stage in result.stages)))
    if result.why:
        extras = [f"{each.bus}: {_extra_text(each)}" for each in result.why]
        fields.append(("Why", f"the extra cost without the PMU at {listed(extras)}"))
    if result.alternatives:
        fields.append(
            ("Alternatives", "; ".join(number(each.objective) for each in result.alternatives[:12]))
        )
    if result.optimal_placements is not None:
        least = "at least " * bool(result.optimal_placements.incomplete)
        fields.append(("Alternatives", least + counted(len(result.optimal_placements), "optimal placement")))
    if result.message:
        fields.append(("Note", result.message))
    if result.method:
        fields.append(("Method", f"{result.method}, in {result.seconds:.2f} s"))
    return fields


def verdict_fields(verdict: Verdict) -> Fields:
    fields = [
        ("Verdict", "feasible" if verdict.feasible else "NOT feasible"),
        ("Objective", number(verdict.objective)),
        ("SORI", f"{verdict.sori:,}"),
    ]
    if verdict.cut_off:
        fields.append(("Warning", cut_off_text(verdict.cut_off)))
    fields += [("Violation", str(each)) for each in verdict.violations[:_MOST_VIOLATIONS]]
    if (more := len(verdict.violations) - _MOST_VIOLATIONS) > 0:
        fields.append(("", f"and {counted(more, 'more violation')}"))
    return fields
