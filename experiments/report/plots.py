"""The plots of a sweep."""

import math
from statistics import fmean
from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from experiments.report.scores import Reference, Scores, history
from experiments.store import Run
from wams.errors import counted
from wams.writing.drawing import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, style
from wams.writing.formatting import printable

_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, "black")
_MARKERS = "os^DvPX*"
_DASHES = ("-", "--", "-.", ":")
_MIN_SECONDS = 1e-3  # shorter times are noise
_TARGETS = {"At the best design known": 0, "Within 1% of it": 1}  # gaps in per cent
_PANELS_ACROSS = 4
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def plots(scores: Scores) -> dict[str, Figure]:
    """The plots, by the name of their file."""
    with style():
        draws = {
            "gaps": _gaps,
            "convergence": _convergence,
            "runtime": _runtime,
            "profile": _performance_profile,
            "targets": _targets,
            "instances": _convergence_by_instance,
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
    _add_legend(scores, figure, "outside lower center")
    return figure, axes


def _add_legend(scores: Scores, figure: Figure, place: Any) -> float:
    """The figure grows by the legend's height, which is returned, in inches."""
    handles = [Line2D([], [], **_method_style(i)) for i in range(len(scores.methods))]
    names = [_folded(method, 40) for method in scores.methods]
    columns = 4 if max(map(len, names)) < 16 else 2
    figure.legend(handles, names, loc=place, ncols=columns, frameon=False)
    height = 0.2 * math.ceil(sum(1 + name.count("\n") for name in names) / columns)
    figure.set_figheight(figure.get_figheight() + height)
    return height


def _folded(name: str, width: int) -> str:
    """A long name takes more lines. If it were cut, it might read like another."""
    return "\n".join(wrap(printable(name), width))


def _no_plot(reason: str) -> Figure:
    figure = Figure(figsize=(7, 0.6))
    figure.text(0.5, 0.5, reason, ha="center", va="center")
    return figure


def _scale(axes: Any, axis: str, kind: str, **options: float) -> None:
    getattr(axes, f"set_{axis}scale")(kind, **options)
    getattr(axes, f"{axis}axis").set(major_formatter=_PLAIN, minor_formatter=NullFormatter())


def _gaps(scores: Scores) -> Figure:
    """Only the instances on which some run has a gap."""
    shown = dict.fromkeys(run.instance for run in scores.runs if scores.gap(run))
    if not shown:
        return _no_plot("There are no gaps to plot: each is zero or unknown.")
    position = {instance: i for i, instance in enumerate(shown)}
    label = "gap (%)"
    if left_out := len(scores.reference) - len(shown):
        label += f"\nNot shown: {counted(left_out, 'instance')} on which no run has a gap"
    names = [_folded(scores.names[instance], 45) for instance in position]
    lines = 1 + max(name.count("\n") for name in names)
    height = min(1.8 + (0.13 + 0.12 * lines) * len(position), 100)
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
    axes.set_yticks(range(len(position)), names, fontsize=7)
    axes.set_ylim(len(position) - 0.5, -0.5)
    return figure


def _gap_over_time(reference: Reference, run: Run, times: Any) -> Any:
    """A run's gap in per cent at each of `times`. It is NaN until the run has a checked design."""
    steps = history(run)
    gaps = np.array([None, *(reference.gap(*step[1:3]) for step in steps)], dtype=float)
    return 100 * gaps[np.searchsorted([step.seconds for step in steps], times, side="right")]


def _times(runs: list[Run]) -> Any:
    return np.geomspace(_MIN_SECONDS, 1.2 * max(10 * _MIN_SECONDS, *(run.seconds for run in runs)), 200)


def _convergence(scores: Scores) -> Figure:
    figure, axes = _new_plot(
        scores, "Convergence, from when all of a method's runs have a design", "seconds", "mean gap (%)"
    )
    times = _times(scores.runs)
    for i, method in enumerate(scores.methods):
        runs = [run for run in scores.runs if run.method == method and scores.gap(run) is not None]
        if runs:
            curve = np.mean(
                [_gap_over_time(scores.reference[run.instance], run, times) for run in runs], axis=0
            )
            axes.plot(times, curve, markevery=(i * 4, 25), **_method_style(i))
    axes.set_xlim(times[0], times[-1])
    _scale(axes, "x", "log")
    _scale(axes, "y", "symlog", linthresh=0.1, linscale=0.5)
    axes.set_ylim(-0.01, max(1.5 * axes.get_ylim()[1], 1))
    return figure


def _targets(scores: Scores) -> Figure:
    """A run without a valid design counts too, and never reaches a target."""
    figure = Figure(figsize=(7, 4), layout="constrained")
    panels, times = figure.subplots(1, len(_TARGETS), sharey=True), _times(scores.runs)
    for i, method in enumerate(scores.methods):
        gaps = [
            _gap_over_time(scores.best_design[run.instance], run, times)
            for run in scores.runs
            if run.method == method and scores.reference[run.instance].kind != "infeasible"
        ]
        for axes, target in zip(panels, _TARGETS.values(), strict=True):
            if gaps:
                share = (np.array(gaps) <= target).mean(axis=0)
                axes.plot(times, share, markevery=(i * 4, 25), **_method_style(i))
    for axes, title in zip(panels, _TARGETS, strict=True):
        axes.set(title=title, xlabel="seconds", xlim=(times[0], times[-1]), ylim=(-0.02, 1.02))
        axes.grid(color="0.92")
        _scale(axes, "x", "log")
    panels[0].set_ylabel("share of runs")
    _add_legend(scores, figure, "outside lower center")
    return figure


def _convergence_by_instance(scores: Scores) -> Figure:
    """A panel for each instance. They are drawn on one pair of axes, since hundreds of axes are slow."""
    names = {instance: _folded(name, 38) for instance, name in scores.names.items()}
    across = min(_PANELS_ACROSS, len(names))
    # In inches: the size of a panel, and the room for one with its title and scales.
    width, height = 10.5 / max(across, 2) - 0.6, 1.3
    row_height = height + 0.5 + 0.13 * max(name.count("\n") for name in names.values())
    figure = Figure(figsize=(10.8, 0.5 + row_height * math.ceil(len(names) / across)))
    heading = 0.5 + _add_legend(scores, figure, "upper center")
    page = figure.add_axes((0, 0, 1, 1), xlim=(0, 10.8), ylim=(figure.get_figheight(), 0))
    page.set_axis_off()
    title = "Per cent above the best design known, against seconds: the median over the seeds"
    page.text(5.4, heading - 0.15, title, ha="center")
    groups, times = scores.groups(), _times(scores.runs)

    def along(seconds: Any) -> Any:
        return width * np.log(seconds / times[0]) / np.log(times[-1] / times[0])

    def up(gap: Any) -> Any:
        """Logarithmic from 0.01% to 100%, with room for 0."""
        return height * np.log1p(np.minimum(gap, 100) / 0.01) / np.log1p(100 / 0.01)

    for place, (instance, name) in enumerate(names.items()):
        left = 0.6 + (width + 0.6) * (place % across)
        bottom = heading + row_height * (place // across + 1) - 0.25
        page.text(left + width / 2, bottom - height - 0.06, name, ha="center", va="bottom", fontsize=8)
        for gap in (0, 0.1, 1, 10, 100):
            page.plot([left, left + width], [bottom - up(gap)] * 2, color="0.9", linewidth=0.6)
            page.text(left - 0.04, bottom - up(gap), f"{gap:g}", ha="right", va="center", fontsize=7)
        for seconds in 10.0 ** np.arange(-3, np.log10(times[-1])):
            page.text(left + along(seconds), bottom + 0.06, f"{seconds:g}", ha="center", va="top", fontsize=7)
        for i, method in enumerate(scores.methods):
            if runs := groups.get((instance, method)):
                gaps = np.array([_gap_over_time(scores.best_design[instance], run, times) for run in runs])
                median = np.median(np.where(np.isnan(gaps), np.inf, gaps), axis=0)
                curve = np.where(np.isinf(median), np.nan, bottom - up(median))
                page.plot(left + along(times), curve, markevery=(i * 8, 50), markersize=4, **_method_style(i))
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
    quickest, slowest = axes.get_ylim()
    if slowest < 100 * quickest:  # powers of ten alone could leave the axis with one label
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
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
