"""A table of text, and the forms in which it is printed."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from html import escape as escape_html

from wams.writing.formatting import printable


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # these come first and align left; numbers follow and align right
    notes: Sequence[str] = ()
    grouped: bool = False  # whether the first and third cells stay the same over runs of rows
    highlighted: Collection[tuple[int, int]] = ()  # cells by row and column; only HTML shows it

    def __post_init__(self) -> None:
        vars(self).update(
            title=printable(self.title),
            header=list(map(printable, self.header)),
            rows=[list(map(printable, row)) for row in self.rows],
            notes=list(map(printable, self.notes)),
        )

    def shown_rows(self) -> Iterator[tuple[bool, list[str]]]:
        """Whether each row starts a group, and its cells without those that repeat the row above."""
        for above, row in zip([None, *self.rows], self.rows, strict=False):
            repeats = self.grouped and above is not None and above[0] == row[0]
            yield self.grouped and not repeats, ["", row[1], "", *row[3:]] if repeats else list(row)


def markdown(table: Table) -> str:
    def escape(text: str) -> str:
        return re.sub(r"([\\`*_|<>\[\]&~$])", r"\\\1", " ".join(text.split()))

    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(escape, cells))} |"

    rule = "|" + "".join("---|" if i < table.text_columns else "--:|" for i in range(len(table.header)))
    body = "\n".join([line(table.header), rule, *map(line, table.rows)])
    return "\n\n".join([f"## {escape(table.title)}", body, *map(escape, table.notes)]) + "\n"


def html(table: Table) -> str:
    def start(tag: str, row: int, column: int) -> str:
        if column < table.text_columns:
            return f'<{tag} class="text">'
        return f'<{tag} class="miss">' if (row, column) in table.highlighted else f"<{tag}>"

    def cells(tag: str, texts: Sequence[str], row: int = -1) -> str:
        return "".join(f"{start(tag, row, i)}{escape_html(text)}</{tag}>" for i, text in enumerate(texts))

    rows = "\n".join(
        ('<tr class="first">' if starts else "<tr>") + f"{cells('td', row, i)}</tr>"
        for i, (starts, row) in enumerate(table.shown_rows())
    )
    body = f"<table><thead><tr>{cells('th', table.header)}</tr></thead><tbody>{rows}</tbody></table>"
    notes = "".join(f"<p>{escape_html(note)}</p>" for note in table.notes)
    return f'<h2>{escape_html(table.title)}</h2><div class="scroll">{body}</div>{notes}'


_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # after a line break these would be read as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    # LaTeX's default font has other signs in these places.
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "<=": r"$\leq$",
    ">=": r"$\geq$",
}


def escape_latex(text: str) -> str:
    shown = "".join(char for char in " ".join(text.split()) if char.isprintable())
    escaped = re.sub("[<>]=|.", lambda found: _LATEX.get(found[0], found[0]), shown)
    return re.sub("-(?=-)", "-{}", escaped)  # two hyphens would become a dash


def latex(table: Table) -> str:
    """The table in LaTeX. It needs the packages booktabs and longtable."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(escape_latex, cells)) + r" \\"

    widest = [max(len(row[i]) for row in [table.header, *table.rows]) for i in range(len(table.header))]
    columns = "".join(
        "r" if i >= table.text_columns else "p{7cm}" if n > 50 else "l" for i, n in enumerate(widest)
    )
    lines = [rf"\begin{{longtable}}{{{columns}}}", rf"\caption{{{escape_latex(table.title)}}} \\"]
    for end in (r"\endfirsthead", r"\endhead"):
        lines += [r"\toprule", line(table.header), rf"\midrule {end}"]
    lines.append(r"\bottomrule \endfoot")
    lines += [rf"\addlinespace {line(row)}" if starts else line(row) for starts, row in table.shown_rows()]
    lines.append(r"\end{longtable}")
    lines += [rf"\noindent {escape_latex(note)}\par" for note in table.notes]
    return "\n".join(lines) + "\n"


def latex_document(tables: Sequence[Table]) -> str:
    preamble = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=12mm]{geometry}
\usepackage{booktabs,longtable}
\setlength{\tabcolsep}{4pt}
\begin{document}
\footnotesize
"""
    return "\n".join([preamble, *map(latex, tables), "\\end{document}\n"])
