"""One table, saved in random mixes of forms, reads the same. No input gives a traceback."""

import csv
import datetime
import gzip
import io
import unicodedata

import pandas as pd
import pytest
import xlwt
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from migrasim import tables
from migrasim.exceptions import InputError

NATIONALITIES = ["NA", "NO", "Türkiye", "Côte d'Ivoire", "Korea, Republic of", "IN"]
PLACES = ["01010", "St. Pölten", "Bad Ischl", 'Au "am" See']
HEADERS = [
    ["date", "nationality", "place", "arrivals"],
    ["Datum", "Staatsangehörigkeit", "Gemeinde", "Zuzüge"],
    [" PERIOD", "Citizenship ", "Area_Code", "Immigration"],
]
MONTHS = ["%Y-%m", "%YM%m", "%b %Y", "%m/%Y", "%B %Y", "%b-%y"]
DAYS = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%B %d, %Y", "%Y%m%d", "%Y-%m-%d 00:00:00"]
MARKS = [("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ","), ("'", ".")]
often = settings(max_examples=120, suppress_health_check=[HealthCheck.function_scoped_fixture])


def text_file(rows, random):
    separator = random.choice(",;\t|")
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=separator,
        lineterminator=random.choice(["\n", "\r\n", "\r"]),
        quoting=random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(rows)
    encoding = random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    form = "NFC" if encoding == "cp1252" else random.choice(["NFC", "NFD"])
    data = unicodedata.normalize(form, text.getvalue()).encode(encoding)
    return gzip.compress(data) if random.random() < 0.2 else data


def as_frame(rows):
    return pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object)


def workbook(rows, engine):
    file = io.BytesIO()
    if engine == "xlwt":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Data")
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
        book.save(file)
    else:
        as_frame(rows).to_excel(file, header=False, index=False, engine=engine)
    return file.getvalue()


def random_flows(random):
    monthly = random.random() < 0.5
    first = datetime.date(2023, random.randint(1, 10), random.randint(1, 20))
    days = [
        first.replace(month=first.month + i, day=1) if monthly else first + datetime.timedelta(i)
        for i in range(random.randint(1, 3))
    ]
    nationalities = random.sample(NATIONALITIES, random.randint(2, 4))
    places = random.sample(PLACES, random.randint(1, 3))
    counts = {
        (day, nationality, place): random.choice([0, 7, 12.5, 1000, 13_101, 2_345_678])
        for day in days
        for nationality in nationalities
        for place in places
    }
    return counts, monthly


def laid_out(counts, spell_date, spell_number, random):
    """Rows of cells, and the mapping that they need."""
    header = random.choice(HEADERS)
    days, nationalities, places = (list(dict.fromkeys(keys)) for keys in zip(*counts, strict=True))
    groups = {name: [name] for name in nationalities}
    if random.random() < 0.5:
        groups[random.choice(["Total", "TOTAL", "Insgesamt"])] = nationalities

    def cell(day, group, place):
        return spell_number(sum(counts[day, name, place] for name in groups[group]))

    pairs = [(day, place) for day in days for place in places]
    if random.random() < 0.3:
        rows = [[spell_date(d), p, *(cell(d, group, p) for group in groups)] for d, p in pairs]
        wide = {"key": "nationality", "value": "arrivals"}
        return [[header[0], header[2], *groups], *rows], {"wide": wide}
    rows = [[spell_date(d), f"{g} ", p, cell(d, g, p)] for d, p in pairs for g in groups]
    random.shuffle(rows)
    return [header, *rows], {}


def decorated(rows, random):
    rows = list(rows)
    if random.random() < 0.3:
        rows.insert(random.randint(1, len(rows)), [])
    if random.random() < 0.5:
        rows = [["Table 3: Arrivals; by nationality, place"], ["Year:", "2023"], [], *rows]
    if random.random() < 0.5:
        rows += [["- Represents zero."], ["Source: Statistics Office, 2024"]]
    if random.random() < 0.5:
        width = max(map(len, rows)) + random.randint(0, 1)
        rows = [row + [""] * (width - len(row)) for row in rows]
    return rows


@often
@given(st.randoms(use_true_random=True))
def test_any_mix_of_forms_gives_the_same_table(file, random):
    counts, monthly = random_flows(random)
    date_form = random.choice(MONTHS if monthly else DAYS)
    thousands, decimal = random.choice(MARKS)
    engine = random.choice([None] * 6 + ["xlsxwriter", "odf", "xlwt"])
    zero, typed = random.choice(["0", "-", "–"]), engine and random.random() < 0.5

    def spell_number(number):
        text = f"{number:,.10g}".translate({ord(","): thousands, ord("."): decimal})
        return number if typed else text if number else zero

    rows, options = laid_out(counts, lambda day: day.strftime(date_form), spell_number, random)
    rows = decorated(rows, random)
    data = workbook(rows, engine) if engine else text_file(rows, random)
    settling = {"decimal": decimal, "date_order": "mdy" if date_form[1] == "m" else "dmy"}
    for _ in range(len(settling) + 1):
        try:
            frame = tables.read_flows(file(data, **options)).frame
            break
        except InputError as error:
            (named,) = (key for key in settling if f"{key}:" in str(error) and key not in options)
            assert "ambiguous" in str(error)
            options[named] = settling[named]
    keys = zip(frame["start"].dt.date, frame["nationality"], frame["place"], strict=True)
    assert dict(zip(keys, frame["arrivals"], strict=True)) == counts
    lengths = (frame["end"] - frame["start"]).dt.days + 1
    assert (lengths == (frame["start"].dt.days_in_month if monthly else 1)).all()


READERS = {
    "place,name,population,lat,lon\nA,Au,10,1.5,2\nB,Bee,20,3,4": tables.read_places,
    "start,end,place,arrivals\n2023-01-01,2023-01-07,A,1\n2023-01-08,2023-01-14,B,2": (
        tables.read_flows
    ),
    "year,month,flow,count\n2023,1,in,1\n2023,2,out,2": tables.read_flows,
    "person,start,end,birth_year,place\n1,2020-01-01,,1980,A\n2,2020-01-01,2021-01-01,,B": (
        tables.read_register
    ),
    "person,year,place\n1,2020,A\n1,2021,B": tables.read_panel,
    "origin,A,B\nA,0,1\nB,2,0": lambda source: tables.read_pairs(source, "distance"),
    "year,place,sex,count\n2023,A,f,1\n2023,A,m,2\n2023,Total,T,3": (
        lambda source: tables.read_values(source, "count", ["place"])
    ),
    "date,factor\n2023-01-01,1\n2023-01-02,2": (
        lambda source: tables.read_values(source, "factor", [], dated=True, additive=False)
    ),
}
ODD_CELLS = [
    *[
        "",
        " ",
        "Total",
        "all",
        "-",
        "D",
        '"',
        "\n",
        ",",
        ";",
        "#",
        "*",
        "1.234",
        "1,234",
        "1e999",
        "-1",
        "٣",
        "²",
        "2023",
        "2023-13",
        "1/2/3",
        "01/02/2024",
    ],
    *[
        "9999-12-31",
        "45000",
        "Source: x",
        "place",
        "count",
        "date",
        "year",
        "week",
        "end",
        "block",
        "2023-01-01",
        "\\",
        "=x",
        "(",
    ],
]
SIGNED_OR_UNKNOWN = ["lat", "lon", "birth_year", "death_year"]
NAMES = ["place", "count", "year", "date", "start", "nationality", "block", "flow", "arrivals", "1"]


def odd_option(random):
    name, other, cell = random.choice(NAMES), random.choice(NAMES), random.choice(ODD_CELLS)
    return random.choice(
        [
            {"wide": name},
            {"wide": {"key": name, "value": other, "columns": random.choice(["*", cell, other])}},
            {"columns": {name: random.choice([other, "2", "none"])}},
            {"where": {name: random.choice([cell, "*", [], {"not": cell}, {"from": cell}])}},
            {"fixed": {name: cell}},
            {"labels": {name: {"A": cell, "1": cell}}},
            {"header_row": random.randint(1, 4)},
            {"last_row": random.randint(1, 4)},
            {"fill_down": True},
            {"withheld": [cell, "1"]},
            {"separator": random.choice(";, ")},
            {"period": random.choice(["week", "year", "week_ending"])},
            {random.choice(list(tables.TableSource.model_fields)[1:]): cell},
        ]
    )


def read_or_refuse(read, source):
    """Whatever is read is sound, and whatever is refused is named."""
    try:
        frame = read(source).frame
    except InputError as error:
        assert all(fault.file or fault.where for fault in error.faults)
        return
    assert len(frame)
    amounts = frame.select_dtypes(float).drop(columns=SIGNED_OR_UNKNOWN, errors="ignore")
    amounts = amounts.fillna({"arrivals": 0, "exits": 0})
    assert all(0 <= number < float("inf") for number in amounts.to_numpy().ravel())


@settings(often, max_examples=300)
@given(st.randoms(use_true_random=True))
def test_odd_cells_and_mappings_give_no_traceback(file, random):
    text, read = random.choice(list(READERS.items()))
    rows = [line.split(",") for line in text.split("\n")]
    for _ in range(random.randint(0, 4)):
        row = random.choice(rows)
        position = random.randrange(len(row) + 1)
        row[position : position + random.choice([0, 1, 1, 1, 9])] = [random.choice(ODD_CELLS)]
    options = {}
    for _ in range(random.choice([0, 0, 1, 2])):
        options |= odd_option(random)
    source = file("\n".join(map(",".join, rows)), **options)
    if random.random() < 0.2:
        source["file"] = as_frame(rows[1:]).rename(columns=dict(enumerate(rows[0])))
    read_or_refuse(read, source)


@pytest.mark.parametrize("form", ["csv", "gzip", "parquet", "xlsxwriter", "odf", "xlwt"])
@settings(often, max_examples=25)
@given(random=st.randoms(use_true_random=True))
def test_damaged_files_give_no_traceback(file, form, random):
    rows = [["place", "population"], ["Köln", 1], ["B", 2]]
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    text = frame.to_csv(index=False).encode()
    plain = {"csv": text, "gzip": gzip.compress(text, mtime=0), "parquet": frame.to_parquet()}
    data = bytearray(plain.get(form) or workbook(rows, form))
    for _ in range(random.randint(1, 4)):
        data[random.randrange(len(data))] = random.randrange(256)
    cut = random.choice([None, None, random.randrange(len(data))])
    read_or_refuse(tables.read_places, file(bytes(data[:cut])))
