"""Small runs, and ways to read the numbers back from a drawing."""

import itertools

import numpy as np
import pandas as pd
from matplotlib.text import Text

import migrasim

PLACES = pd.DataFrame(
    {
        "place": ["01", "02", "03", "04"],
        "name": ["Gmünd", "Linz", "Graz", "Weiz"],
        "state": ["North", "North", "South", "South"],
        "population": [5_000, 200_000, 290_000, 11_000],
        "lat": [48.77, 48.31, 47.07, 47.22],
        "lon": [14.98, 14.29, 15.44, 15.62],
    }
)
AWKWARD = [
    "$\\frac{$ and $x^2$",
    "_<b>bold</b> & <!--",
    "The United Kingdom of Great Britain and Northern Ireland, north",
    "The United Kingdom of Great Britain and Northern Ireland, south",
]


def stock(nationalities=("Syria", "Ukraine", "Italy"), places=PLACES["place"]):
    cells = list(itertools.product(nationalities, ["5-17", "18-64", "65+"], places))
    counts = np.random.default_rng(3).lognormal(5, 1.2, len(cells)).round() + 1
    return pd.DataFrame(cells, columns=["nationality", "cohort", "place"]).assign(count=counts)


def run(**changes):
    scenario = {
        "name": "four towns",
        "start": "2024-01-01",
        "days": 100,
        "replicates": 30,
        "places": PLACES,
        "stock": stock(),
        "arrivals": {"pull_rate": 2e-3},
        "exits": {"push_rate": 1e-3},
    } | changes
    return migrasim.run({k: v for k, v in scenario.items() if v is not None}, workers=1)


def column(table, measure, key, statistic="mean"):
    return table[table["measure"] == measure].set_index(key)[statistic]


def texts(figure):
    figure.draw_without_rendering()
    return [each.get_text() for each in figure.findobj(Text) if each.get_text()]


def bars(ax):
    """The length of each horizontal bar, by its label, from the top."""
    labels = [each.get_text() for each in ax.get_yticklabels()]
    assert ax.yaxis_inverted()
    return pd.Series({labels[round(bar.get_center()[1])]: bar.get_width() for bar in ax.patches})


def band(collection):
    """The lowest and highest y of a shaded band, at each x."""
    corners = pd.DataFrame(collection.get_paths()[0].vertices, columns=["x", "y"])
    return corners.groupby("x")["y"].agg(["min", "max"])
