"""A figure as compact SVG for a web page.

Matplotlib's own SVG keeps labels as text only under a global setting, and spends several times
the bytes on a map. As text, a label is set in the reader's fonts, so that any script shows.
"""

from functools import lru_cache
from html import escape
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase, RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from migrasim.viz.style import is_wide

# Coordinates are whole numbers of this part of a point.
_UNITS = 10
_CIRCLE = Path.circle(radius=0.5).vertices
_COMMANDS = {Path.MOVETO: "m", Path.LINETO: "l", Path.CURVE3: "q", Path.CURVE4: "c"}
_ANCHORS = {"left": ("start", 0), "center": ("middle", 0.5), "right": ("end", 1)}


def svg(figure: Figure, description: str) -> str:
    """An artist's URL becomes its `data-row`. Nothing is clipped, which our plots never need."""
    figure.set_dpi(72)
    for text in (text for ax in figure.axes for text in ax.texts):
        text.set_path_effects([])  # they would turn it into outlines
    renderer = _Canvas(figure).get_renderer()
    figure.draw(renderer)
    width, height = (round(_UNITS * side) for side in renderer.get_canvas_width_height())
    opening = f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(description)}">'
    return f"{opening}<g>{''.join(renderer.parts)}</g></svg>"


class _Canvas(FigureCanvasBase):
    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        self._renderer = _Renderer(*figure.bbox.size)

    def get_renderer(self) -> "_Renderer":
        return self._renderer


class _Renderer(RendererBase):
    def __init__(self, width: float, height: float) -> None:
        super().__init__()
        self.parts: list[str] = []
        self._size, self._look = (width, height), ""

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        return _extent(s, prop.get_size_in_points())

    def draw_path(self, gc: Any, path: Any, transform: Any, rgbFace: Any = None) -> None:
        points = (transform.transform(path.vertices) * (1, -1) + (0, self._size[1])) * _UNITS
        if not len(points):
            return
        # Neighbours that look alike share a group, which halves the size of a map.
        if (look := _look(gc, rgbFace)) != self._look:
            self.parts.append(f"</g><g {look}>")
            self._look = look
        row = f' data-row="{escape(gc.get_url())}"' if gc.get_url() else ""
        if np.array_equal(path.vertices, _CIRCLE):
            (x, y), radius = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points[:, 0]) / 2
            self.parts.append(f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{radius:.0f}"{row}/>')
        else:
            self.parts.append(f'<path d="{_steps(points, path.codes)}"{row}/>')

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        """Anchored as it is aligned, since the reader's font is not the one measured here."""
        if not s.strip():
            return
        size = prop.get_size_in_points()
        anchor, share = _ANCHORS[mtext.get_horizontalalignment() if mtext else "center"]
        along = share * _extent(s, size)[0]
        x, y = x + along * np.cos(np.radians(angle)), y - along * np.sin(np.radians(angle))
        left, top = round(_UNITS * x), round(_UNITS * y)
        turn = f' transform="rotate({-angle:g} {left} {top})"' if angle else ""
        self.parts.append(
            f'<text x="{left}" y="{top}" text-anchor="{anchor}" fill="{_hex(*gc.get_rgb())}" '
            f'style="--size:{_UNITS * size:g}px"{turn}>{escape(s)}</text>'
        )


@lru_cache(4096)
def _extent(text: str, size: float) -> tuple[float, float, float]:
    """Measured with stand-ins for the letters that this machine may have no font for."""
    known = "".join(each if each < "\u0250" else "W" if is_wide(each) else "n" for each in text)
    font = FontProperties(family="DejaVu Sans", size=size)
    return text_to_path.get_text_width_height_descent(known, font, ismath=False)


@lru_cache(1024)
def _hex(*rgba: float) -> str:
    return "#" + bytes(round(255 * part) for part in rgba).hex().removesuffix("ff")


def _look(gc: Any, face: Any) -> str:
    def paint(colour: Any) -> str:
        return _hex(*colour[:3], gc.get_alpha() if gc.get_forced_alpha() else (*colour, 1)[3])

    look = f'fill="{"none" if face is None else paint(face)}"'
    if gc.get_linewidth() and gc.get_rgb()[3]:
        look += f' stroke="{paint(gc.get_rgb())}" stroke-width="{_UNITS * gc.get_linewidth():.3g}"'
        if dashes := gc.get_dashes()[1]:
            look += f' stroke-dasharray="{" ".join(f"{_UNITS * each:.0f}" for each in dashes)}"'
    return look


def _steps(points: Any, codes: Any) -> str:
    """Path data in relative steps between rounded points, so that no error builds up."""
    if codes is None:
        codes = [Path.MOVETO, *[Path.LINETO] * (len(points) - 1)]
    parts, previous, at = [], "", 0
    pen = start = (0, 0)
    corners = np.nan_to_num(points).round().astype(int).tolist()
    while at < len(corners):
        code = codes[at]
        taken = corners[at : at + Path.NUM_VERTICES_FOR_CODE[code]]
        at += len(taken)
        if code not in _COMMANDS:
            parts.append(previous := "z")
            pen = start
            continue
        command = _COMMANDS[code]
        parts.append(" " if command == previous == "l" else command)
        parts.append(" ".join(f"{x - pen[0]} {y - pen[1]}" for x, y in taken))
        pen, previous = taken[-1], command
        start = pen if command == "m" else start
    return "".join(parts).replace(" -", "-")
