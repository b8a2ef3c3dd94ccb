"""Everything that is made from a sweep's stored runs."""

import logging
from contextlib import suppress
from pathlib import Path

from experiments.files import make_folder, write_each
from experiments.report import comparison
from experiments.report.audit import audit_tables
from experiments.report.comparison import overview, paper_table
from experiments.report.findings import findings
from experiments.report.folder import require_own_files
from experiments.report.formulations import formulation_files, formulation_findings, formulation_tables
from experiments.report.frame import csv_rows, labelled_frame, load_scores, per_instance, results_frame
from experiments.report.new_best import save_new_best
from experiments.report.page import report_page
from experiments.report.ranks import Ranking, rank_methods, rank_tables
from experiments.report.scores import Scores
from experiments.store import Store, Sweep
from wams.errors import InputError, choose
from wams.writing.spreadsheets import csv_text
from wams.writing.tables import latex_document, markdown
from wams.writing.terminal import show_field, show_table

_log = logging.getLogger("wams")


def write_report(store: Store, sweep: Sweep, *, quiet: bool = False, show: str = "mean") -> int:
    """Write the files, and print the answer unless `quiet`. A contradiction is logged even then.

    `show` lists the figures of comparison.tex, with commas.
    Returns the exit status: 1 if a design contradicts a proof or its record.
    """
    figures = [choose("figure for --show", name.strip(), comparison.FIGURES) for name in show.split(",")]
    stored, title, folder = load_scores(store, sweep), f"Suite {sweep.name}", store.folder
    require_own_files(folder)
    stored_results, scores = results_frame(stored), stored.labelled()
    results = labelled_frame(stored_results, scores)
    ranking = rank_methods(results)
    sentences = [*findings(stored, results, ranking), *scores.recheck.sentences()]
    answer = audit_tables(stored) if sweep.is_audit else [overview(title, scores, results)]
    answer += [
        each for each in (comparison.marked_runs(results), comparison.skipped_runs(scores)) if each.rows
    ]
    answer += formulation_tables(results)
    sentences += formulation_findings(results)
    answer += save_new_best(scores, folder, quiet=quiet)
    details = [
        comparison.by_method(scores, results),
        *(rank_tables(ranking) if isinstance(ranking, Ranking) else []),
        comparison.by_instance(scores, results),
    ]
    pictures = _pictures(scores)
    svgs = {plot: content for (plot, kind), content in pictures.items() if kind == "svg"}
    files: dict[Path, str | bytes] = {
        folder / "results.csv": csv_text(csv_rows(stored_results)),
        folder / "summary.csv": csv_text(csv_rows(per_instance(stored_results))),
        folder / "results.md": "\n".join(map(markdown, answer + details)),
        folder / "results.tex": latex_document(answer + details),
        folder / "comparison.tex": paper_table(scores, results, ranking, figures),
        **{folder / name: text for name, text in formulation_files(results).items()},
        folder / "report.html": report_page(title, scores, sentences, answer, details, svgs),
        **{folder / "plots" / f"{plot}.{kind}": content for (plot, kind), content in pictures.items()},
    }
    with suppress(InputError):  # writing the plots then says what is wrong, and the rest is still written
        make_folder(folder / "plots")
    write_each(files, files.__getitem__)
    if not quiet:
        for table in answer:
            show_table(table)
        for i, sentence in enumerate(sentences):
            show_field("" if i else "Findings", sentence)
        print(flush=True)  # through a pipe, the findings must come before the line below
    else:
        for method, reason in dict.fromkeys((run.method, run.message) for run in scores.skipped):
            _log.warning("Some runs of %s were skipped: %s", method, reason)
    _log.warning("Tables, plots and report.html are in %s", folder)
    for text in scores.contradictions:
        _log.error(text)
    return 1 if scores.contradictions else 0


def _pictures(scores: Scores) -> dict[tuple[str, str], bytes]:
    """Each plot, by its name and the ending of its file."""
    from experiments.report.plots import plots
    from wams.writing.drawing import render

    figures = plots(scores)
    return {(plot, kind): render(figures[plot], kind) for plot in figures for kind in ("svg", "pdf")}
