"""The colour classes of a map, and their legend."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.transforms import Affine2D, ScaledTranslation

from migrasim.arrays import Floats
from migrasim.viz import style
from migrasim.viz.numbers import brief

UNKNOWN = "#D5D8DC"


@dataclass(frozen=True, eq=False)
class Shading:
    """Class breaks with a colour for each class. A value on a break is in the class above."""

    breaks: Floats
    colours: Floats

    @classmethod
    def of(cls, values: Floats, diverging: bool, limit: float | None, scheme: str) -> "Shading":
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        # The more places there are, the further the largest stands above most.
        span = (limit / (3000 if len(values) > 100 else 300), limit) if limit else None
        if diverging:
            breaks = _breaks(sizes, span, 4, from_zero=True)
            shades = np.linspace(0.04, 0.96, 2 * len(breaks) + 1)
            colours = colormaps["RdBu"](shades)
            colours[len(breaks)] = to_rgba("#EFEFEC")
            return cls(np.concatenate([-breaks[::-1], breaks]), colours)
        # Two places that hardly differ must not get the two ends of the scale.
        breaks = _breaks(sizes, span, 6, from_zero=len(values) <= 12)
        return cls(breaks, colormaps[scheme](np.linspace(0.1, 0.95, len(breaks) + 1)))

    def __call__(self, values: Floats) -> Floats:
        colours = self.colours[np.searchsorted(self.breaks, values, side="right")]
        colours[np.isnan(values)] = to_rgba(UNKNOWN)
        return colours

    def draw_key(self, ax: Axes, title: str) -> None:
        """Draw the legend under the map, at a fixed size in points whatever the map's shape."""
        figure = style.figure_of(ax)
        foot = ScaledTranslation(0.5, 0, ax.transAxes)  # type: ignore[arg-type]
        points = Affine2D().scale(1 / 72) + figure.dpi_scale_trans
        width = min(34, 62 * style.width_of(ax) / len(self.colours))
        edges = (np.arange(len(self.colours) + 1) - len(self.colours) / 2) * width
        boxes = [[(x, -6), (x + width, -6), (x + width, -14), (x, -14)] for x in edges[:-1]]
        key = PolyCollection(boxes, facecolors=self.colours, edgecolors="white", clip_on=False)
        key.set(transform=points + foot, in_layout=False)
        ax.add_collection(key, autolim=False)
        look = {"xycoords": "axes fraction", "ha": "center", "color": style.MUTED}
        for x, value in zip(edges[1:-1], self.breaks, strict=True):
            style.write(ax, brief(value), (0.5, 0), (x, -22), fontsize=8, **look)
        style.write(ax, title, (0.5, 0), (0, -30), va="top", **look)


def _breaks(sizes: Floats, span: tuple[float, float] | None, most: int, from_zero: bool) -> Floats:
    """Return round class breaks: equal steps, or equal ratios where a few places dwarf the rest."""
    if span is not None:
        low, high = span
    elif len(sizes):
        low, high = np.quantile(sizes, [0.1, 0.99] if len(sizes) > 100 else [0, 1])
    else:
        return np.ones(1)
    if high > 30 * low:
        low = max(low, high / 10 ** (most - 1))
        for steps in ([1, 2, 5], [1, 3], [1]):
            powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
            ticks = np.outer(powers, steps).ravel()
            if len(ticks := ticks[(ticks >= low) & (ticks < high)]) <= most:
                return ticks
    low = 0 if from_zero or high < 1.001 * low else low
    ticks = np.array(ticker.MaxNLocator(most + 1, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    return ticks[(ticks > low) & (ticks <= high)][:most].round(12)
