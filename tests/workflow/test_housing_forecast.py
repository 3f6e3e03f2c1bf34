import io
from pathlib import Path

import pandas as pd
import pytest

import migrasim
from forecast.population import towns
from migrasim.analysis import households, needs
from migrasim.exceptions import InputError

CITY = Path(__file__).parents[2] / "scenarios" / "city"
PEOPLE = towns.in_bands(towns.with_ages(years=4, sizes=(20, 30)))
HOMES = towns.summed(PEOPLE, "sex", "cohort").eval("count = count // 2.5")
CARE = pd.DataFrame({"need": "care", "cohort": ["65-79", "80+"], "rate": [2, 15], "per": 100})


def test_the_city_with_households_care_and_an_estate(cli, tmp_path):
    files = {"population": "population", "households": "households", "needs": "care-rates"}
    given = [f"--{flag}={CITY / name}.csv" for flag, name in files.items()]
    given += [f"--dwellings={CITY / name}.csv" for name in ("dwellings", "building-plan")]
    done = cli("forecast", *given, "--years", 4, "--replicates", 8, "-o", "out")
    assert "estate, dwellings_needed" in done.stdout
    printed = cli("outcomes", "out/central.h5", "households", "--by", "place").stdout
    main = pd.read_csv(io.StringIO(printed)).set_index(["place", "measure"])["mean"]
    book = pd.read_excel(tmp_path / "out" / "forecast.xlsx", None, engine="openpyxl")
    end = "1 January 2030"
    sheet = book["Households"].set_index(["Variant", "Measure", "Place"])[end]
    assert sheet["main", "Households", "Harbour"] == pytest.approx(
        main["Harbour", "households"], abs=1
    )
    assert sheet["main", "Households", "All"] == round(main[:, "households"].sum())
    sizes = book["Household size"].set_index(["Variant", "Place"])[end]
    assert sizes["main", "Harbour"] == round(main["Harbour", "household_size"], 2)
    planned = book["Dwellings"].set_index(["Variant", "Place"])[end]
    assert planned["estate", "Newfield"] - planned["main", "Newfield"] == 500
    estate = migrasim.open_results(tmp_path / "out" / "variants" / "estate" / "central.h5")
    care = book["Needs"].set_index(["Variant", "Place"])[end]
    assert care["estate", "All"] == round(needs(estate)["mean"].item())
    # The people whom the plan brings need about the homes that it builds.
    needed = households(estate, "place").query("measure == 'dwellings_needed'")
    assert needed["mean"].tolist() == pytest.approx(
        planned["estate"][needed["place"]].tolist(), rel=0.015
    )


def test_the_effect_of_a_shock_in_german(tmp_path):
    shock = {"place": "Town 0", "cohort": "85+", "add": 200, "end": "2004-12-31"}
    options = {"needs": CARE, "households": HOMES, "shocks": [shock], "language": "de"}
    made = migrasim.make_forecast(tmp_path, population=PEOPLE, years=1, replicates=8, **options)
    book = pd.read_excel(tmp_path / "forecast.xlsx", None, engine="openpyxl")
    without = migrasim.run(made.baseline.scenario, central=True)
    effect = needs(made.central, baseline=without)["mean"].item()
    assert 20 < effect < 35
    assert book["Effekt auf den Bedarf"].iloc[0, 2] == round(effect)
    assert book["Effekt auf Haushalte"].iloc[0, 2] > 100


def test_a_need_of_everybody_is_the_printed_residents_and_is_hidden_with_them(tmp_path):
    people = towns.in_bands(towns.with_ages(years=4, sizes=(4, 30, 60)))
    people.loc[(people["place"] == "Town 0") & (people["cohort"] == "85+"), "count"] = 1
    rates = pd.DataFrame({"need": ["all", "oldest"], "cohort": ["0+", "85+"], "rate": 1})
    options = {"needs": rates, "years": 2, "replicates": 3, "suppress": 5}
    made = migrasim.make_forecast(tmp_path, population=people, **options)
    book, end = pd.read_excel(tmp_path / "forecast.xlsx", None, engine="openpyxl"), "1 January 2006"
    sheet, total = book["Needs"].set_index(["Need", "Place"]), book["In all"][end].item()
    assert sheet[end]["all", "All"] == sheet[end]["all"].iloc[1:].sum() == total
    assert f"all {total:,}" in " ".join(made.summary.split("Needs and")[1].split())
    is_hidden = book["By place, age"].query("Age == '85+'")[end] == "hidden"
    assert is_hidden.sum() == 2  # the total would give one alone back
    assert (sheet.loc["oldest"].iloc[1:] == "hidden").all(axis=1).tolist() == is_hidden.tolist()
    # Needs are of all ages, whichever the other sheets count.
    migrasim.workbook(made.results, tmp_path / "young.xlsx", cohorts="0-14")
    young = pd.read_excel(tmp_path / "young.xlsx", "Needs", engine="openpyxl")
    assert young[end].iloc[0] == total
    assert "Counts only" not in young


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"needs": CARE.assign(cohort=["6-14", "15+"])}, "cut through .*single_ages"),
        ({"households": HOMES.replace("Town 1", "Twon 1")}, "Did you mean 'Town 1'"),
        ({"vacancy": 0.05}, "no count of households"),
    ],
)
def test_a_mistake_is_found_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        migrasim.make_forecast(tmp_path / "out", population=PEOPLE, years=1, **options)
    assert not (tmp_path / "out").exists()
