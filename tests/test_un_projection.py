"""The UN's World Population Prospects 2019, from its counts and stated assumptions alone."""

import pandas as pd
import pytest

import migrasim


@pytest.mark.parametrize("since", [None, "2020-01-01"], ids=["all counts", "one count"])
@pytest.mark.parametrize("country", ["un_austria", "un_japan"])
def test_three_variants_give_the_uns_figures_for_2050(real_data, country, since):
    folder = real_data / "official" / country
    forecast = migrasim.fit(
        population=folder / "population.csv",
        assumptions=folder / "assumptions.csv",
        years=30,
        since=since,
    )
    official = pd.read_csv(folder / "projection.csv").query("date == '2050-07-01'")
    assert set(forecast.variants) == {"high", "low"}
    for name, variant in {"main": forecast, **forecast.variants}.items():
        theirs = official[official["variant"] == name].groupby("cohort")["count"].sum()
        table = migrasim.run(variant, central=True).table(by="cohort", measure="stock")
        ours = table.set_index("cohort")["mean"][theirs.index]
        assert ours.sum() == pytest.approx(theirs.sum(), rel=0.005)
        assert (ours - theirs).abs().sum() < 0.025 * theirs.sum()
