"""Tables stay readable on a terminal of any width."""

from collections import Counter

import pytest

from wams.writing.tables import Table
from wams.writing.terminal import terminal_lines

COMPARISON = Table(
    "Suite",
    ["instance", "method", "optimum", "best", "mean", "spread", "gap", "hits", "s", "s to opt"],
    [
        ["ieee118 B sequential listed-outages", method, "13,703,878", best, mean, *figures.split()]
        for method, best, mean, figures in [
            ("exact", "13,703,878", "13,703,878", "- 0.00% 1/1 0.09 0.08"),
            ("vns-paper", "14,777,929", "14,967,001", "1.10% 10.22% 0/5 0.02 -"),
        ]
    ],
    text_columns=2,
    grouped=True,
)
AUDIT = Table(
    "Table 10",
    ["grid", "check", "printed", "re-priced", "vns-paper", "optimum", "gap"],
    [["ieee118 loss", "passes", "14.5", "15,384,104", "14,777,929", "13,703,878", "12.3%"]],
    text_columns=2,
)


@pytest.mark.parametrize("table", [COMPARISON, AUDIT], ids=["comparison", "audit"])
def test_no_word_or_figure_is_broken_or_lost(table):
    cells = [cell for _, row in table.shown_rows() for cell in row]
    wanted = Counter(" ".join(cells).split())
    for width in range(40, 101):
        lines = terminal_lines(table, width)
        assert max(map(len, lines)) <= width
        assert not wanted - Counter(" ".join(lines).split()), width


@pytest.mark.parametrize(("width", "parts"), [(100, 1), (80, 1), (50, 2)])
def test_columns_move_below_only_when_they_must(width, parts):
    assert sum(line.startswith("instance") for line in terminal_lines(COMPARISON, width)) == parts
