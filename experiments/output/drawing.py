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

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"


@contextmanager
def style() -> Iterator[None]:
    """Users' text is never read as mathematics, and the same picture gives the same file."""
    settings: Any = {"text.parse_math": False, "font.size": 9, "svg.hashsalt": "wams", "pdf.fonttype": 42}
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
