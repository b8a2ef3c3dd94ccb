"""A design as a picture."""

from itertools import islice
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.textpath import TextPath, text_to_path

from wams.arrays import Floats
from wams.problems.problem import Problem
from wams.solving.result import Result
from wams.writing.drawing import render, style
from wams_app.maps.labels import Label, fitted
from wams_app.maps.layout import Layout
from wams_app.maps.scene import Layer, Scene, scene_of

# Sizes are in printers' points, which are also the units of the axes.
_MARGIN, _LINE, _FONT = 42, 15, 7.5
_MOST_FULLY_LABELLED = 320  # places; a larger map gets only a few names
_FEW_NAMES = 60


class _NotebookFigure(Figure):
    """A notebook shows a plain `Figure` only after pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def map_figure(problem: Problem, result: Result) -> Figure:
    scene = scene_of(problem, result)
    places = len(scene.layout.points)
    extent = np.ptp(scene.points, axis=0)
    width = float(np.clip(26 * np.sqrt(places) + 380, 560, 1000))
    scale = 1 / (max(extent / (np.array([width, 1.05 * width]) - 2 * _MARGIN)) or 1)
    frame = np.array([width, scale * extent[1] + 2 * _MARGIN])
    points = (scene.points - scene.points.min(axis=0) - extent / 2) * scale + frame / 2
    shrink = min(1, width / 36 / np.sqrt(places))
    shown = [layer for layer in scene.layers if layer.until >= len(result.stages)]
    title, subtitle = fill(scene.title, int(width / 8.2)), fill(scene.subtitle, int(width / 5.8))
    legend, columns = dict(map(_legend_entry, scene.legend(shown))), int(width // 190)
    above = _LINE * (title.count("\n") + subtitle.count("\n") + 3.4)
    below = _LINE * (np.ceil(len(legend) / columns) + 1)
    height = below + frame[1] + above
    with style():
        figure = _NotebookFigure(figsize=(width / 72, height / 72))
        axes = figure.add_axes((0, below / height, 1, frame[1] / height), xlim=(0, width), ylim=(0, frame[1]))
        axes.set_axis_off()
        figure.text(16 / width, 1 - 12 / height, title, size=12, weight="bold", va="top")
        figure.text(16 / width, 1 - (above - 4) / height, subtitle, size=10, va="bottom")
        radius = np.zeros(places)
        for layer in shown:
            size = _draw(axes, layer, points, shrink)
            if not layer.is_lines and (places <= _MOST_FULLY_LABELLED or size > 5):
                radius[layer.members] = np.maximum(radius[layer.members], size / 2)
        _draw_labels(axes, scene, points[:places], radius, frame, _along_fibre(shown, points))
        _draw_scale(axes, scene.layout, scale, width)
        figure.legend(
            [*legend.values()], [*legend], loc="lower center", ncols=columns, frameon=False, fontsize=8.5
        )
    return figure


def _look(layer: Layer) -> dict[str, Any]:
    if layer.is_lines:
        return {"color": layer.colour, "linestyle": (0, (2, 1)) if layer.shape == "--" else "-"}
    fill_style = "none" if layer.hollow else "full"
    return {"color": layer.colour, "marker": layer.shape, "linestyle": "", "fillstyle": fill_style}


def _draw(axes: Axes, layer: Layer, points: Floats, shrink: float) -> float:
    """Returns the size at which the layer was drawn."""
    if layer.is_lines:
        width = layer.size * max(shrink, 1 / 3)
        axes.add_collection(LineCollection(list(points[layer.members]), lw=width, zorder=1, **_look(layer)))
        return width
    scale = max(shrink, 0.6) if layer.keeps_size else shrink
    size = layer.size * scale
    axes.plot(*points[layer.members].T, markersize=size, markeredgewidth=scale, **_look(layer))
    if layer.text:
        axes.plot(*points[layer.members].T, "w", ls="", marker=_digits(layer.text), ms=0.55 * size, mew=0)
    return size


def _digits(text: str) -> Path:
    """Text as the shape of a marker."""
    shape = TextPath((0, 0), text, prop=FontProperties(weight="bold"))
    return Path(shape.vertices - shape.get_extents().get_points().mean(axis=0), shape.codes)


def _legend_entry(layer: Layer) -> tuple[str, Any]:
    """The label of a legend's entry, and what is drawn beside it."""
    size: dict[str, Any] = (
        {"linewidth": layer.size} if layer.is_lines else {"markersize": min(layer.size, 11)}
    )
    digits = [Line2D([], [], color="w", ls="", marker=_digits(layer.text), ms=6, mew=0)] if layer.text else []
    return layer.label, (Line2D([], [], **size, **_look(layer)), *digits)


def _along_fibre(layers: list[Layer], points: Floats) -> Floats:
    """Points at short steps along the thick lines."""
    ends = np.vstack(
        [np.zeros((0, 2), int), *(each.members for each in layers if each.is_lines and each.size > 2)]
    )
    share = np.linspace(0, 1, 24)[:, None, None]
    return (share * points[ends[:, 0]] + (1 - share) * points[ends[:, 1]]).reshape(-1, 2)


def _draw_labels(
    axes: Axes, scene: Scene, points: Floats, radius: Floats, frame: Floats, fibre: Floats
) -> None:
    is_crowded = len(points) > _MOST_FULLY_LABELLED
    labels = (
        [label for label in scene.labels if label.is_name][: 10 * _FEW_NAMES] if is_crowded else scene.labels
    )

    def font(label: Label) -> FontProperties:
        return FontProperties(size=_FONT, weight="bold" if label.has_pmu and not is_crowded else "normal")

    def size_of(label: Label) -> Floats:
        width = text_to_path.get_text_width_height_descent(label.text, font(label), ismath=False)[0]
        return np.array([1.04 * width, 1.2 * _FONT + (10 if is_crowded else 0)])

    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.4}
    for label, (x, y) in islice(
        fitted(labels, points, radius, size_of, frame, fibre), _FEW_NAMES if is_crowded else None
    ):
        axes.text(x, y, label.text, font=font(label), ha="center", va="center", color="#222", bbox=backing)


def _draw_scale(axes: Axes, layout: Layout, points_per_km: float, width: float) -> None:
    room_for_bar = width / 5 + 12 if layout.is_in_km else 0
    axes.annotate(layout.caption, (16 + room_for_bar, 4), size=8, color="#555", style="italic")
    if not layout.is_in_km:
        return
    most = width / 5 / points_per_km
    power = 10 ** np.floor(np.log10(most))
    km = max(step * power for step in (1, 2, 5) if step * power <= most * 1.000001)
    axes.plot([16, 16 + km * points_per_km], [6, 6], color="#222", linewidth=1.2, marker="|")
    axes.annotate(f"{km:,g} km", (16 + km * points_per_km / 2, 10), size=8, ha="center")
