"""Coverage against money: the results of one problem under several budgets."""

from functools import partial

from wams.problems.problem import Problem
from wams.writing.display import CUT_OFF, cut_off_text
from wams.writing.formatting import number, percent, printable
from wams.writing.spreadsheets import Cell
from wams.writing.tables import Table
from wams_app.output.documents import Document, result_document
from wams_app.output.lists import whole_list
from wams_app.output.reach import cut_off_pmus, weight_share
from wams_app.output.series import Series, Solved, notes
from wams_app.output.summary import currency_of, money_columns

SUFFIXES = (".json", ".csv", ".xlsx", ".svg", ".png")
_COLUMNS = ["budget", "status", "objective", "observed_weight", "observed_share", "weight_bound", "devices"]


def coverage(solved: Solved) -> Series:
    document = _document(solved)
    rows = _rows(document, money_columns(solved[0][0]))
    return Series(document, _table(solved), "Coverage", rows, partial(_plot, solved))


def _document(solved: Solved) -> Document:
    return {
        "total_weight": float(solved[0][0].weight.sum()),
        "budgets": [
            {"budget": problem.budget, "observed_share": weight_share(problem, result.observed_weight)}
            | result_document(problem, result)
            for problem, result in solved
        ],
    }


def _title(problem: Problem) -> str:
    return printable(f"Coverage of {problem.replace(budget=None).describe().replace('fewest', 'counting')}")


def _table(solved: Solved) -> Table:
    rows = [
        [
            number(problem.budget),
            result.status,
            number(result.objective),
            number(result.bill.devices if result.bill else None),
            number(result.observed_weight),
            percent(weight_share(problem, result.observed_weight), 1),
            number(result.weight_bound),
        ]
        for problem, result in solved
    ]
    remarks = notes([number(problem.budget) for problem, _ in solved], solved)
    header = ["budget", "status", "cost", "PMUs", "observed", "share", "at most"]
    return Table(_title(solved[0][0]), header, rows, text_columns=2, notes=remarks)


def _rows(document: Document, money: list[str]) -> list[list[Cell]]:
    rows: list[list[Cell]] = [[*_COLUMNS, "pmus", "message", *money]]
    for each in document["budgets"]:
        message = each["message"] or cut_off_text(each["cut_off"])
        rows.append(
            [*(each[key] for key in _COLUMNS), whole_list(each["pmus"]), message, *map(each.get, money)]
        )
    return rows


def _plot(solved: Solved, kind: str) -> bytes:
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

    from wams.writing.drawing import BLUE, VERMILION, render, style

    first, found = solved[0][0], [(problem, result) for problem, result in solved if result.design]
    budgets = [problem.budget or 0 for problem, _ in found]
    shares = [weight_share(first, result.observed_weight) or 0 for _, result in found]
    open_bounds = [
        (problem.budget, weight_share(first, result.weight_bound))
        for problem, result in found
        if result.weight_gap
    ]
    with style():
        figure = Figure(figsize=(7, 4.2), layout="constrained")
        unit = printable(f", in {currency_of(first)}") if currency_of(first) else ""
        axes = figure.add_subplot(title=_title(first), xlabel=f"budget{unit}", ylim=(0, 1.04))
        # The line is dotted because nothing was solved between two budgets.
        axes.plot(budgets, shares, "o:", color=BLUE, label="best design")
        if open_bounds:
            axes.plot(*zip(*open_bounds, strict=True), "v", color=VERMILION, label="bound")
            axes.legend(frameon=False)
        axes.set_ylabel("weight observed" if first.plan.weights else "buses observed")
        if any(cut_off_pmus(problem, result.design) for problem, result in found):
            figure.supxlabel(f"Some of these designs have PMUs that {CUT_OFF}.", size=9)
        axes.set_xlim(left=0)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(alpha=0.3)
    return render(figure, kind)
