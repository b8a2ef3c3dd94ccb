"""Everything that is made from a sweep's stored runs."""

import logging

from experiments.output import terminal
from experiments.output.files import make_folder, write_atomically
from experiments.output.spreadsheets import csv_text
from experiments.output.tables import latex_document, markdown
from experiments.report import comparison
from experiments.report.audit import audit_tables
from experiments.report.frame import csv_rows, load_scores, results_frame
from experiments.report.page import report_page
from experiments.store import Store, Sweep

_log = logging.getLogger("wams")


def write_report(store: Store, sweep: Sweep, *, quiet: bool = False) -> int:
    """Write the files, and print the answer unless `quiet`. A contradiction is logged even then.

    Returns the exit status: 1 if a design contradicts a proof.
    """
    from experiments.output.drawing import render
    from experiments.report.plots import plots

    scores, title, folder = load_scores(store, sweep), f"Suite {sweep.name}", store.folder
    summary = comparison.by_method(scores)
    tables = audit_tables(scores) if sweep.is_audit else [comparison.by_instance(title, scores)]
    tables += [
        each for each in (comparison.marked_runs(scores), comparison.skipped_runs(scores)) if each.rows
    ]
    write_atomically(folder / "results.csv", csv_text(csv_rows(results_frame(scores))))
    write_atomically(folder / "summary.csv", csv_text(comparison.every_group(scores)))
    write_atomically(folder / "results.md", "\n".join(map(markdown, [*tables, summary])))
    write_atomically(folder / "results.tex", latex_document([*tables, summary]))
    make_folder(folder / "plots")
    svgs = {}
    for plot, figure in plots(scores).items():
        svgs[plot] = render(figure, "svg")
        write_atomically(folder / "plots" / f"{plot}.svg", svgs[plot])
        write_atomically(folder / "plots" / f"{plot}.pdf", render(figure, "pdf"))
    write_atomically(folder / "report.html", report_page(title, scores, summary, tables, svgs))
    if not quiet:
        for table in [*tables, summary]:
            terminal.show_table(table)
        _log.warning("Tables, plots and report.html are in %s", folder)
    for text in scores.contradictions:
        _log.error(text)
    return 1 if scores.contradictions else 0
