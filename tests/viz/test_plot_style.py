"""What all plots share."""

import io
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.text import Text

from migrasim import viz
from migrasim.viz import numbers, style
from viz.viz_cases import AWKWARD, PLACES, run, stock, texts

PLOTS = {
    "fan": lambda results, **ax: viz.fan_chart(results, by="nationality", **ax),
    "map": viz.place_map,
    "ranking": viz.ranking,
    "grid": viz.cohort_grid,
    "half-lives": viz.half_lives,
    "pull": viz.diaspora_pull,
}


def png(figure):
    image = io.BytesIO()
    figure.savefig(image, dpi=50)
    return image.getvalue()


@pytest.fixture(scope="module")
def awkward():
    return run(stock=stock(AWKWARD), places=PLACES.assign(name=AWKWARD), replicates=3)


@pytest.mark.parametrize("name", PLOTS)
def test_awkward_labels_stay_literal_and_inside_the_figure(awkward, name):
    before = dict(matplotlib.rcParams.copy())
    with warnings.catch_warnings(action="error"):
        figure = PLOTS[name](awkward)
        assert any("$" in each for each in texts(figure))
    assert dict(matplotlib.rcParams.copy()) == before
    frame = figure.bbox.padded(1)
    for text in figure.findobj(Text):
        if text.get_visible() and any(mark in text.get_text() for mark in "$<…"):
            assert all(frame.contains(*corner) for corner in text.get_window_extent().corners())


@pytest.mark.parametrize("name", PLOTS)
def test_a_plot_draws_on_the_axes_given(towns, name):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert PLOTS[name](towns, ax=right) is figure
    assert figure.axes == [left, right]
    assert right.has_data()
    assert not left.has_data()


def test_threads_draw_the_same_pictures(towns):
    jobs = [PLOTS[name] for name in ("fan", "map", "pull")]
    alone = [png(job(towns)) for job in jobs]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda job: png(job(towns)), jobs * 2)) == alone * 2


def test_a_notebook_shows_a_plot_without_pyplot():
    script = (
        "import sys, pandas, migrasim\n"
        "image, _ = migrasim.viz.ranking(pandas.Series({'a': 1}))._repr_png_()\n"
        "assert image.startswith(b'\\x89PNG') and 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_other_scripts_find_a_font():
    if not any("CJK" in font for font in style.plain("東")["fontfamily"]):
        pytest.skip("No Noto CJK font is installed")
    with warnings.catch_warnings(action="error"):  # matplotlib warns of each missing letter
        png(viz.ranking(pd.Series({"東京都": 3, "서울": 2, "Київ": 1, "سوريا": 1})))


@given(st.text(min_size=1, max_size=80))
def test_a_label_is_shortened_only_if_it_is_long(label):
    short, whole = style.shortened(label, 20), " ".join(label.split())
    assert short == whole if style.letters(whole) <= 20 else len(short) <= 20


def test_long_labels_keep_the_end_that_tells_them_apart():
    assert style.shortened(AWKWARD[2]) != style.shortened(AWKWARD[3])


def test_numbers_read_well():
    assert [numbers.people(each) for each in (1234567.8, 12.4, 2.46, 0.04, 0, -3)] == [
        *("1,234,568", "12", "2.5", "0.04", "0", "−3")
    ]
    assert numbers.number(-0.2, signed=True) == "0"
    assert [numbers.percent(each) for each in (0.5, 0.0123, 0.9997)] == ["50%", "1.2%", "99.97%"]
    assert [numbers.brief(each) for each in (0.25, 2500, 3e6)] == ["0.25", "2.5k", "3M"]


@pytest.mark.parametrize(
    ("last", "labels"),
    [
        ("2024-01-03", ["1 Jan 2024", "2 Jan", "3 Jan"]),
        ("2024-06-15", ["Jan 2024", "Feb", "Mar", "Apr", "May", "Jun"]),
        ("2053-06-15", ["2025", "2030", "2035", "2040", "2045", "2050"]),
    ],
)
def test_dates_suit_the_span(last, labels):
    figure = viz.fan_chart(pd.Series([1, 2], pd.to_datetime(["2024-01-01", last])))
    assert [
        " ".join(each.get_text().split()) for each in figure.axes[0].get_xticklabels()
    ] == labels
