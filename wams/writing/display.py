"""How results and verdicts show themselves: as lines in a terminal, and as a table in a notebook."""

from collections.abc import Sequence
from html import escape

from wams.errors import counted, listed
from wams.writing.formatting import printable

Fields = list[tuple[str, str]]  # a label and its text
CUT_OFF = "cannot reach the control centre"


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


def with_count(items: Sequence[object], shown: str) -> str:
    """How many `items` there are, and then their list as it is `shown`."""
    return f"{len(items):,}: {shown}" if items else "0"


def cut_off_text(pmus: Sequence[object]) -> str:
    """The warning about PMUs that cannot reach the control centre. Empty if there are none."""
    if not pmus:
        return ""
    return f"{counted(len(pmus), 'PMU')} {CUT_OFF}: {listed(pmus)}."
