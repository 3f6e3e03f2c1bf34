"""Plots of mobility motifs, and of how unevenly moves are spread over people."""

from collections import Counter
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from migrasim.analysis.mobility.inequality import Profile, gini, lorenz, shares_and_rates
from migrasim.arrays import Floats
from migrasim.viz import style, tidy
from migrasim.viz.bars import draw_bars
from migrasim.viz.numbers import percent, percent_axis, significant

if TYPE_CHECKING:
    from migrasim.analysis import MotifAnalysis

_CELL_HEIGHT = 1.28
_RING, _NODE = 0.27, 0.085


def motif_diagrams(
    motifs: "MotifAnalysis | pd.DataFrame | pd.Series", *, most: int = 8, ax: Axes | None = None
) -> Figure:
    """Draw the commonest motifs as diagrams, each with its observed and modelled share of people.

    A motif is a person's places in order, so ABA is a move and a return. The first home is dark.
    Moves to a new place are blue, and returns are orange.

    Args:
        motifs: What `migrasim.motifs` returns, its `frequencies`, or a Series of counts or shares
            by motif.
        most: The largest number of diagrams.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> import pandas as pd
        >>> figure = migrasim.viz.motif_diagrams(pd.Series({"A": 70, "AB": 22, "ABA": 8}))
    """
    rows = tidy.largest(_shares(motifs), most, "observed")
    columns = min(max(len(rows), 3), 4)
    lines = -(-len(rows) // columns)
    ax = style.axes(ax, (style.WIDTH, 0.3 + lines * _CELL_HEIGHT * style.WIDTH / 4), grid="")
    ax.set_axis_off()
    ax.set(xlim=(-0.5, columns - 0.5), ylim=(0.48 - lines * _CELL_HEIGHT, 0.48), aspect="equal")
    arrows: list[tuple[Floats, str]] = []
    nodes: dict[tuple[int, str], Floats] = {}
    for at, row in enumerate(rows.to_dict("records")):
        centre = np.array([at % columns, -(at // columns) * _CELL_HEIGHT])
        homes = _homes(row["motif"], centre)
        nodes |= {(at, letter): point for letter, point in homes.items()}
        arrows += _arrows(row["motif"], homes)
        _caption(ax, centre, row)
    _draw_arrows(ax, arrows)
    _draw_homes(ax, nodes)
    kinds = {style.BLUE: "Move to a new place", style.ORANGE: "Return"}
    style.legend(ax, [(ax.plot([], [], color=colour)[0], kinds[colour]) for colour in kinds])
    return style.figure_of(ax)


def mobility_profile(
    profile: "MotifAnalysis | Profile", *, years: float | None = None, ax: Axes | None = None
) -> Figure:
    """Plot the share of people in each mobility class.

    Args:
        profile: What `migrasim.motifs` returns, or its `profile` of shares and rates.
        years: The period that the rates count moves in. An analysis knows its own.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> profile = [{"share": 0.8, "rate": 0}, {"share": 0.2, "rate": 2}]
        >>> figure = migrasim.viz.mobility_profile(profile, years=5)
    """
    years = getattr(profile, "window_years", None) if years is None else years
    shares, rates = shares_and_rates(getattr(profile, "profile", profile))
    labels = [f"{significant(rate)} moves" if rate else "No moves" for rate in rates.round(3)]
    ax = style.axes(ax, (style.WIDTH, 1.2 + 0.4 * max(len(rates), 3)), grid="x")
    texts = [percent(share, 3) for share in shares]
    draw_bars(ax, pd.DataFrame({"mean": shares}, labels), style.BLUE, texts)
    percent_axis(ax.xaxis, "Share of people")
    window = "a year" if years == 1 else f"in {significant(years)} years" if years else ""
    style.name_axis(ax.yaxis, f"Expected moves {window}".strip())
    return style.figure_of(ax)


def lorenz_curve(profile: "MotifAnalysis | Profile", *, ax: Axes | None = None) -> Figure:
    """Plot the Lorenz curve of moves over people, with its Gini coefficient.

    Args:
        profile: What `migrasim.motifs` returns, or its `profile` of shares and rates.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> profile = [{"share": 0.8, "rate": 0}, {"share": 0.2, "rate": 2}]
        >>> figure = migrasim.viz.lorenz_curve(profile)
    """
    classes = getattr(profile, "profile", profile)
    people, moving = lorenz(classes).to_numpy().T
    ax = style.axes(ax, (4.6, 4.4), grid="xy")
    ax.fill_between(people, moving, people, color=style.BLUE, alpha=0.12, linewidth=0)
    (equal,) = ax.plot([0, 1], [0, 1], color=style.GREY, linewidth=1, linestyle=(0, (3, 2)))
    (curve,) = ax.plot(people, moving, "o-", color=style.BLUE, markersize=4, clip_on=False)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    percent_axis(ax.xaxis, "Share of people, least mobile first")
    percent_axis(ax.yaxis, "Share of expected moves")
    style.legend(ax, [(curve, f"Gini {gini(classes):.2f}"), (equal, "All move alike")])
    return style.figure_of(ax)


def _shares(motifs: Any) -> pd.DataFrame:
    if isinstance(motifs, pd.Series):
        # Shares of some motifs stay as they are; counts are of all.
        total = motifs.sum() if motifs.sum() > 1.001 else 1
        motifs = pd.DataFrame({"motif": motifs.index, "observed": motifs.to_numpy() / total})
    frame = tidy.frame_of(getattr(motifs, "frequencies", motifs), [])
    tidy.need_columns(frame, ["motif", "observed"], "Give the `frequencies` of migrasim.motifs.")
    tidy.estimates(frame, ["motif"], "observed")  # refuses a table of several subgroups
    return frame


def _homes(motif: str, centre: Floats) -> dict[str, Floats]:
    """Return a point for each place of a motif, clockwise around a circle from the left."""
    letters = list(dict.fromkeys(motif))
    angles = (
        np.pi - 2 * np.pi * np.arange(len(letters)) / len(letters) + np.pi / 6 * (len(letters) == 3)
    )
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) * _RING * (len(letters) > 1)
    return dict(zip(letters, centre + ring, strict=True))


def _radius(homes: int) -> float:
    """Return the radius of a place's disc, which shrinks to leave room for the arrows."""
    return min(_NODE, 0.55 / homes)


def _arrows(motif: str, homes: dict[str, Floats]) -> list[tuple[Floats, str]]:
    """Return a curve and a colour for each move. A repeated move bows further to the left."""
    arrows, made = [], Counter[tuple[str, str]]()
    along = np.linspace(0, 1, 40)[:, None]
    for at, move in enumerate(pairwise(motif), start=1):
        start, end = homes[move[0]], homes[move[1]]
        left = (end - start)[::-1] * (-1, 1)
        bend = (start + end) / 2 + left * (1.2 - 0.6 ** made[move])
        made[move] += 1
        curve = (1 - along) ** 2 * start + 2 * along * (1 - along) * bend + along**2 * end
        clear = np.minimum(*(np.hypot(*(curve - each).T) for each in (start, end))) > 1.2 * _radius(
            len(homes)
        )
        if clear.sum() > 1:
            arrows.append((curve[clear], style.ORANGE if move[1] in motif[:at] else style.BLUE))
    return arrows


def _draw_arrows(ax: Axes, arrows: list[tuple[Floats, str]]) -> None:
    heads = []
    for curve, _ in arrows:
        step = curve[-1] - curve[max(len(curve) - 4, 0)]
        step *= 0.06 / np.hypot(*step)
        across = step[::-1] * (-0.45, 0.45)
        heads.append([curve[-1], curve[-1] - step + across, curve[-1] - step - across])
    colours = [colour for _, colour in arrows]
    shafts = [curve[: max(len(curve) - 2, 2)] for curve, _ in arrows]
    ax.add_collection(LineCollection(shafts, colors=colours, linewidths=1.3), autolim=False)
    ax.add_collection(PolyCollection(heads, facecolors=colours, linewidths=0), autolim=False)


def _draw_homes(ax: Axes, nodes: dict[tuple[int, str], Floats]) -> None:
    turn = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    homes = Counter(motif for motif, _ in nodes)
    disc = np.column_stack([np.cos(turn), np.sin(turn)])
    fills = [style.INK if letter == "A" else style.FAINT for _, letter in nodes]
    discs = PolyCollection(
        [point + _radius(homes[motif]) * disc for (motif, _), point in nodes.items()],
        facecolors=fills,
    )
    ax.add_collection(discs, autolim=False)
    for (motif, letter), point in nodes.items():
        size = min(8, 100 * _radius(homes[motif]))
        colour = "white" if letter == "A" else style.INK
        text = style.write(ax, letter, point, (0, -0.5), ha="center", color=colour, fontsize=size)
        text.set_in_layout(False)


def _caption(ax: Axes, centre: Floats, row: dict[Any, Any]) -> None:
    foot = centre - (0, 0.46)
    share = f"{style.shortened(row['motif'], 8)}: {percent(row['observed'], 3)}"
    style.write(ax, share, foot, ha="center").set_in_layout(False)
    if "modelled" in row:
        model = f"model {percent(row['modelled'], 3)}"
        text = style.write(ax, model, foot, (0, -12), ha="center", color=style.MUTED, fontsize=8)
        text.set_in_layout(False)
