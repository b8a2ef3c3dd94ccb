"""A sweep's designs that are cheaper than the best known."""

import json
import logging
import re
from pathlib import Path

from experiments.files import make_folder, write_atomically
from experiments.report.scores import Scores
from experiments.store import TELECOM_FIELDS, Run
from instances.known.best_known import Known, best_known
from wams.writing.formatting import number
from wams.writing.tables import Table


def save_new_best(scores: Scores, folder: Path, *, quiet: bool) -> list[Table]:
    """Save each such design as `wams check --design` reads it, and return their table if there are any.

    A `quiet` report shows no tables, so there the news is logged.
    """
    rows = []
    for known, run in _new_best(scores):
        # With the cost in its name, a file never replaces a better one from an earlier sweep.
        name = f"new-best/{re.sub(r'[^A-Za-z0-9]+', '-', known.instance)}-{run.objective:.2f}.json"
        make_folder((folder / name).parent)
        write_atomically(folder / name, _design_text(known, run))
        rows.append([known.instance, run.method, name, number(run.objective), number(known.objective)])
        if quiet:
            logging.getLogger("wams").warning("A design beats the best known: %s", folder / name)
    header = ["instance", "method", "saved as", "objective", "best known"]
    notes = ["docs/hard-suite.md says how to submit a design."]
    return [Table("Better than the best known", header, rows, text_columns=3, notes=notes)] if rows else []


def _new_best(scores: Scores) -> list[tuple[Known, Run]]:
    best: dict[str, tuple[Known, Run]] = {}
    for run in sorted(scores.runs, key=lambda run: run.objective or 0):
        known = best_known().get(run.problem)
        if known and not run.fault and run.objective is not None and known.is_beaten_by(run.objective):
            best.setdefault(run.problem, (known, run))
    return sorted(best.values(), key=lambda pair: pair[0].instance)


def _design_text(known: Known, run: Run) -> str:
    telecom = {key: getattr(run, key) for key in TELECOM_FIELDS if getattr(run, key)}
    document = {
        "format": 3 if telecom else 1 if run.channels is None else 2,
        "instance": known.instance,
        **{key: getattr(run, key) for key in ("method", "seed", "objective", "pmus", "links", "channels")},
        **telecom,
    }
    return json.dumps(document) + "\n"
