"""What all pictures share."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

# Matplotlib's own font lacks Chinese, Japanese and Korean. These are usual on Linux, macOS and Windows.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic")

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"


@contextmanager
def style() -> Iterator[None]:
    """Users' text is never read as mathematics, and the same picture gives the same file."""
    settings: Any = {"text.parse_math": False, "font.size": 9, "svg.hashsalt": "wams", "pdf.fonttype": 42}
    installed = set(fontManager.get_font_names())
    settings["font.family"] = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def render(figure: Figure, kind: str) -> bytes:
    """`kind` is "svg", "pdf" or "png"."""
    content = io.BytesIO()
    metadata: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with style():
        figure.savefig(content, format=kind, dpi=150, metadata=metadata)
    return content.getvalue()


def stage_colours(count: int) -> list[str]:
    """From dark to light, so that their order shows in grey too."""
    return [to_hex(colour) for colour in matplotlib.colormaps["plasma"](np.linspace(0.05, 0.68, count))]
