"""Run every instance of a suite through every method, and report."""

import csv
import io
import sys
from pathlib import Path

from experiments import terminal
from experiments.audit import audit_tables
from experiments.files import make_folder, write_atomically
from experiments.methods import METHODS, method_function, method_name
from experiments.scores import Run, comparison, references
from experiments.tables import markdown
from instances.suites import Suite


def run_sweep(suite: Suite, folder: Path | None) -> int:
    methods = list(dict.fromkeys(map(method_name, suite.methods)))
    folder = folder or Path("results") / suite.name
    make_folder(folder)
    runs = []
    for done, instance in enumerate(suite.instances, start=1):
        print(f"[{done}/{len(suite.instances)}] {instance.name}", file=sys.stderr)
        problem = instance.load()
        for method in methods:
            for seed in range(suite.seeds if METHODS[method].heuristic else 1):
                limits = suite.limits(method, seed)
                result = method_function(method)(problem, limits)
                if result.interrupted:
                    raise KeyboardInterrupt
                runs.append(Run(instance, method, seed, result))
    tables = audit_tables(runs) if suite.name == "paper" else [comparison(f"Suite {suite.name}", runs)]
    write_atomically(folder / "results.csv", _results_csv(runs))
    write_atomically(folder / "results.md", "\n".join(map(markdown, tables)))
    for table in tables:
        terminal.show_table(table)
    print(f"Results are in {folder}", file=sys.stderr)
    return 0


def _results_csv(runs: list[Run]) -> str:
    reference = references(runs)
    rows = [
        {
            "instance": run.instance.name,
            "grid": run.instance.grid,
            "costs": run.instance.costs,
            "zib": run.instance.zib,
            "contingency": run.instance.contingency,
            "outages": run.instance.outages,
            "method": run.method,
            "seed": run.seed,
            "status": run.result.status,
            "objective": run.result.objective,
            "bound": run.result.bound,
            "gap": reference[run.instance].gap(run.result.objective),
            "gap_against": reference[run.instance].kind,
            "seconds": run.result.seconds,
        }
        for run in runs
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
