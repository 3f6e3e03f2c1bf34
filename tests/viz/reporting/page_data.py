"""Reading a page as somebody would who has only its file."""

import base64
import html
import itertools
import json
import re
import zlib

import numpy as np
import pandas as pd

from viz.viz_cases import PLACES, run

FIGURES = ["mean", "q05", "q95"]
AGES = [*(f"{age}-{age + 4}" for age in range(0, 20, 5)), "20+"]
NATIONALITIES = ["Italy", "Other", "Syria", "Ukraine"]
CELL = ["place", "nationality", "cohort", "sex"]


def residents(ages=AGES):
    cells = list(itertools.product(PLACES["place"], NATIONALITIES, ages, ["female", "male"]))
    table = pd.DataFrame(cells, columns=CELL)
    counts = np.random.default_rng(5).integers(20, 90, len(cells))
    return table.assign(count=counts * np.where(table["nationality"] == "Other", 3, 1))


def history_of(stock):
    return pd.concat(
        stock.assign(date=f"{2024 - back}-01-01", count=(stock["count"] / 1.1**back).round())
        for back in range(4)
    )


def with_former_place(history, count):
    """A place that was last counted in 2022."""
    return pd.concat(
        [history, history.query("place == '01' and date < '2023'").assign(place="Old", count=count)]
    )


def forecast(stock=None, **changes):
    """Three years of the life course, after a history that grew by a tenth each year."""
    stock = residents() if stock is None else stock
    record = pd.DataFrame({"method": ["migrasim", "no change", "linear"], "cells": "place"})
    record = record.assign(horizon_years=2, error=[0.031, 0.08, 0.042], coverage=[0.88, None, None])
    keys = {
        "days": 1096,
        "record": {"every": "year"},
        "attributes": ["sex"],
        "stock": stock,
        "arrivals": {"per_year": 900},
        "exits": {"rate": 0.04},
        "births": {"rate": 0.03},
        "deaths": {"rate": 0.01},
        "history": history_of(stock),
        "track_record": record,
        "assumptions": ["Fertility stays as it was."],
    }
    return run(**keys | changes)


def words(report, part="assumptions"):
    found = re.search(rf'<(section|aside) id="{part}".*?</\1>', report.html, re.S)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", found[0])).split()) if found else ""


def data_of(report):
    return json.loads(re.search('type="application/json">(.*?)</script>', report.html, re.S)[1])


def unpacked(text, *shape):
    """The last two axes are time and replicate."""
    planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8).reshape(-1, *shape)
    folded = sum(plane.astype(np.int64) << 8 * at for at, plane in enumerate(planes))
    return np.where(folded % 2, -(folded + 1) // 2, folded // 2).cumsum(axis=-2)


def cubes_of(data):
    """Each cube, its classes as rows of ones over all cells, and its numbers and gaps."""
    for cube in data["cubes"]:
        members = np.ones((1, 1))
        for codes in (np.array(data["groupings"][at]) for at in cube["groupings"]):
            members = np.kron(members, np.arange(codes.max() + 1)[:, None] == codes)
        shape = len(cube["measures"]), len(members), len(cube["times"])
        numbers = [unpacked(cube["sums"], *shape, 1)]
        numbers += [unpacked(cube["draws"], *shape, cube["kept"])] if cube["kept"] else []
        gaps = unpacked(cube["hidden"], *shape[1:], 1)[..., 0] if cube["hidden"] else 0
        yield cube, members, np.concatenate(numbers, -1), np.broadcast_to(gaps, shape[1:]) > 0


def download(page, view):
    with page.expect_download() as started:
        page.click(f"#{view} .download")
    return pd.read_csv(started.value.path(), dtype={"Code": str})


def figures(table, measure="stock"):
    return table.loc[table["measure"] == measure, FIGURES].to_numpy()


def numbers(text):
    found = re.findall(r"[+−]?\d[\d,.]*(?<!\.)", text)
    return [float(each.replace(",", "").replace("−", "-")) for each in found]
