"""Figures that are reused for each frame, since making axes costs more than drawing on them."""

import struct
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from isal import isal_zlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from migrasim.viz import style

_DPI = 125

Size: TypeAlias = tuple[float, float]


class Chart(NamedTuple):
    png: bytes
    description: str


@dataclass(frozen=True)
class Margins:
    """A chart's size and margins in inches. Fixing them keeps it still from frame to frame."""

    size: Size
    left: float = 0.1
    bottom: float = 0.1
    top: float = 0.35
    right: float = 0.25


class Canvas:
    """One chart of one visitor's page."""

    def __init__(self) -> None:
        self._purpose: Hashable = None
        self._range: tuple[float, float] | None = None
        self._backdrop: tuple[Any, Any] = (None, None)

    def blank(self, form: Margins, kind: Hashable) -> Axes:
        """Return empty axes, reusing the last frame's if it had the same margins and kind."""
        if self._purpose != (form, kind):
            self._purpose, self._range, self._backdrop = (form, kind), None, (None, None)
            self._make_axes(form)
        ax = self._ax
        for artist in [*ax.lines, *ax.collections, *ax.patches, *ax.texts, ax.get_legend()]:
            if artist is not None:
                artist.remove()
        ax.containers.clear()
        ax.set(xlabel="", autoscale_on=True)
        ax.relim()
        return ax

    def keep_range(self, axis: Axis, headroom: float = 0.2) -> None:
        """Keep the last frame's range while the data fit, and then widen it with room to spare."""
        low, high = axis.get_view_interval()
        if self._range is not None:
            kept_low, kept_high = self._range
            spare = headroom * (high - low)
            low = kept_low if max(low, axis.get_data_interval()[0]) >= kept_low else low - spare
            high = kept_high if high <= kept_high else high + spare
        self._range = low, high
        self._ax.set(**{"xlim" if axis is self._ax.xaxis else "ylim": self._range})

    def chart(self, title: str, kind: str) -> Chart:
        """Render what is on the axes as a PNG, with a description for screen readers."""
        self._title.set_text(title)
        contents = [*self._ax.collections, *self._ax.patches, *self._ax.lines, *self._ax.texts]
        self._draw_backdrop(contents)
        for artist in sorted(contents, key=lambda each: each.get_zorder()):
            self._ax.draw_artist(artist)
        png = _png(np.asarray(self._canvas.buffer_rgba()))
        return Chart(png, ". ".join(filter(None, [title, kind])))

    def _draw_backdrop(self, contents: list[Any]) -> None:
        """Draw the axes, grid, legend and title, or paste the last frame's if they are the same."""
        ax = self._ax
        looks = (ax.get_xlim(), ax.get_ylim(), self._title.get_text(), self._words())
        if looks == self._backdrop[0]:
            self._canvas.restore_region(self._backdrop[1])
            return
        for artist in contents:
            artist.set_animated(True)
        self._canvas.draw()
        self._backdrop = looks, self._canvas.copy_from_bbox(ax.figure.bbox)

    def _words(self) -> list[str]:
        ax, legend = self._ax, self._ax.get_legend()
        words = [ax.get_xlabel(), ax.get_ylabel()]
        for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
            words += axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
        return words + ([text.get_text() for text in legend.get_texts()] if legend else [])

    def _make_axes(self, form: Margins) -> None:
        width, height = form.size
        figure = Figure(form.size, _DPI, facecolor="white")
        inner = 1 - (form.left + form.right) / width, 1 - (form.bottom + form.top) / height
        self._canvas = FigureCanvasAgg(figure)
        self._ax: Axes = figure.add_axes((form.left / width, form.bottom / height, *inner))
        look: dict[str, Any] = {"color": style.INK, "size": style.TEXT_SIZE, "weight": "bold"}
        self._title = figure.text(0.05 / width, 1 - 0.06 / height, "", va="top", **look)


def _png(rgba: np.ndarray) -> bytes:
    """Encode pixels as a PNG without row filters, whose choice takes Pillow a tenth of a frame."""

    def chunk(content: bytes) -> bytes:
        check = struct.pack(">I", isal_zlib.crc32(content))
        return struct.pack(">I", len(content) - 4) + content + check

    height, width, _ = rgba.shape
    rows = np.pad(rgba.reshape(height, -1), [(0, 0), (1, 0)])  # each begins with its filter, 0
    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0)
    chunks = header, b"IDAT" + isal_zlib.compress(rows.tobytes(), 1), b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, chunks))
