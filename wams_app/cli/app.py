"""The `wams` command: its options. The work is imported late, so that `--help` answers at once."""

import errno
import functools
import io
import logging
import os
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import Field, fields, replace
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from experiments.methods import METHODS, default_method
from wams.errors import InputError
from wams.settings.options import FLAG_FIELDS, GridOptions
from wams.shadowing import prefer_own_packages
from wams.writing.flags import FlagFormatter, with_flags
from wams.writing.formatting import printable
from wams.writing.inputs import own_inputs

if TYPE_CHECKING:
    from instances.instance import Instance

Command = Callable[..., int]

_EXAMPLES = """\b
Examples:
  wams solve ieee118 --costs A
  wams solve ieee57 --zib sequential --contingency pmu-loss
  wams solve mygrid.raw --costs B --plan plan.toml --out parts.xlsx
  wams check ieee14 --pmus 2,6,7,9
  wams run --suite ieee
"""

app = typer.Typer(
    help="Place PMUs and route their fibre so that every bus of a grid is observable at the least cost.",
    epilog=_EXAMPLES,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


Grid = Annotated[
    str,
    typer.Argument(
        metavar="GRID", help="ieee14 to ieee300, a MATPOWER case name, synthetic:N:SEED, a file or a folder."
    ),
]
TimeLimit = Annotated[float | None, option("S", "Stop a run after this many seconds.")]
Iterations = Annotated[int | None, option("N", "Stop a heuristic after this many iterations.")]
Certificate = Annotated[Path, typer.Argument(metavar="FILE", help="A certificate that `certify` wrote.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Built = Annotated[
    list[str] | None, option("FILE.json[:N]", "Take this design, or its first N stages, as paid for.")
]
WeakPoints = Annotated[
    bool, typer.Option("--weak-points", help="List the buses lost with each link, switch and site.")
]
Out = Annotated[
    list[Path] | None,
    option("FILE", "Write .json, a parts list (.csv, .xlsx) or a map (.html, .svg, .png, .pdf, .geojson)."),
]


def _with_options(
    flags: Sequence[Field[Any]], after: Parameter | None = None
) -> Callable[[Command], Command]:
    """Give a command GRID and `flags` in the place of its first parameter, an `Instance`.

    If GRID comes `after` another argument it may be left out, and the instance is then None.
    """
    first = [after] if after else []
    default = None if after else Parameter.empty
    shared = [Parameter("grid", Parameter.POSITIONAL_OR_KEYWORD, default=default, annotation=Grid)]
    for flag in flags:
        annotation = Annotated[flag.type | None, option(flag.metadata["metavar"], flag.metadata["help"])]  # type: ignore[name-defined]
        shared.append(Parameter(flag.name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation))

    def decorate(command: Command) -> Command:
        @functools.wraps(command, assigned=("__name__", "__doc__"))
        def wrapper(**options: Any) -> int:
            from instances.instance import Instance

            given = {each.name: value for each in shared if (value := options.pop(each.name)) is not None}
            if given and "grid" not in given:
                raise InputError(f"`{min(given)}` goes with a GRID")
            return command(Instance.typed(**given) if given else None, **options)

        _, *own = (
            each for each in signature(command).parameters.values() if not after or each.name != after.name
        )
        wrapper.__signature__ = Signature([*first, *shared, *own])  # type: ignore[attr-defined]
        return wrapper

    return decorate


_with_problem = _with_options(FLAG_FIELDS)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("wams", version("wams"))
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Typer acts on `--version` through its callback."""


@app.command()
@_with_problem
def solve(
    instance: "Instance",
    *,
    method: Annotated[str | None, option("M", f"One of {', '.join(METHODS)}. Default: exact.")] = None,
    solver: Annotated[str | None, option("NAME", "Run ilp on gurobi, cplex, glpk or another solver.")] = None,
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    seed: Annotated[int, option("N", "Seed of the random choices. Default: 0.")] = 0,
    threads: Annotated[int, option("N", "Further threads improve the design. Default: 1.")] = 1,
    alternatives: Annotated[
        str | None, option("N|all", "List the N cheapest placements, or all the optimal ones.")
    ] = None,
    why: Annotated[bool, typer.Option("--why", help="Say what it costs to do without each PMU.")] = False,
    stages: Annotated[
        str | None, option("N|B1,B2,...", "Order the design into N equal stages, or into these budgets.")
    ] = None,
    built: Built = None,
    vary: Annotated[
        list[str] | None, option("KEY=F1,F2,...", "Solve again with this price times each factor.")
    ] = None,
    weak_points: WeakPoints = False,
    as_json: Json = False,
    out: Out = None,
) -> int:
    """Find the cheapest design."""
    from wams.solving.result import Limits
    from wams_app.cli import commands

    wanted: Any = alternatives and alternatives.strip().casefold()  # `Limits` refuses a wrong one
    if wanted and wanted.isdecimal() and len(wanted) < 20:
        wanted = int(wanted)
    limits = Limits(
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        threads=threads,
        alternatives=wanted,
        solver=solver,
    )
    method = default_method(solver) if method is None else method
    return commands.solve(
        instance, method, limits, as_json, out or [], why, stages, built or [], vary or [], weak_points
    )


@app.command()
@_with_problem
def check(
    instance: "Instance",
    *,
    pmus: Annotated[
        str | None, option("2,6,7,9", "The buses with a PMU, beside a plan's installed ones.")
    ] = None,
    design: Annotated[Path | None, option("FILE.json", "A design that `solve` wrote.")] = None,
    explain: Annotated[bool, typer.Option("--explain", help="Say how each bus is observed.")] = False,
    rank: Annotated[
        bool, typer.Option("--rank", help="Give the numerical rank, from the impedances.")
    ] = False,
    built: Built = None,
    weak_points: WeakPoints = False,
    time_limit: TimeLimit = None,
    as_json: Json = False,
    out: Out = None,
) -> int:
    """Check and price a placement or a design. With prices, a placement gets its cheapest tree.

    With neither, judge the PMUs that are installed today.
    """
    from wams.solving.result import Limits
    from wams_app.cli import commands

    limits = Limits(time_limit=time_limit)
    return commands.check_design(
        instance, pmus, design, limits, explain, rank, as_json, out or [], built or [], weak_points
    )


@app.command()
@_with_problem
def serve(
    instance: "Instance",
    *,
    port: Annotated[int, option("N", "Listen on this port. Default: a free one.")] = 0,
) -> int:
    """Ask "what if?" on a map in your browser. Each change is solved at once."""
    from wams_app.cli import commands

    return commands.serve(instance, port)


@app.command()
def compare(
    first: Annotated[Path, typer.Argument(metavar="A.json", help="A design that `solve` or `check` wrote.")],
    second: Annotated[Path, typer.Argument(metavar="B.json", help="Another.")],
    as_json: Json = False,
) -> int:
    """Say what B costs more than A, and which PMUs and links come and go."""
    from wams_app.cli import compare

    return compare.compare(first, second, as_json)


@app.command()
def audit(
    table: Annotated[
        Path, typer.Argument(metavar="FILE.csv", help="A table with the columns grid and pmus.")
    ],
    time_limit: Annotated[float | None, option("S", "Stop each solve after this many seconds.")] = None,
    as_json: Json = False,
    out: Annotated[list[Path] | None, option("FILE", "Write .json, .csv, .xlsx, .md or .tex.")] = None,
) -> int:
    """Check a paper's placements and claims against the proved optima."""
    from wams.solving.result import Limits
    from wams_app.cli.audit import audit_table

    return audit_table(table, Limits(time_limit=time_limit), as_json, out or [])


@app.command()
@_with_options(fields(GridOptions))
def info(instance: "Instance", *, as_json: Json = False) -> int:
    """Show what was read from a grid."""
    from wams_app.cli import commands

    return commands.info(instance, as_json)


@app.command()
@_with_problem
def export(instance: "Instance", *, out: Annotated[Path, option("FILE", ".lp, .mps or .wams")]) -> int:
    """Write the model for another solver, or the problem for another program."""
    from wams_app.cli import commands

    return commands.export(instance, out)


@app.command()
@_with_problem
def certify(
    instance: "Instance",
    *,
    time_limit: TimeLimit = None,
    as_json: Json = False,
    out: Annotated[Path, option("FILE", ".vipr or .vipr.gz")],
) -> int:
    """Solve, and write a proof that anyone can check."""
    from wams_app.cli import commands

    return commands.certify(instance, out, time_limit, as_json)


@app.command()
@_with_options(FLAG_FIELDS, after=Parameter("file", Parameter.POSITIONAL_OR_KEYWORD, annotation=Certificate))
def verify(instance: "Instance | None", *, file: Path, as_json: Json = False) -> int:
    """Check a certificate. With a GRID and options, confirm that it is about that problem."""
    from wams_app.cli import commands

    return commands.verify(file, instance, as_json)


@app.command()
def run(
    suite: Annotated[
        str, option("NAME", "ieee (default), paper, large, variants, hard, formulations, or FILE.toml.")
    ] = "ieee",
    methods: Annotated[
        str | None, option("a,b", "Names, module:function or cmd:./program. Default: the suite's.")
    ] = None,
    seeds: Annotated[int | None, option("N", "Runs of each heuristic. Default: the suite's.")] = None,
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    out: Annotated[Path | None, option("DIR", "Where results go. Default: results/SUITE.")] = None,
    jobs: Annotated[int, option("N", "Runs at once, each in a process. Default: 1.")] = 1,
    scheduler: Annotated[str | None, option("ADDRESS", "Send the runs to a Dask cluster.")] = None,
    imports: Annotated[
        list[Path] | None,
        typer.Option("--import", metavar="RUNS.csv", help="Also judge runs made elsewhere."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Repeat the runs that are stored already.")] = False,
    same_completion: Annotated[
        bool, typer.Option("--same-completion", help="Give every method's PMUs the cheapest fibre.")
    ] = False,
) -> int:
    """Compare methods on a suite of problems. The same command resumes where it stopped."""
    from experiments.runner.sweep import run_sweep
    from instances.suites.bundled import load_suite

    chosen = replace(load_suite(suite), imports=tuple(imports or ()), same_completion=same_completion)
    chosen = chosen.overridden(methods, seeds, time_limit, iterations)
    return run_sweep(chosen, out, jobs, scheduler, force=force)


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `run` wrote.")],
    show: Annotated[
        str, option("a,b", "In comparison.tex: mean (default), best, gap, spread, time, integral.")
    ] = "mean",
) -> int:
    """Check the stored designs again, and rebuild the tables and plots."""
    from experiments.report.write import write_report
    from experiments.store import Store

    store = Store(folder)
    return write_report(store, store.load_sweep(), show=show)


def main(arguments: list[str] | None = None) -> NoReturn:
    prefer_own_packages()
    sys.exit(exit_status(sys.argv[1:] if arguments is None else arguments))


def exit_status(arguments: list[str]) -> int:
    """Run a command. Bad input gives one line on standard error, and 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # bus names in a terminal that lacks their letters
    log = logging.getLogger("wams")
    log.handlers, log.propagate = [logging.StreamHandler()], False
    log.handlers[0].setFormatter(FlagFormatter())
    try:
        _warn_of_repeats(arguments)
        with own_inputs():
            status = app(arguments or ["--help"], prog_name="wams", standalone_mode=False)
        sys.stdout.flush()
    except typer.TyperException as error:
        status = _refuse(error.format_message())
    except InputError as error:
        status = _refuse(str(error))
    except MemoryError:
        status = _refuse("there is not enough memory for this input")
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except BrokenPipeError:
        status = 1
    except OSError as error:
        # On a full disk, `tempfile` raises an error that only its text tells from a missing file.
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or "No usable temp" in str(error)
        if not is_full:
            raise
        status = _refuse(f"cannot write {error.filename or 'a file'}: {error.strerror}")
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains at exit
    return status or 0


def _warn_of_repeats(arguments: list[str]) -> None:
    """Typer keeps the last value of an option without a word."""
    given = Counter(word.partition("=")[0] for word in arguments if word.startswith("--"))
    for flag, count in given.items():
        if (
            count > 1
            and flag not in ("--import", "--built", "--vary")
            and (flag != "--out" or arguments[0] in ("run", "export"))
        ):
            logging.getLogger("wams").warning("%s is given %d times; only the last counts.", flag, count)


def _refuse(message: str) -> int:
    print("error:", with_flags(printable(message)), file=sys.stderr)
    return 2
