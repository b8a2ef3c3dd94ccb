"""A design as SVG or PNG."""

from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.maps.scene import scene_of
from experiments.output.drawing import render, style
from wams.problem import Problem
from wams.result import Result

_MOST_LABELLED = 150  # buses


def still_map(problem: Problem, result: Result, kind: str) -> bytes:
    return render(map_figure(problem, result), kind)


class _NotebookFigure(Figure):
    """A notebook shows a plain `Figure` only after pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def map_figure(problem: Problem, result: Result) -> Figure:
    scene, grid = scene_of(problem, result), problem.grid
    side = float(np.clip(0.2 * np.sqrt(grid.size), 8, 14))  # inches
    shrink = min(1, 1.6 * side / np.sqrt(grid.size))
    across, up = np.ptp(scene.places, axis=0) + 1e-9
    with style():
        figure = _NotebookFigure(
            figsize=(side, side * np.clip(up / across, 0.4, 1.3) + 1), layout="constrained"
        )
        axes = figure.add_subplot(aspect="equal")
        figure.suptitle("\n".join(fill(text, int(11 * side)) for text in (scene.title, scene.subtitle)))
        axes.set_axis_off()
        handles = []
        for lines in scene.lines:
            look: dict[str, Any] = {"color": lines.colour, "linestyle": (0, (2, 1)) if lines.dashed else "-"}
            width = max(lines.width * shrink, lines.width / 3)
            axes.add_collection(
                LineCollection(list(scene.places[lines.ends]), linewidth=width, zorder=1, **look)
            )
            handles.append(Line2D([], [], linewidth=lines.width, label=lines.label, **look))
        for marks in scene.marks:
            look = {"color": marks.colour, "marker": marks.shape, "linestyle": "", "label": marks.label}
            look |= {"fillstyle": "full" if marks.filled else "none"}
            scale = max(shrink, 0.6) if len(marks.nodes) < 20 else shrink  # keep rare markers visible
            axes.plot(
                *scene.places[marks.nodes].T, markersize=marks.size * scale, markeredgewidth=scale, **look
            )
            handles.append(Line2D([], [], markersize=min(marks.size, 13), **look))
        if grid.size <= _MOST_LABELLED:
            for bus, place in zip(grid.buses, scene.places, strict=False):
                axes.annotate(str(bus)[:16], place, (5, 5), textcoords="offset points", fontsize=7)
        figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    return figure
