import openpyxl
import pandas as pd
import pytest
from pytest import approx

import migrasim
from migrasim import InputError
from viz.viz_cases import PLACES, column, run, stock


def whole(figures):
    return approx(list(figures), abs=0.5)


@pytest.fixture
def sheets(tmp_path):
    def written(results, **options):
        migrasim.workbook(results, tmp_path / "a.xlsx", **options)
        return pd.read_excel(tmp_path / "a.xlsx", None, engine="openpyxl", dtype={"Code": str})

    return written


def test_it_opens_with_its_source_and_then_has_places_by_year(sheets, forecast):
    book = sheets(forecast)
    assert list(book)[:2] == ["About", "By place"]
    for text in ("30 runs with seed 1", "Fertility stays as it was.", "missed by 3.1%"):
        assert text in book["About"].to_csv()
    places, theirs = book["By place"], forecast.table("date,place").query("date.dt.year == 2025")
    assert list(places["Place"]) == list(PLACES["name"])
    assert list(places["Code"]) == list(PLACES["place"])
    assert list(places["Start: 1 January 2024"]) == list(forecast.file.first_stock.sum(axis=0))
    assert list(places["1 January 2026"]) == approx(
        list(column(theirs, "stock", "place")), abs=0.999
    )
    for header, name in {"2026: low": "q05", "2026: high": "q95"}.items():
        assert list(places[header]) == whole(column(theirs, "stock", "place", name))
    by_sex = forecast.table("cohort,sex").query("measure == 'stock'")
    assert (
        book["By age, sex"].iloc[:, :2].to_numpy().tolist()
        == by_sex.iloc[:, :2].to_numpy().tolist()
    )
    assert list(book["By age, sex"]["2027: low"]) == whole(by_sex["q05"])
    parts = book["Components"]
    total = parts.iloc[:, 3] + parts["Births"] - parts["Deaths"] + parts["Net migration"]
    assert list(total) == list(parts["1 January 2027"])


def test_children_by_place_and_nationality(sheets, forecast):
    book = sheets(forecast, where={"cohort": "5-14"})
    theirs = forecast.table("place,nationality", where={"cohort": "5-14"})
    ours = book["By place, nationality"]["2027: high"]
    assert list(ours) == whole(column(theirs, "stock", "place", "q95"))
    assert "Counts only,ages 5-14" in book["About"].to_csv()
    assert set(book["By place"]["Counts only"]) == {"ages 5-14"}


def test_a_shocks_effect_comes_first(sheets, towns, shocked_towns):
    name, effect = list(sheets(shocked_towns, baseline=towns).items())[1]
    theirs = column(migrasim.compare(towns, shocked_towns, "place"), "stock", "place", "q05")
    assert list(effect)[3:5] == ["People on 1 January 2024", "Effect on 9 April 2024"]
    assert (name, list(effect["9 April 2024: low"])) == ("Effect by place", whole(theirs))


def test_a_small_place_is_hidden_with_another_beside_it(sheets):
    people = PLACES[["place"]].assign(nationality="a", count=[3, 500, 70, 90])
    book = sheets(run(stock=people), suppress=5)
    for name in ("By place", "Components"):
        is_hidden = book[name].drop(columns="Change, %", errors="ignore").iloc[:, 3:] == "hidden"
        assert list(is_hidden.all(axis=1)) == list(is_hidden.any(axis=1)) == [1, 1, 0, 0]
    assert book["In all"].iloc[0, 1] == 663


def test_labels_stay_text_and_synthetic_input_is_marked(tmp_path):
    names = ["=1+1", "<r>a</r>", "{=A1}", "http://example.invalid"]
    places = PLACES.assign(name=names).rename(columns={"state": "a/b: [c]"})
    results = run(
        name="=A1", synthetic="=Made up.", places=places, stock=stock(names), replicates=2
    )
    migrasim.workbook(results, tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert [cell.value for cell in book["By place"]["A"][1:]] == names
    assert [cell.value for cell in book["About"][3]] == ["Synthetic input", "=Made up."]


def test_a_wrong_name_is_refused(towns, tmp_path):
    with pytest.raises(InputError, match=r"ends with \.xlsx"):
        migrasim.workbook(towns, tmp_path / "a.csv")
