import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from pytest import approx

from migrasim import InputError, spatial, viz
from migrasim.viz.geography import geography_of
from migrasim.viz.shading import Shading
from viz.viz_cases import PLACES, bars, column, texts


def square(lon, lat, side):
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    return [[lon + side * x, lat + side * y] for x, y in corners]


def read_off(figure):
    """The range that a reader finds for each place, by matching its colour in the key."""
    ax = figure.axes[0]
    *shapes, key = ax.collections
    labels = [each.get_text() for each in ax.texts[: len(key.get_paths()) - 1]]
    breaks = [float(each.replace("−", "-").replace("k", "e3")) for each in labels]
    edges, ranges = [-np.inf, *breaks, np.inf], {}
    for each in shapes:
        for place, colour in zip(each.places, each.get_facecolors(), strict=True):
            (at,) = np.flatnonzero((key.get_facecolors() == colour).all(axis=1))
            ranges[place] = edges[at], edges[at + 1]
    return ranges


def assert_shows(figure, values):
    ranges = read_off(figure)
    assert set(ranges) == set(values.index)
    assert all(low <= values[place] < high for place, (low, high) in ranges.items())
    assert len(set(ranges.values())) > 1


def test_circles_have_the_colour_and_the_area_of_their_values(towns):
    figure, means = viz.place_map(towns), column(towns.table("place"), "arrivals", "place")
    assert_shows(figure, means)
    circles = figure.axes[0].collections[0]
    areas = circles.get_sizes()
    assert areas / areas.max() == approx(means[circles.places].to_numpy() / means.max())
    x, y = pd.DataFrame(circles.get_offsets(), circles.places).sort_index().to_numpy().T
    assert list(x.argsort()) == list(PLACES["lon"].argsort())
    assert list(y.argsort()) == list(PLACES["lat"].argsort())


def test_per_head_divides_by_the_population(towns):
    figure = viz.place_map(towns, "stock", per=1000)
    stock = column(towns.table("place"), "stock", "place")
    assert_shows(figure, 1000 * stock / PLACES.set_index("place")["population"])
    assert any("Residents per 1,000 inhabitants" in each for each in texts(figure))


def test_differences_are_red_below_zero_and_blue_above():
    values = pd.Series({"01": -400, "02": 0, "03": 400, "04": 150})
    figure = viz.place_map(values, "stock", places=PLACES, difference=True)
    assert_shows(figure, values)
    circles = figure.axes[0].collections[0]
    colours = pd.DataFrame(circles.get_facecolors(), circles.places)
    assert list(np.sign((colours[2] - colours[0]).round(1)).sort_index()) == [-1, 0, 1, 1]
    assert "Difference in residents (people)" in texts(figure)


def test_a_limit_holds_the_scale_between_frames():
    first, second = (
        read_off(viz.place_map(pd.Series(values, PLACES["place"]), places=PLACES, limit=1000))
        for values in ([1, 2, 3, 40], [900, 500, 700, 40])
    )
    assert first["04"] == second["04"]


def test_an_enclave_shows_through_its_hole_whichever_way_it_winds():
    shapes = {
        "city": {"type": "Polygon", "coordinates": [square(10.4, 50.4, 0.2)]},
        "around": {"type": "Polygon", "coordinates": [square(10, 50, 1), square(10.4, 50.4, 0.2)]},
    }
    figure = viz.place_map(pd.Series({"city": 900, "around": 10}), boundaries=shapes)
    ax, canvas = figure.axes[0], FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    box = ax.collections[0].get_paths()[0].get_extents()
    x, y = ax.transData.transform((box.x0 + box.width / 2, box.y0 + box.height / 5)).astype(int)
    assert pixels[y, x] == approx(255 * ax.collections[0].get_facecolors()[0], abs=1)


def test_all_of_austria_is_drawn_on_its_outlines(real_data):
    places = pd.read_csv(real_data / "austria/places.csv", dtype={"place": str})
    people = places.set_index("place")["population"]
    figure = viz.place_map(
        people, "stock", places=places, boundaries=real_data / "austria/boundaries.geojson"
    )
    assert_shows(figure, people)
    rings = [
        ring for path in figure.axes[0].collections[0].get_paths() for ring in path.to_polygons()
    ]
    area = sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in map(np.transpose, rings)) / 2
    assert area == approx(83_879, rel=0.01)  # the official area, in km²


@pytest.mark.parametrize("lons", [(14, 16), (179, -179)])
def test_distances_on_the_map_are_kilometres_also_across_the_date_line(lons):
    places = pd.DataFrame({"place": ["west", "east"], "lat": [-17, -18], "lon": lons})
    step = geography_of(places).points.diff().iloc[1]
    assert step["x"] > 0
    assert np.hypot(*step) == approx(spatial.distance(-17, lons[0], -18, lons[1]), rel=1e-3)


def test_without_coordinates_the_places_are_ranked_by_name(towns):
    places = PLACES.drop(columns=["lat", "lon"]).replace({"Weiz": "Graz"})
    drawn = bars(viz.place_map(towns.table("place"), places=places).axes[0])
    means = column(towns.table("place"), "arrivals", "place")
    assert drawn.to_dict() == approx(
        dict(zip(["Gmünd", "Linz", "Graz (03)", "Graz (04)"], means, strict=True))
    )
    assert drawn.is_monotonic_decreasing


def test_what_cannot_be_shown_is_said(towns):
    places = PLACES.assign(lat=[np.nan, 48, 47, 47], population=[1, 0, 5, 5])
    notes = " ".join(texts(viz.place_map(towns.table("place"), places=places, per=100)))
    assert "1 place not on the map" in notes
    assert "grey: no value" in notes


def test_bad_maps_are_refused(towns):
    with pytest.raises(InputError, match="'04' is not among the places"):
        viz.place_map(towns.table("place"), places=PLACES[:3])
    with pytest.raises(InputError, match="needs populations"):
        viz.place_map(towns.table("place"), per=1000)
    with pytest.raises(InputError, match="above zero"):
        viz.place_map(towns, limit=0)


SIZES = st.just(0.0) | st.floats(1e-4, 1e9) | st.floats(-1e9, -1e-4) | st.just(np.nan)


@given(st.lists(SIZES, min_size=1, max_size=30), st.booleans(), st.none() | st.floats(1e-3, 1e9))
def test_any_values_get_a_short_rising_scale(values, diverging, limit):
    shading = Shading.of(np.array(values), diverging, limit, "Blues")
    assert 1 <= len(shading.breaks) <= 8
    assert (np.diff(shading.breaks) > 0).all()
    assert np.isfinite(shading(np.array(values))).all()
