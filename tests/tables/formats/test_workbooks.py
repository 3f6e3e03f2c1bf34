import contextlib
import io
import zipfile

import openpyxl
import pytest
import xlsxwriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from migrasim import InputError, read
from migrasim.tables import read_register

HEADER = ["nationality", "place", "count"]


def workbook(sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize(("number", "header"), [("12 500", "count"), (12_500, "Population")])
def test_a_merged_number_counts_once(file, number, header):
    rows = [
        [*HEADER[:2], header],
        ["Syria", "Wien", number],
        ["Syria", "Graz"],
        ["Iraq", "Linz", "300"],
    ]
    table = read(file(workbook({"a": rows}, ["C2:C3"])), "stock")
    assert table.frame["count"].sum() == 12_800
    assert "counts once" in table.notices[0]


def test_a_merged_code_holds_for_each_row(file):
    rows = [[*HEADER, "sex"], ["Syria", 10101, 50, "m"], ["Syria", None, 50, "f"]]
    frame = read(file(workbook({"a": rows}, ["B2:B3"])), "stock").frame
    assert frame.to_numpy().tolist() == [["Syria", "10101", 100]]


def test_an_error_is_no_empty_cell(file, refusal):
    rows = [["person", "start", "end", "place"], ["a", "2023-01-06", "#REF!", "Wien"]]
    assert "'#REF!' in 'end'" in refusal(read_register, file(workbook({"a": rows})))


def test_formulas_need_their_results(file, refusal):
    def written(*result):
        with xlsxwriter.Workbook(saved := io.BytesIO()) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, HEADER)
            sheet.write_row(1, 0, ["Syria", "Wien"])
            sheet.write_formula(1, 2, "=200+50", None, *result)
        return file(saved.getvalue())

    assert "row 2: The workbook holds no results" in refusal(read, written(), "stock")
    assert read(written(250), "stock").frame["count"].tolist() == [250]
    empty = workbook({"a": [HEADER, ["Syria", "Wien", 1], ["Iraq", "Wien", "=1+1"]]})
    assert "row 3: The workbook holds no results" in refusal(read, file(empty), "stock")


def test_totals_and_spare_columns_need_no_results(file):
    rows = [[*HEADER, "check"], ["Syria", "Wien", 4, "=C2"], ["Iraq", "Wien", 5, "=C3"]]
    data = workbook({"a": [*rows, ["Total", None, "=SUM(C2:C3)"]]})
    assert read(file(data), "stock").frame["count"].tolist() == [4, 5]


def flows(*counts, title="Arrivals"):
    return [[title], ["nationality", "arrivals"], *zip(["Syria", "Iraq"], counts, strict=True)]


@pytest.mark.parametrize(
    ("names", "title", "ends"),
    [
        (["2022", "2023"], "Arrivals", ["2022-12-31", "2023-12-31"]),
        (["Data_2022", "Data_2023"], "Arrivals", ["2022-12-31", "2023-12-31"]),
        (["Januar", "Februar"], "Zuzüge 2024", ["2024-01-31", "2024-02-29"]),
        (["2023-12", "2023-31"], "Arrivals", ["2023-03-26", "2023-08-06"]),
        (["Q4 2022", "Q1 2023"], "Arrivals", ["2022-12-31", "2023-03-31"]),
    ],
)
def test_a_sheet_for_each_period(file, names, title, ends):
    sheets = {names[0]: flows(1, 2, title=title), names[1]: flows(30, "40", title=title)}
    data = workbook(sheets | {"Sum": flows(31, 42)})
    table = read(file(data), "flows")
    sums = table.frame.groupby(table.frame["end"].astype(str))["arrivals"].sum()
    assert sums.to_dict() == {ends[0]: 3, ends[1]: 70}
    assert any("left out 'Sum'" in notice for notice in table.notices)
    assert set(read(file(data, sheet=names[1]), "flows").frame["end"].astype(str)) == {ends[1]}


def test_a_sheet_for_each_year_with_a_column_for_each_month(file):
    sheets = {year: [["nationality", "Jan", "Feb"], ["Iraq", 1, 2]] for year in ("2022", "2023")}
    starts = read(file(workbook(sheets)), "arrivals").frame["start"].astype(str)
    assert starts.tolist() == ["2022-01-01", "2022-02-01", "2023-01-01", "2023-02-01"]


def test_columns_are_matched_by_their_headers(file):
    sheets = {"2022": [["arrivals", "exits"], [5, 1]], "2023": [["exits", "arrivals"], [2, 7]]}
    assert read(file(workbook(sheets)), "flows").frame["arrivals"].tolist() == [5, 7]


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({name: [["year", "arrivals"], [2020, 5]] for name in ("2022", "2023")}, "hold '2020'"),
        ({"2022": flows(1, 2), "2023": [["nationality", "exits"], ["Iraq", 1]]}, "differ"),
        ({name: flows(1, 2, title="FY 2023") for name in ("Nov", "Dec", "Jan")}, "several sheets"),
        ({"Januar": flows(1, 2), "Februar": flows(3, 4)}, "several sheets"),
    ],
)
def test_sheets_that_are_not_one_table_are_a_question(file, refusal, sheets, words):
    assert words in refusal(read, file(workbook(sheets)), "flows")


def test_a_stock_is_not_summed_over_sheets(file, refusal):
    data = workbook({year: [HEADER, ["Syria", "Wien", int(year)]] for year in ("2022", "2023")})
    assert "where: {year: 2023}" in refusal(read, file(data), "stock")
    assert read(file(data, where={"year": 2023}), "stock").frame["count"].tolist() == [2023]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=80)
@given(st.randoms(use_true_random=False))
def test_a_mutated_workbook_is_read_or_refused(file, random):
    rows = [HEADER, ["Syria", 101, 5], ["Iraq", None, "#N/A"], ["Total", None, "=SUM(C2:C3)"]]
    archive = zipfile.ZipFile(io.BytesIO(workbook({"2022": rows, "2023": rows}, ["B2:B3"])))
    parts = {name: archive.read(name) for name in archive.namelist()}
    name = random.choice([name for name in parts if "workbook" in name or "sheet1" in name])
    at, piece = random.randrange(len(parts[name])), random.choice([b"", b"9", b"Z", b'"', b"<"])
    parts[name] = parts[name][:at] + piece + parts[name][at + random.randrange(3) :]
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as mutated:
        for name, contents in parts.items():
            mutated.writestr(name, contents)
    with contextlib.suppress(InputError):
        assert read(file(saved.getvalue()), "population").frame["count"].sum() >= 0
