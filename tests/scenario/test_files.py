"""Faults that users of similar tools have met with their files, from a scenario to a table."""

import csv

import openpyxl
import pandas as pd
import pytest

import migrasim
from scenario.small_files import FOUR_LINES, SIX_LINES, faults, loaded, written

HEADER = "nationality,place,count\n"


def counts(scenario):
    return scenario.stock.groupby("nationality")["count"].sum().to_dict()


def told(scenario):
    return "\n".join(scenario.notices)


def test_norway_namibia_and_codes_stay_text_and_exponents_are_numbers(tmp_path):
    text = FOUR_LINES + "arrivals:\n  pull_rate: {NO: 1e-4, NA: 2E-4}\n"
    scenario = loaded(tmp_path, text + "shocks: {nationality: NO, place: 01010, add: 1e1}\n")
    for each in (scenario, migrasim.load_scenario(scenario.save(tmp_path / "saved"))):
        assert each.stock.values.tolist()[:2] == [
            ["NA", "18+", "01020", 200],
            ["NO", "0-17", "01010", 100],
        ]
        rates = each.rates.groupby("nationality")["arrivals"].sum().to_dict()
        assert rates == pytest.approx({"NA": 0.04, "NO": 0.01, "Syria": 0})
        assert each.resolved.shocks[0].places.tolist() == [True, False]


def test_a_key_given_twice_or_misspelt(tmp_path):
    assert faults(tmp_path, SIX_LINES + "  per_day: 6\n  placment: uniform\n") == [
        "s.yaml, line 7: 'per_day' is given twice; it is also on line 6. Keep one of them.",
        "s.yaml, line 8: There is no key 'placment' in 'arrivals'. Did you mean 'placement'?",
    ]


def test_thousands_dots_and_decimal_commas(tmp_path):
    text = SIX_LINES.replace("5", "rates.csv")
    scenario = loaded(tmp_path, text, rates="nationality;per_day\nNO;13.101\nNA;13,8\n")
    assert sorted(scenario.rates["arrivals"])[-2:] == [13.8, 13_101]
    (fault,) = faults(tmp_path, stock="nationality;count\nNO;13.101\n")
    assert "row 2: '13.101' in 'count' is ambiguous" in fault
    assert "decimal: comma" in fault


def test_zero_and_withheld_cells(tmp_path):
    scenario = loaded(tmp_path, stock=HEADER + "A,01010,-\nB,01010,D\nC,01010,..\nE,01010,5\n")
    assert counts(scenario) == {"E": 5}
    assert "2 withheld cells ('D', '..')" in told(scenario)


def test_a_total_row_and_a_total_column(tmp_path):
    text = SIX_LINES.replace("stock.csv", "{file: stock.csv, wide: nationality}")
    scenario = loaded(tmp_path, text, stock="place,A,B,Total\n01010,1,2,3\nTotal,1,2,3\n")
    assert counts(scenario) == {"A": 1, "B": 2}
    assert "1 column of totals" in told(scenario)
    assert "1 row (3) of totals" in told(scenario)


def test_a_row_for_each_sex_is_summed_unless_agents_carry_it(tmp_path):
    stock = "nationality,sex,place,count\nA,f,01010,1\nA,m,01010,2\n"
    assert loaded(tmp_path, stock=stock).stock["count"].tolist() == [3]
    assert "differ only in 'sex'" in told(loaded(tmp_path, stock=stock))
    carried = loaded(tmp_path, SIX_LINES + "attributes: [sex]", stock=stock)
    assert carried.stock[["sex", "count"]].values.tolist() == [["f", 1], ["m", 2]]


def test_a_row_for_each_year_is_not_summed(tmp_path):
    stock = "Jahr,nationality,count\n2022,A,1\n2023,A,2\n"
    (fault,) = faults(tmp_path, stock=stock)
    assert fault.startswith("stock.csv, named on line 4 of s.yaml: The column 'Jahr' holds 2")
    assert counts(loaded(tmp_path, changes={"stock.where.Jahr": 2023}, stock=stock)) == {"A": 2}


def test_a_place_that_the_places_table_lacks(tmp_path):
    assert faults(tmp_path, stock=HEADER + "A,01010,1\nA,01021,2\n") == [
        "stock.csv, row 3: The place '01021' is not in the places. Did you mean '01020'?"
    ]


def test_codes_that_lost_their_zeros(tmp_path):
    stock = HEADER + "A,1010,1\n"
    assert "`digits: {place: 5}`" in faults(tmp_path, stock=stock)[0]
    mended = loaded(tmp_path, changes={"stock.digits.place": 5}, stock=stock)
    assert mended.stock["place"].tolist() == ["01010"]


def test_headers_that_leave_something_open_get_a_hint(tmp_path):
    text = SIX_LINES.replace("5", "rates.csv")
    notices = told(loaded(tmp_path, text, stock="Gruppe,count\nA,1\nB,2", rates="value\n365"))
    assert "differ only in 'Gruppe'" in notices
    assert "Read 'value' as people a day" in notices


def test_a_place_goes_by_its_name_unless_another_has_it_too(tmp_path):
    stock = HEADER + "A,au,1\nA,Bad Ischl <01020>,2\n"
    scenario = loaded(tmp_path, stock=stock)
    assert scenario.stock[["place", "count"]].values.tolist() == [["01010", 1], ["01020", 2]]
    assert "Respelt 2 labels" in told(scenario)
    twins = "place,name\n01010,Au\n01020,Bad Ischl\n01030,Au\n"
    assert "'au' is not in the places" in faults(tmp_path, stock=stock, places=twins)[0]
    (fault,) = faults(tmp_path, SIX_LINES + "shocks: {place: Au, add: 1}", places=twins)
    assert "Say which: 01010, 01030" in fault


def test_subtotals_that_are_kept_stay_kept(tmp_path):
    text = SIX_LINES.replace("stock.csv", "{file: stock.csv, subtotals: keep}")
    scenario = loaded(tmp_path, text, stock="cohort,count\n18+,300\n65+,50\n")
    assert counts(scenario.changed({"days": 3})) == {"all": 350}


def test_paths_start_at_the_scenario_and_a_saved_one_needs_no_other(tmp_path, monkeypatch):
    (tmp_path / "country/data").mkdir(parents=True)
    written(tmp_path / "country/data")
    (tmp_path / "country/s.yaml").write_text(
        FOUR_LINES.replace(": pl", ": data/pl").replace(": st", ": data\\st")
    )
    monkeypatch.chdir(tmp_path)
    migrasim.load_scenario("country/s.yaml").save("copy")
    (tmp_path / "country").rename(tmp_path / "gone")
    assert counts(migrasim.load_scenario("copy")) == {"NA": 200, "NO": 100, "Syria": 300}


def test_labels_never_become_formulas_or_paths(tmp_path, cli):
    labels = ["=1+1", "+A1", "@SUM(A1)", "-2+3", "../up", "a/b", "01010", "NA", "1e3", "<b>$x$"]
    stock = pd.DataFrame({"nationality": labels, "count": 1}).to_csv(index=False)
    written(tmp_path, "name: ../../up\nstart: 2023-01-01\ndays: 2\nstock: stock.csv\n", stock=stock)
    cli("run", "s.yaml", "--replicates", 1, "--workers", 1)
    cli("table", "up.h5", "--by", "nationality", "-o", "out.xlsx")
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "out.xlsx").active][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(label, "s") for label in labels}
    printed = cli("table", "up.h5", "--by", "nationality").stdout
    guarded = {"'" * (label[0] in "=+@-") + label for label in labels}
    assert {row["nationality"] for row in csv.DictReader(printed.splitlines())} == guarded
    (tmp_path / "out.csv").write_text(printed)
    again = {"file": "out.csv", "columns": {"count": "mean"}, "where": {"measure": "stock"}}
    assert set(counts(migrasim.load_scenario(tmp_path / "s.yaml", {"stock": again}))) == set(labels)
