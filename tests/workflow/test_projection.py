"""An office's projection: its variants' folders, its headline and its workbook."""

import shutil

import pandas as pd
import pytest
from pytest import approx

import migrasim
from forecast.population.towns import in_bands, of_years, summed, totals_only, with_ages
from migrasim import InputError
from workflow.test_forecasting import contents, printed

TOWNS = in_bands(with_ages(6, sizes=(4, 30, 60)))
COUNTS = pd.concat(
    [TOWNS.assign(nationality="Chile"), TOWNS.assign(nationality="Peru", count=TOWNS["count"] // 3)]
)
STATED = pd.DataFrame(
    {
        "variant": ["main", "high"],
        "year": 2008,
        "fertility": [1.6, 2.1],
        "life_expectancy_female": [84, None],
        "net_migration": [50, None],
    }
)
END = "1 January 2010"


def make(folder, **options):
    usual = {"population": COUNTS, "years": 4, "assumptions": STATED, "replicates": 6, "seed": 5}
    return migrasim.make_forecast(folder, **usual | options)


def read(path):
    return pd.read_excel(path, None, engine="openpyxl")


def workbook(results, folder, **options):
    migrasim.workbook(results, folder / "own.xlsx", **options)
    return read(folder / "own.xlsx")


def stock(results, by=()):
    table = migrasim.open_results(results).table(by, measure="stock")
    return table.set_index(by)["mean"] if by else table["mean"].item()


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("editions")
    make(folder / "old", until="2005-01-01", assumptions=STATED[:1])
    shock = {"flow": "arrivals", "add": 200, "start": "2009-01-01", "end": "2009-12-31"}
    return make(folder / "new", previous=folder / "old", shocks=[shock], title="Towns")


@pytest.fixture(scope="module")
def book(made):
    return read(made.folder / "forecast.xlsx")


def test_a_variant_is_a_folder_with_the_draws_and_shocks_of_main(made):
    folder = made.folder / "variants/high"
    high = migrasim.open_results(folder)
    assert (high.seed, high.replicates, high.name) == (5, 6, "Towns, variant high")
    assert len(high.scenario.resolved.shocks) == 1
    assert migrasim.run(folder).table().equals(high.table())
    assert stock(folder / "central.h5") > stock(made.folder / "central.h5") + 50
    lead = migrasim.compare(made.folder, folder, "cohort").query("measure == 'stock'")
    assert lead["mean"].iloc[0] > 50
    # Unpaired, those born before the forecast would differ by tens of people.
    assert lead[["mean", "sd"]].iloc[1:].abs().max(axis=None) < 1


def test_the_central_run_is_the_headline_everywhere(made, book):
    central = stock(made.folder / "central.h5", ["place"])
    assert central.equals(
        migrasim.run(made.folder, central=True)
        .table("place", measure="stock")
        .set_index("place")["mean"]
    )
    assert book["By place"][END].to_numpy() == approx(central.to_numpy(), abs=0.999)
    explored = migrasim.report(made.folder).places.set_index("place")["stock"]
    assert explored[central.index].to_numpy() == approx(central.to_numpy(), abs=0.002)
    low = made.results.table(measure="stock")["q05"].item()
    assert printed(made.summary, "main")[:2] == approx([central.sum(), low], abs=0.5)
    assert book["In all"][[END, "2010: low"]].iloc[0].tolist() == printed(made.summary, "main")[:2]
    high = stock(made.folder / "variants/high/central.h5")
    assert printed(made.summary, "high")[0] == round(high)
    assert book["Variants"]["Residents"].iloc[-1] == round(high)
    assert printed(made.summary, "Town 1")[1] == book["Effect by place"][f"Effect on {END}"][1]


def test_whole_numbers_add_up_over_all_sheets(book):
    dates = [f"1 January {year}" for year in range(2007, 2011)]
    cells = book["Residents, main"], book["By place, nat., age"]
    checked = set()
    for name, sheet in book.items():
        keys = [key for key in ("Place", "Nationality", "Age", "Sex") if key in sheet]
        for finer in cells if name.startswith("By ") else ():
            if set(keys) <= set(finer):
                sums = finer.groupby(keys, sort=False)[dates].sum()
                assert sums.to_numpy().tolist() == sheet[dates].to_numpy().tolist(), name
                checked.add(name)
    assert len(checked) == 8
    assert cells[0][dates].sum().tolist() == book["In all"][dates].iloc[0].tolist()


def test_the_components_balance_and_are_those_of_the_run(made, book):
    for name in ("Components by year", "Components by place, year"):
        rows = book[name]
        change = rows["Births"] - rows["Deaths"] + rows["Net migration"]
        assert (rows["At the start"] + change).equals(rows["At the end"])
    yearly = book["Components by year"].query("Variant == 'main'")
    births = made.central.table("date", measure="births")["mean"]
    assert yearly["Births"].tolist() == births.round().tolist()
    whole = book["Components"]
    assert whole[["Births", "Deaths"]].sum().equals(yearly[["Births", "Deaths"]].sum())
    assert (whole.iloc[:, 1] + whole.eval("Births - Deaths + `Net migration`")).equals(whole[END])


def test_the_printed_assumptions_are_the_stated_ones_with_the_shock(book):
    rows = book["Assumptions"].set_index(["Variant", "Year"])
    assert rows["Children per woman"].xs(2008, level=1).tolist() == approx([1.6, 2.1], abs=0.002)
    assert rows.loc[("high", 2008), "Life expectancy of women"] == approx(84, abs=0.02)
    assert rows.loc[("main", 2008), "Net migration"] == 50
    # A few of the 200 leave again within the year.
    assert 235 < rows.loc[("main", 2009), "Net migration"] <= 250


def test_indicators_are_those_of_the_residents(made, book):
    ages = made.central.table(cohorts="0-14,15-64,65+", measure="stock")["mean"].to_numpy()
    last = book["Indicators"].query("Variant == 'main'").iloc[-1]
    assert last["Under 15, %"] == approx(ages[0] / ages.sum(), abs=1e-4)
    assert last["65 and over per 100 aged 15 to 64"] == approx(100 * ages[2] / ages[1], abs=0.01)


def test_the_earlier_edition_is_set_against_the_count_and_the_shocked_run(made, book):
    old = migrasim.open_results(made.folder.with_name("old")).table("date", measure="stock").iloc[0]
    total = book["Earlier edition"].iloc[0]
    assert total["Counted"] == of_years(COUNTS, 2006)["count"].sum()
    assert total[["Low", "High"]].tolist() == approx([old["q05"], old["q95"]], abs=0.5)
    assert f"90% interval {old['q05']:,.0f} to" in " ".join(made.summary.split())
    for rows in (book["Revision"], book["Revision by place"]):
        assert rows.loc[:, "Earlier edition":"Migration"].sum(axis=1).equals(rows["This edition"])
    published = read(made.folder.with_name("old") / "forecast.xlsx")["In all"].iloc[0]
    revised = book["Revision"].set_index("Date")["Earlier edition"]
    assert revised.tolist() == published[revised.index].tolist()
    assert book["Earlier edition"]["Earlier edition"][1:].sum() == total["Earlier edition"]
    assert book["Revision"]["This edition"].iloc[-1] == book["In all"]["1 January 2009"].item()


def test_a_rate_scaled_by_hand_shows_and_a_stale_central_run_is_not_used(made, tmp_path):
    shutil.copy(made.folder / "central.h5", tmp_path)
    table = {"file": str(made.folder / "births.csv"), "scale": 1.5}
    edited = migrasim.load_scenario(made.folder, {"births.rate": table})
    book = workbook(migrasim.run(edited, tmp_path / "results.h5", replicates=2), tmp_path)
    assert book["Assumptions"]["Children per woman"].iloc[-1] == approx(2.4, abs=0.005)
    assert "2.40 in 2009" in book["About"].to_csv()
    central = migrasim.run(edited, central=True).table(measure="stock")["mean"].item()
    assert book["In all"][END].item() == round(central)


@pytest.mark.filterwarnings("ignore::migrasim.Notice")
def test_without_a_central_run_no_assumption_is_printed_as_a_figure(made, tmp_path):
    old = [
        "Fertility stays at 1.57 children for each woman, from the recent births.",
        "Life expectancy starts at 81 years, from the recent deaths.",
        "Net migration is about +511 a year: 2,789 in, 2,278 out.",
        "Our own sentence, of 2006.",
    ]
    limits = pd.DataFrame({"place": ["Town 0"], "limit": [2000]})
    changes = {"capacity": {"limit": limits}, "assumptions": old}
    results = migrasim.run(migrasim.load_scenario(made.folder, changes), replicates=2)
    book = workbook(results, tmp_path)
    about = book["About"].to_csv()
    assert [each in about for each in old] == [False, False, False, True]
    assert "Assumptions" not in book and "mean of 2 simulated runs" in about
    assert book["In all"][END].item() == approx(
        results.table(measure="stock")["mean"].item(), abs=0.5
    )


@pytest.mark.filterwarnings("ignore::migrasim.Notice")
def test_the_central_run_does_not_stand_in_for_a_run_with_rules(made, tmp_path):
    shutil.copy(made.folder / "central.h5", tmp_path)
    rules = [lambda state: state.multiply("births", 3)]
    results = migrasim.run(made.folder, tmp_path / "results.h5", replicates=1, rules=rules)
    book = workbook(results, tmp_path)
    assert "Assumptions" not in book and book["In all"][END].item() == stock(tmp_path)


def test_results_count_as_their_folders_until_a_rate_is_changed(made, tmp_path):
    old = shutil.copytree(made.folder.with_name("old"), tmp_path / "old")
    text = (old / "scenario.yaml").read_text("utf-8")
    for addition, has_interval in (("", True), ("shocks: [{multiply: 2}]", False)):
        edited = text.replace("track_record:", "# track_record:").replace("seed: 5", "seed: 6")
        (old / "scenario.yaml").write_text(f"{edited}{addition}", "utf-8")
        summary = migrasim.fit(population=COUNTS, years=1, previous=old).summary()
        assert ("its intervals held" in summary) == has_interval


@pytest.mark.parametrize(
    ("counts", "columns"),
    [
        (
            TOWNS.assign(nationality="Peru"),
            ["Life expectancy of women", "Life expectancy of men", "Net migration"],
        ),
        (TOWNS.query("sex == 'male'"), ["Life expectancy", "Net migration"]),
        (
            summed(TOWNS, "sex"),
            ["Children per woman", "Mean age at birth", "Life expectancy", "Net migration"],
        ),
        (totals_only(6, 2), None),
    ],
)
def test_a_figure_is_printed_only_if_the_counts_can_give_it(tmp_path, counts, columns):
    book = workbook(migrasim.run(migrasim.fit(population=counts, years=2), central=True), tmp_path)
    assert (list(book["Assumptions"])[1:] if "Assumptions" in book else None) == columns


def test_suppression_holds_in_every_variant_and_indicator(made, tmp_path):
    book = workbook(made.folder, tmp_path, suppress=15)
    first = summed(of_years(COUNTS, 2006), "nationality")
    small = first.query("0 < count < 15").set_index(["place", "cohort", "sex"]).index
    assert len(small)
    for name in ("Residents, main", "Residents, high"):
        assert (book[name].set_index(["Place", "Age", "Sex"]).loc[small] == "hidden").all(axis=None)
    oldest = first.query("place == 'Town 0' and cohort in ['80-84', '85+']")["count"].sum()
    book = workbook(
        made.folder, tmp_path, suppress=int(oldest) + 1, previous=made.folder / "../old"
    )
    rows = book["Indicators by place"].query("Place == 'Town 0'")
    assert (rows.loc[:, "Median age":] == "hidden").all(axis=None)
    assert "Revision by place" not in book and len(book["Earlier edition"]) == 1


def test_where_nobody_migrates_rounding_does_not_say_otherwise(tmp_path):
    fitted = migrasim.fit(population=COUNTS, years=4, standard_variants=True)
    book = workbook(migrasim.run(fitted.variants["no-migration"], central=True), tmp_path)
    rows = book["Components by place, year"]
    assert not rows["Net migration"].any()
    assert rows.eval("`At the start` + Births - Deaths").equals(rows["At the end"])


def test_force_and_resume_cover_the_variants_and_lose_nothing(tmp_path):
    small = {"population": summed(TOWNS, "place"), "years": 2, "replicates": 2}
    both = pd.concat([STATED, STATED[1:].assign(variant="low", fertility=1.2)]).assign(year=2007)

    def stop(stage, *_):
        if stage == "Simulating the variant low":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        make(tmp_path, assumptions=both, progress=stop, **small)
    finished = (tmp_path / "variants/high/results.h5").stat().st_mtime_ns
    assert list(make(tmp_path, assumptions=both, resume=True, **small).variants) == ["high", "low"]
    assert (tmp_path / "variants/high/results.h5").stat().st_mtime_ns == finished
    central, theirs = tmp_path / "variants/high/central.h5", tmp_path / "variants/low/notes.txt"
    central.write_bytes(b"mine")
    theirs.write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="another forecast"):
        make(tmp_path, assumptions=both[:1].assign(fertility=1.3), resume=True, **small)
    with pytest.raises(InputError, match=r"It holds central\.h5"):
        make(tmp_path, assumptions=both, force=True, **small)
    assert contents(tmp_path) == before
    central.unlink()
    make(tmp_path, assumptions=both[:1], force=True, **small)
    assert sorted((tmp_path / "variants").rglob("*")) == [theirs.parent, theirs]
