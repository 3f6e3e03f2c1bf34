"""Finding the table in a file, and the table mapping."""

import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from migrasim.apps.cli.table_options import table_source
from migrasim.tables import TableSource, decode_text, read_values

CLEAN = [["A", "x", 1], ["B", "y", 20]]


def rows(table):
    return table.frame.values.tolist()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    return book


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "Foreigners by nationality, place, 2023\n\nnationality,place,count\nA,x,1\n\nB,y,20\n",
        "Year:;2023\nUnit:;persons\n Citizenship ;MUNICIPALITY;Value\nA;x;1\nB;y;20\n;;\nQ: Amt;;",
        "nationality,place,count\rA,x,1\rB,y,20\rSource: Statistics Office, 2023\r1) Provisional",
        "sep=|\r\nnationality|place|count\r\nA|x|1\r\nB|y|20\r\n",
        'nationality, place, count\n"A", "x", 1\nB, y, 20\n',
        "nationality,place,count,\nA,x,1,\nB,y,20,\n,,,\n",
        ",,,\n,nationality,place,count\n,A,x,1\n,B,y,20\n",
        ",nationality,place,count\n0,A,x,1\n1,B,y,20\n",
        "nationality,place,count\n,,persons\nA,x,1\nnationality,place,count\nB,y,20\n",
        "# made today\nnationality\tplace\tcount\nA\tx\t1\n# checked\nB\ty\t20\n",
        'nationality,place,"count\n(2023)"\nA,="x",1\nB,y,20\n\nSpecial value\n:,not available\n',
    ],
)
def test_what_stands_around_the_table(stock, text):
    assert rows(stock(text)) == CLEAN


def test_rows_keep_their_numbers_and_what_is_left_out_is_counted(stock):
    table = stock("Title\n\nnationality,place,count\nA,x,1\n\nB,y,20\nSource: us\nNote: none\n")
    assert table.frame.index.tolist() == [4, 6]
    assert "1 row above the header" in table.notices[0]
    assert "2 rows (7, 8) of notes" in table.notices[1]
    assert table.reading.endswith("count 21 in all; utf-8 text; comma-separated; header in row 3")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("place,count\n", "no rows"),
        ("place,count\nA,1,234\nB,5\n", "row 2: The row has 3 cells"),
        ('place,count\nA,1\n"B,2\nC,3\n', "row 3: A quotation mark is left open"),
        ('place,count\n"A,1\nB,2\n"C",3\n', "row 2: A quotation mark is left open"),
        ("place,count,count\nA,1,2\n", "Several columns could be the count"),
        ("place,value,population\nA,1,2\n", "columns: {count: value}"),
        ("nationalty,count\nA,1\n", "columns: {nationality: nationalty}"),
        ("place,count (1000s)\nA,1\n", "no column 'count'"),
        ("place,Aland,Bland\nA,1,2\n", "wide: nationality"),
        ("<html><body>Not found</body></html>", "web page"),
    ],
)
def test_malformed_tables(stock, refusal, text, cause):
    assert cause in refusal(stock, text)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("utf-8-sig", "Türkiye"),
        ("utf-16", "Türkiye"),
        ("utf-16-be", "Türkiye"),
        ("utf-32", "Türkiye"),
        ("cp1252", "Türkiye\nCôte d’Ivoire\nSão Tomé\nGroßhöflein"),
        ("cp850", "Türkiye\nÖsterreich\nRumänien"),
        ("mac-roman", "Türkiye\nÖsterreich\nRumänien"),
        ("cp1250", "Łódź\nKraków\nGdańsk"),
        ("cp1254", "İstanbul\nMuğla\nŞanlıurfa"),
        ("cp1251", "Москва\nКиїв"),
        ("cp1253", "Αθήνα\nΘεσσαλονίκη\nΠάτρα"),
    ],
)
def test_encodings(encoding, names):
    text = f"place\n{names}\n"
    assert decode_text(text.encode(encoding), "x") == text


def test_a_guessed_code_page_is_announced_and_can_be_set(stock):
    data = "place,count\nPlzeň,1\n".encode("cp1250")
    assert "encoding: " in stock(data).notices[0]
    assert rows(stock(data, encoding="cp1250")) == [["Plzeň", 1]]


def test_mixed_or_unknown_encodings_are_refused(stock, refusal):
    assert "line 3" in refusal(stock, "place,count\nKöln,1\n".encode() + b"M\xfcnchen,2\n")
    assert "code page" in refusal(stock, "place,count\n北京市,1\n".encode("gbk"))
    assert "no encoding 'rot13'" in refusal(stock, "place,count\nA,1\n", encoding="rot13")


def test_formats_are_told_by_contents_not_by_suffix(stock):
    text = b"nationality,place,count\nA,x,1\nB,y,20\n"
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as zipped:
        zipped.writestr("stock.csv", text)
    parquet = pd.read_csv(io.BytesIO(text)).set_index("place").to_parquet()
    for data in (text, gzip.compress(text), archive.getvalue(), parquet):
        assert rows(stock(data, name="stock.xls")) == CLEAN


def test_the_mapping_of_the_interface(stock):
    table = [["GKZ", "year", "count"], [10101, 2022, 5], [10101, 2023, 1.234]]
    data = saved(workbook(About=[["Read me"]], Data=table))
    for sheet, year in ((2, 2023), ("2", "2023"), ("data", [2023])):
        read = stock(data, sheet=sheet, columns={"place": "GKZ"}, where={"year": year})
        assert rows(read) == [["10101", 1.234]]


def test_sheets_are_chosen_only_when_it_is_plain(stock, refusal):
    table = [["place", "count"], ["A", 1]]
    assert rows(stock(saved(workbook(About=[["Read me"]], Data=table)))) == [["A", 1]]
    both = saved(workbook(Men=table, Women=table))
    assert "sheet: Men" in refusal(stock, both)
    assert "Did you mean 'Women'?" in refusal(stock, both, sheet="Woman")


def test_labels_given_once_for_several_rows(stock, refusal):
    expected = [["A", "x", 1], ["A", "y", 2]]
    book = workbook(Data=[["nationality", "place", "count"], ["A", "x", 1], [None, "y", 2]])
    assert "fill_down: true" in refusal(stock, saved(book))
    assert rows(stock(saved(book), fill_down="true")) == expected
    book["Data"].merge_cells("A2:A3")
    assert rows(stock(saved(book))) == expected


def test_blocks(stock, refusal):
    text = "nationality,place,count\n2022\nA,x,1\n2023\nA,x,2\n"
    assert "where: {block: 2023}" in refusal(stock, text)
    assert rows(stock(text, where={"block": 2023})) == [["A", "x", 2]]
    assert rows(stock(text, columns={"year": "block"}, where={"year": 2022})) == [["A", "x", 1]]


@pytest.mark.parametrize(
    ("where", "total"),
    [
        ({"Area code": "e09*"}, 3),
        ({"place": ["E091", "E12"]}, 5),
        ({"municipality": {"not": "E12"}}, 3),
        ({"place": {"in": "E*", "not": ["E09?"]}}, 4),
        ({"gender": "F"}, 5),
    ],
)
def test_where(stock, where, total):
    text = "Area code,sex,count\nE091,f,1\nE092,m,2\nE12,f,4\n"
    assert stock(text, where=where).frame["count"].sum() == total


def test_a_year_is_chosen_among_dates_or_headers(stock):
    long = "date,place,count\n01/01/2022,A,1\n01/01/2023,A,2\n"
    assert rows(stock(long, where={"year": 2023})) == [["A", 2]]
    assert rows(stock("place,2022,2023\nA,1,2\n", where={"year": 2023})) == [["A", 2]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": {"place": "Wein"}}, "Did you mean 'Wien'?"),
        ({"where": {"plaice": "Wien"}}, "Did you mean 'place'?"),
        ({"were": {}}, "Did you mean 'where'?"),
        ({"where": {"place": {"nott": "x"}}}, "Did you mean 'not'?"),
        ({"columns": {"plac": "place"}}, "Did you mean 'place'?"),
        ({"columns": {"count": "cuont"}}, "Did you mean 'count'?"),
        ({"fixed": {"place": "Graz"}}, "but so does the column"),
        ({"header_row": 9}, "empty row"),
        ({"decimal": "x"}, "`decimal`"),
        ({"sheet": 2}, "not a workbook"),
    ],
)
def test_slips_in_the_mapping(stock, refusal, options, cause):
    assert cause in refusal(stock, "place,count\nWien,1\n", **options)


def test_fixed_renamed_and_ignored_columns(stock):
    text = "place,age,count\nWien,1,1\nVienna,2,2\nGraz,1,4\nnext table\n"
    options = {"fixed": {"nationality": "NO"}, "labels": {"place": {"vienna": "Wien"}}}
    table = stock(text, columns={"cohort": "none"}, last_row=3, **options)
    assert rows(table) == [["NO", "Wien", 3]]


def test_wide_tables(stock, refusal):
    text = "code,name,TO,ID\n101,x,1,\n"
    table = stock(text, columns={"place": "code"}, wide="nationality")
    assert rows(table) == [["TO", "101", 1], ["ID", "101", 0]]
    assert rows(stock(text, columns={"place": 2, "nationality": ["TO"]})) == [["TO", "x", 1]]
    assert "columns: {nationality: 1}" in refusal(stock, ",x,y\nA,1,2\n", wide="place")
    assert "header of its own" in refusal(stock, "place,f,m,f,m\nA,1,2,3,4\n", wide="sex")


def test_a_state_is_no_code(stock):
    table = stock('nationality,"Boise, ID",Area ID\nA,1,2\n', wide="place")
    assert rows(table) == [["A", "Boise, ID", 1]]


def test_paths(file, tmp_path, refusal):
    file("place,count\nA,1\n", "stock.csv")
    assert rows(read_values("stock.csv", "count", [], base=tmp_path)) == [[1]]
    assert "Did you mean 'stock.csv'?" in refusal(
        read_values, "stok.csv", "count", [], base=tmp_path
    )
    assert "not a file" in refusal(read_values, tmp_path, "count", [])


def test_a_mapping_survives_being_stored():
    source = TableSource.model_validate(
        {"file": "x.csv", "wide": "place", "where": {"year": 2023, "sex": {"not": "T"}}}
    )
    assert TableSource.model_validate(source.model_dump()) == source


def test_command_line_options(file):
    path = file("Land;Jahr;Zahl\nNO;2023;1.500\nNA;2023;2\nNO;2022;4\n")["file"]
    source = table_source(
        f"{{file: '{path}', columns: {{nationality: Land}}}}",
        "decimal: comma",
        columns=["count=Zahl"],
        where=["year=2023", "Land!=NA"],
    )
    assert rows(read_values(source, "count", ["nationality"])) == [["NO", 1500]]


@pytest.mark.parametrize(
    "text", ["{a: [}", "{a: *x}", "sheet:2", "{a: " + "[" * 5000, "{a: 1, a: 2}"]
)
def test_bad_mappings_on_the_command_line(refusal, text):
    assert "--read" in refusal(table_source, "x.csv", text)
