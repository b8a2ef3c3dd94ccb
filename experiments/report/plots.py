"""The plots of a sweep."""

from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from experiments.report.scores import Scores
from experiments.store import Run
from wams.errors import counted
from wams.writing.drawing import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, style
from wams.writing.formatting import printable

_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, "black")
_MARKERS = "os^DvPX*"
_DASHES = ("-", "--", "-.", ":")
_MIN_SECONDS = 1e-3  # shorter times are noise
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def plots(scores: Scores) -> dict[str, Figure]:
    """The plots, by the name of their file."""
    with style():
        draws = {
            "gaps": _gaps,
            "convergence": _convergence,
            "runtime": _runtime,
            "profile": _performance_profile,
        }
        return {name: draw(scores) for name, draw in draws.items()}


def _method_style(i: int) -> dict[str, Any]:
    """Methods differ in marker and dash as well as in colour, for print in grey."""
    colour = _COLOURS[i % len(_COLOURS)]
    return {
        "color": colour,
        "marker": _MARKERS[i % len(_MARKERS)],
        "linestyle": _DASHES[i % 4],
        "fillstyle": "none",
    }


def _new_plot(scores: Scores, title: str, x: str, y: str, height: float = 4) -> tuple[Figure, Any]:
    figure = Figure(figsize=(7, height), layout="constrained")
    axes = figure.add_subplot(title=title, xlabel=x, ylabel=y)
    axes.grid(color="0.92")
    axes.spines[["top", "right"]].set_visible(False)
    handles = [Line2D([], [], **_method_style(i)) for i in range(len(scores.methods))]
    names = list(map(printable, scores.methods))
    figure.legend(handles, names, loc="outside lower center", ncols=4, frameon=False)
    return figure, axes


def _scale(axes: Any, axis: str, kind: str, **options: float) -> None:
    getattr(axes, f"set_{axis}scale")(kind, **options)
    getattr(axes, f"{axis}axis").set(major_formatter=_PLAIN, minor_formatter=NullFormatter())


def _gaps(scores: Scores) -> Figure:
    """Only the instances on which some run has a gap."""
    shown = dict.fromkeys(run.instance for run in scores.runs if scores.gap(run))
    if not shown:
        figure = Figure(figsize=(7, 0.6))
        figure.text(0.5, 0.5, "There are no gaps to plot: each is zero or unknown.", ha="center", va="center")
        return figure
    position = {instance: i for i, instance in enumerate(shown)}
    label = "gap (%)"
    if left_out := len(scores.reference) - len(shown):
        label += f"\nNot shown: {counted(left_out, 'instance')} on which no run has a gap"
    height = min(1.8 + 0.25 * len(position), 100)
    figure, axes = _new_plot(scores, "Gap by instance: mean and range over seeds", label, "", height)
    for (instance, method), runs in scores.groups().items():
        gaps = [100 * gap for gap in map(scores.gap, runs) if gap is not None]
        if gaps and instance in shown:
            i = scores.methods.index(method)
            y = position[instance] + 0.6 * ((i + 0.5) / len(scores.methods) - 0.5)
            axes.plot([min(gaps), max(gaps)], [y, y], color=_method_style(i)["color"], linewidth=1)
            axes.plot(fmean(gaps), y, markersize=4, **_method_style(i))
    _scale(axes, "x", "symlog", linthresh=0.1, linscale=0.5)
    axes.set_xlim(-0.02, max(1.2 * axes.get_xlim()[1], 1))
    names = [printable(scores.names[instance][:45]) for instance in position]
    axes.set_yticks(range(len(position)), names, fontsize=7)
    axes.set_ylim(len(position) - 0.5, -0.5)
    return figure


def _gap_over_time(scores: Scores, run: Run, times: Any) -> Any:
    """A run's gap in per cent at each of `times`. It is NaN until the run has a design."""
    reference = scores.reference[run.instance]  # under a budget it gives no gap for a trace's costs
    points = [(at.seconds, reference.gap(at.objective)) for at in run.trace if at.objective]
    points.append((run.seconds, scores.gap(run)))
    gaps = np.array([None, *(gap for _, gap in points)], dtype=float)
    return 100 * gaps[np.searchsorted([when for when, _ in points], times, side="right")]


def _convergence(scores: Scores) -> Figure:
    figure, axes = _new_plot(
        scores, "Convergence, from when all of a method's runs have a design", "seconds", "mean gap (%)"
    )
    times = np.geomspace(
        _MIN_SECONDS, 1.2 * max(10 * _MIN_SECONDS, *(run.seconds for run in scores.runs)), 200
    )
    for i, method in enumerate(scores.methods):
        runs = [run for run in scores.runs if run.method == method and scores.gap(run) is not None]
        if runs:
            curve = np.mean([_gap_over_time(scores, run, times) for run in runs], axis=0)
            axes.plot(times, curve, markevery=(i * 4, 25), **_method_style(i))
    axes.set_xlim(times[0], times[-1])
    _scale(axes, "x", "log")
    _scale(axes, "y", "symlog", linthresh=0.1, linscale=0.5)
    axes.set_ylim(-0.01, max(1.5 * axes.get_ylim()[1], 1))
    return figure


def _runtime(scores: Scores) -> Figure:
    figure, axes = _new_plot(scores, "Runtime against grid size", "buses", "seconds")
    for (_, method), runs in scores.groups().items():
        seconds = max(fmean(run.seconds for run in runs), _MIN_SECONDS)
        axes.plot(runs[0].buses, seconds, markersize=5, **_method_style(scores.methods.index(method)))
    sizes = [run.buses for run in scores.runs]
    axes.set_xlim(min(sizes) / 2, max(sizes) * 2)
    for axis in "xy":
        _scale(axes, axis, "log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    return figure


def _performance_profile(scores: Scores) -> Figure:
    """Dolan and Moré's profile. A method has reached the optimum when half of its seeds have."""
    figure, axes = _new_plot(
        scores,
        "Performance profile: time to reach the optimum",
        "time, as a multiple of the fastest method's time",
        "share of instances",
    )
    instances = [instance for instance, reference in scores.reference.items() if reference.kind == "optimum"]
    times = np.full((len(instances), len(scores.methods)), np.inf)
    for (instance, method), runs in scores.groups().items():
        reached = sorted(seconds for seconds in map(scores.seconds_to_optimum, runs) if seconds is not None)
        if 2 * len(reached) >= len(runs):
            times[instances.index(instance), scores.methods.index(method)] = reached[(len(runs) - 1) // 2]
    times = np.maximum(times, _MIN_SECONDS)
    ratios = times / np.minimum(times.min(axis=1, keepdims=True), 1e300)
    factors = np.geomspace(1, 2 * max(5, ratios[np.isfinite(ratios)].max(initial=1)), 200)
    for i in range(len(scores.methods)):
        share = (ratios[:, [i]] <= factors).sum(axis=0) / max(len(instances), 1)
        axes.plot(factors, share, markevery=(i * 4, 25), **_method_style(i))
    _scale(axes, "x", "log")
    axes.set_ylim(-0.02, 1.02)
    return figure
