"""The look that all plots share. It is set on each artist, so that threads share no state."""

import io
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

# Okabe and Ito's colours, which stay apart with every common kind of colour blindness.
BLUE, ORANGE, GREEN, PINK, SKY, AMBER = SERIES = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#E69F00",
)
INK, MUTED, GREY, FAINT = "#1F2933", "#52606D", "#8A949E", "#E4E7EB"
MEASURE_COLOURS = {"arrivals": BLUE, "exits": ORANGE, "moves_in": GREEN, "moves_out": PINK}

TEXT_SIZE = 9
WIDTH, HEIGHT = 6.4, 3.8

_FALLBACK_FONTS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Source Han Sans", "WenQuanYi Zen Hei"),
    *("PingFang SC", "Hiragino Sans", "Apple SD Gothic Neo", "Arial Unicode MS"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI", "Ebrima"),
    *(f"Noto Sans {script}" for script in ("Arabic", "Devanagari", "Bengali", "Tamil", "Thai")),
    *(f"Noto Sans {script}" for script in ("Ethiopic", "Khmer", "Myanmar", "Sinhala")),
)


class NotebookFigure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=150)
        return image.getvalue(), {"width": round(100 * self.get_figwidth())}


def axes(ax: Axes | None, size: tuple[float, float] = (WIDTH, HEIGHT), grid: str = "y") -> Axes:
    """Style `ax`, or make new axes of `size` inches. `grid` names the axes that get grid lines."""
    if ax is None:
        layout = ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.06)
        ax = NotebookFigure(figsize=size, layout=layout, facecolor="white").add_subplot()
    ax.set_facecolor("none")
    ax.set_axisbelow(True)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0, pad=5, labelsize=TEXT_SIZE, labelcolor=MUTED)
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        axis.set_tick_params(gridOn=name in grid, grid_color=FAINT, grid_linewidth=0.8)
    return ax


def figure_of(ax: Axes) -> Figure:
    return ax.figure.figure


def width_of(ax: Axes) -> float:
    """Return the width in inches of the figure, or of these axes' share of it."""
    figure = figure_of(ax)
    return figure.get_figwidth() * min(ax.get_position(original=True).width / 0.775, 1)


def rows_size(rows: int) -> tuple[float, float]:
    return WIDTH, 1.1 + 0.26 * max(rows, 3)


def plain(*texts: str) -> dict[str, Any]:
    """Return text properties that keep a label literal, with fonts for its script."""
    is_latin = all(character < "\u0530" for text in texts for character in text)
    fonts = ["DejaVu Sans", *(() if is_latin else _installed_fallbacks())]
    return {"parse_math": False, "usetex": False, "fontfamily": fonts}


@cache
def _installed_fallbacks() -> tuple[str, ...]:
    installed = set(font_manager.get_font_names())
    return tuple(name for name in _FALLBACK_FONTS if name in installed)


def letters(text: str) -> int:
    """Return the width of a text in Latin letters. An East Asian character counts twice."""
    return sum(1 + is_wide(character) for character in text)


def is_wide(character: str) -> bool:
    return unicodedata.east_asian_width(character) in "WF"


def shortened(label: object, most: int = 26) -> str:
    """Cut the middle out of a label to fit `most` letters, as names often differ at the end."""
    text = " ".join(str(label).split())
    width = letters(text)
    if width <= most:
        return text
    kept = (most - 1) * len(text) // width
    tail = max(kept // 3, 1)
    return f"{text[: kept - tail].rstrip()}…{text[-tail:].lstrip()}"


def name_axis(axis: Axis, title: str) -> None:
    axis.set_label_text(title, color=MUTED, fontsize=TEXT_SIZE, **plain(title))
    axis.labelpad = 6


def name_ticks(axis: Axis, labels: Sequence[object], most: int = 26, ticks: int = 1000) -> None:
    """Put labels of up to `most` letters at 0, 1, 2 and so on, thinned to at most `ticks`."""
    step = -(-len(labels) // max(ticks, 1)) or 1
    step = step if step < 4 else 5 * -(-step // 5)
    texts = [shortened(label, most) for label in labels][::step]
    axis.set_ticks(range(0, len(labels), step), texts, color=INK, **plain(*texts))


def name_rows(ax: Axes, labels: Sequence[object]) -> None:
    """Label the rows of a chart along its y axis, with the first at the top."""
    name_ticks(ax.yaxis, labels, int(4.9 * width_of(ax)))
    spare = max(3 - len(labels), 0) / 2
    ax.set_ylim(len(labels) - 0.4 + spare, -0.6 - spare)


def write(ax: Axes, text: str, at: Any, offset: Any = (0, 0), **options: Any) -> Any:
    """Write a text `offset` points away from the data point `at`, and return its artist."""
    options = {"color": INK, "fontsize": TEXT_SIZE, "va": "center", **plain(text), **options}
    return ax.annotate(text, at, offset, textcoords="offset points", **options)


def footnote(ax: Axes, text: str) -> None:
    """Add a line of text under the title of the x axis."""
    name_axis(ax.xaxis, "\n".join(filter(None, [ax.get_xlabel(), text])))


def legend(ax: Axes, entries: Sequence[tuple[Artist | tuple[Artist, ...], str]]) -> None:
    """Draw a legend above the plot, where it hides nothing, in as many columns as fit."""
    labels = [shortened(label) for _, label in entries]
    widths = [0.62 + 0.07 * letters(label) for label in labels]
    room = 0.86 * width_of(ax)
    columns = len(labels) if sum(widths) < room else max(int(room / max(widths)), 1)
    drawn = ax.legend(
        [artist for artist, _ in entries],
        [""] * len(labels),  # some releases drop labels that start with an underscore
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        frameon=False,
        fontsize=TEXT_SIZE,
        borderaxespad=0.2,
        columnspacing=1.2,
        handlelength=1.5,
        handletextpad=0.5,
    )
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set(text=label, color=INK, **plain(label))
