"""The arguments and options that several commands share."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import Field
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from wams.settings.options import FLAG_FIELDS

Command = Callable[..., int]


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


Grid = Annotated[
    str, typer.Argument(metavar="GRID", help="ieee14 to ieee300, a MATPOWER case name, a file or a folder.")
]
TimeLimit = Annotated[float | None, option("S", "Stop a run after this many seconds.")]
Iterations = Annotated[int | None, option("N", "Stop a heuristic after this many iterations.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Out = Annotated[
    list[Path] | None,
    option("FILE", "Write .json, a parts list (.csv, .xlsx) or a map (.html, .svg, .png, .pdf, .geojson)."),
]


def with_options(flags: Sequence[Field[Any]]) -> Callable[[Command], Command]:
    """Give a command GRID and `flags` in the place of its first parameter, an `Instance`."""
    shared = [Parameter("grid", Parameter.POSITIONAL_OR_KEYWORD, annotation=Grid)]
    for flag in flags:
        annotation = Annotated[flag.type, option(flag.metadata["metavar"], flag.metadata["help"])]  # type: ignore[name-defined]
        shared.append(
            Parameter(flag.name, Parameter.KEYWORD_ONLY, default=flag.default, annotation=annotation)
        )

    def decorate(command: Command) -> Command:
        @functools.wraps(command, assigned=("__name__", "__doc__"))
        def wrapper(**options: Any) -> int:
            from instances.instance import Instance

            return command(Instance(**{each.name: options.pop(each.name) for each in shared}), **options)

        _, *own = signature(command).parameters.values()
        wrapper.__signature__ = Signature([*shared, *own])  # type: ignore[attr-defined]
        return wrapper

    return decorate


with_problem = with_options(FLAG_FIELDS)
