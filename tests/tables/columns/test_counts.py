"""Labels, numbers, totals and repeated keys."""

import pandas as pd
import pytest

from migrasim.tables import read_places, read_values


def rows(table):
    return table.frame.values.tolist()


def told(table):
    return "\n".join(table.notices)


def test_labels_stay_text(stock):
    table = stock("nationality,place,count\nNO,01010,1\nNA,1e3,2\nNULL,TRUE,3\n")
    assert rows(table) == [["NO", "01010", 1], ["NA", "1e3", 2], ["NULL", "TRUE", 3]]
    assert table.frame.index.tolist() == [2, 3, 4]
    assert table.notices == []


def test_spellings_of_one_label_are_merged(stock):
    table = stock(
        "place,count\nSt. Po\u0308lten,1\n ST.  PÖLTEN\xa0,2\nSt. Pölten\u200b,4\nWien,8\n"
    )
    assert rows(table) == [["St. Pölten", 7], ["Wien", 8]]
    assert "'ST. PÖLTEN' into 'St. Pölten'" in told(table)


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("place;count\nA;13.101\nB;13,8", [13101, 13.8]),
        ("place;count;share\nA;13.101;13,8\nB;798;4", [13101, 798]),
        ('place,count\nA,"4,690"\nB,800', [4690, 800]),
        ("place;count\nA;1.234.567\nB;1.234", [1234567, 1234]),
        ("place;count\nA;1 234\nB;1\u202f234,5\nC;1'234", [1234, 1234.5, 1234]),
        ('place,count\nA,"12,34,567"\nB,1e3\nC,+.5', [1234567, 1000, 0.5]),
        ("place,count\nA,13.101\nB,0.125", [13.101, 0.125]),
        ("place,count\nA,120 p\nB,7*", [120, 7]),
    ],
)
def test_numbers(stock, text, counts):
    assert stock(text).frame["count"].tolist() == counts


@pytest.mark.parametrize("separator", [";", ",", "\t"])
def test_thousands_or_fraction_is_asked(stock, refusal, separator):
    text = "place;count\nA;7980\nB;13.101\n".replace(";", separator)
    message = refusal(stock, text)
    assert all(part in message for part in ("row 3", "'13.101'", "decimal: comma"))
    assert stock(text, decimal="comma").frame["count"].tolist() == [7980, 13101]
    assert stock(text, decimal=".").frame["count"].tolist() == [7980, 13.101]


def test_a_rate_in_a_plain_csv_is_a_fraction(file):
    table = read_values(file("nationality,per_day\nA,1.234\n"), "per_day", ["nationality"])
    assert rows(table) == [["A", 1.234]]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("-5", "negative"),
        ("−5", "negative"),
        ("NaN", "not a number"),
        ("inf", "not a number"),
        ("1e999", "infinite"),
        ("99999999999999999999", "too large"),
        ("12%", "not a number"),
        ("12 k", "not a number"),
        ("1.2.3", "not a number"),
        ("", "empty"),
    ],
)
def test_bad_counts(stock, refusal, cell, cause):
    message = refusal(stock, f"place,count\nA,1\nB,{cell}\nC,3\n")
    assert cause in message
    assert "row 3" in message


@pytest.mark.parametrize("bad", [float("nan"), float("inf"), -1])
def test_bad_counts_in_a_dataframe(refusal, bad):
    frame = pd.DataFrame({"place": ["A", "B"], "count": [1, bad]})
    assert "row 1" in refusal(read_values, frame, "count", ["place"])


def test_two_decimal_marks_are_refused(stock, refusal):
    assert "one decimal mark" in refusal(stock, "place;count\nA;1,5\nB;2.5\nC;3,5\n")


def test_zero_and_withheld_marks(stock):
    table = stock("place,count\nA,-\nB,D\nC,..\nE,5\n")
    assert table.frame["count"].tolist() == [0, 0, 0, 5]
    assert "2 withheld cells ('D', '..')" in told(table)
    assert stock("place,count\nA,-\nE,5\n").notices == []


def test_marks_of_the_users_own(stock):
    table = stock("place,count\nA,\nB,-999\nC,5\n", zero="", withheld=-999, scale="1000")
    assert table.frame["count"].tolist() == [0, 0, 5000]
    assert "1 withheld cell ('-999')" in told(table)


def test_a_withheld_half_life_is_not_zero(file, refusal):
    source = file("nationality,half_life_years\nA,2\nB,..\n")
    message = refusal(read_values, source, "half_life_years", ["nationality"], additive=False)
    assert "row 3" in message


@pytest.mark.parametrize(
    "text",
    [
        "nationality,count\nTotal,30\nA,10\nB,20",
        "nationality,count\nA,10\nB,20\n,30",
        "nationality;count\nA;10\nB;20\nINSGESAMT;30",
        "nationality,count\nAll nationalities,30\nA,10\nEurope: Total,10\nB,20",
        "nationality,sex,count\nA,F,4\nA,M,6\nA,T,10\nB,T,20\nTotal,T,30",
        "nationality,name,count\nA,Aland,10\nB,Bland,20\nXX,Total,30",
    ],
)
def test_total_rows_are_not_counted_twice(stock, text):
    table = stock(text)
    assert rows(table) == [["A", 10], ["B", 20]]
    assert "of totals" in told(table)


def test_subtotals_and_total_columns(stock):
    long = stock("nationality,place,count\nA,x,1\nA,y,2\nA,Total,3\nB,x,4\nB Total,,4\nTotal,,7\n")
    assert rows(long) == [["A", "x", 1], ["A", "y", 2], ["B", "x", 4]]
    wide = stock("place,A,B,Total\nx,1,2,3\ny,4,5,9\nTotal,5,7,12\n", wide="nationality")
    assert rows(wide) == [["A", "x", 1], ["B", "x", 2], ["A", "y", 4], ["B", "y", 5]]
    assert "1 column of totals" in told(wide)
    assert "1 row (4) of totals" in told(wide)


def test_labels_that_only_look_like_totals(stock):
    text = "nationality,cohort,place,count\nAll other countries,all,All Saints,1\nA,all,Sumy,2\n"
    assert stock(text).frame["count"].tolist() == [1, 2]
    assert stock("nationality,cohort,count\nA,all,1\nB,0-17,2\nB,18+,3").frame["count"].sum() == 6


def test_a_total_without_parts_is_not_lost(stock, refusal):
    text = "nationality,place,count\nA,x,1\nB,Total,5\n"
    assert rows(stock(text)) == [["A", "x", 1], ["B", "remainder", 5]]
    assert "no rows hold its parts" in refusal(stock, text + "Total,y,6\n")


def test_two_margins_of_the_same_people_are_not_summed(stock, refusal):
    text = "place,sex,job,count\nx,F,Total,4\nx,M,Total,6\nx,Total,yes,7\nx,Total,no,3\n"
    assert "where: {job: Total}" in refusal(stock, text)
    assert rows(stock(text, where={"job": "Total"})) == [["x", 10]]


def test_totals_under_other_names_are_pointed_out(stock):
    assert "'Austria'" in told(stock("place,count\nAustria,60\na,10\nb,20\nc,30\n"))
    assert "other 5 people" in told(stock("place,count\nTotal,30\na,11\nb,14\n"))


def test_an_unused_column_is_summed_over(stock):
    table = stock("nationality,sex,count\nA,f,1\nA,m,2\nB,f,4\n")
    assert rows(table) == [["A", 3], ["B", 4]]
    assert table.frame.index.tolist() == [2, 4]
    assert "3 rows into 2" in told(table)
    assert "'sex'" in told(table)


def test_repeats_are_pointed_out_or_refused(stock, file, refusal):
    assert "alike in every cell" in told(stock("place,count\nA,1\nA,1\n"))
    source = file("place,factor\nA,1\nB,1\nA,2\n")
    message = refusal(read_values, source, "factor", ["place"], additive=False)
    assert "row 4" in message
    assert "row 2" in message


@pytest.mark.parametrize("header", ["year", "Jahr", "TIME_PERIOD", "wave"])
def test_stocks_are_not_summed_over_years(stock, refusal, header):
    text = f"{header},nationality,count\n2022,A,1\n2023,A,2\n"
    assert f"where: {{{header}: 2023}}" in refusal(stock, text)
    assert rows(stock(text, where={header: "2023"})) == [["A", 2]]


def test_choosing_two_years_is_no_choice(stock, refusal):
    text = "year,nationality,count\n2022,A,1\n2023,A,2\n"
    assert "summed over time" in refusal(stock, text, where={"year": [2022, 2023]})


def test_years_of_birth_are_summed_over_but_measures_are_not(stock, refusal):
    assert rows(stock("place,year of birth,count\nA,1990,1\nA,1991,2\n")) == [["A", 3]]
    assert "'agedef'" in refusal(stock, "geo,agedef,value\nA,COMPLET,10\nA,REACH,10\n")
    assert "'kind'" in refusal(stock, "place,kind,count\nA,Number,10\nA,Percent,2\n")
    assert "'C-A10'" in refusal(stock, "place,C-A10,count\nA,A10-2022,10\nA,A10-2023,2\n")
    assert "'unit'" in refusal(stock, "place,unit,count\nA,persons,10\nA,percent,2\n")


def test_labels_are_matched_between_tables(stock, file, refusal):
    known = read_places(file("place\nWien\nSankt Pölten\n01010\n", "places.csv")).frame["place"]
    table = stock("place,count\nWIEN,1\nsankt  pölten,2\n").aligned("place", known, "places.csv")
    assert rows(table) == [["Wien", 1], ["Sankt Pölten", 2]]
    message = refusal(
        stock("place,count\nWien,1\nWein,2\n1010,3").aligned, "place", known, "places.csv"
    )
    assert "row 3: The place 'Wein' is not in places.csv. Did you mean 'Wien'?" in message
    assert "leading zeros" in message
