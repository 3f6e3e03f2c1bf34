"""The catalogues, and the explorer and the workbook in German."""

import re
import runpy
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import migrasim
from migrasim import InputError
from migrasim.viz import numbers
from migrasim.viz.translation import in_language, language_named, translated_languages
from viz.reporting import page_data
from viz.viz_cases import PLACES

SCRIPT = Path(__file__).parents[2] / "scripts" / "update_translations.py"
MEND = "Run scripts/update_translations.py, and fill in the catalogue."


@pytest.fixture(scope="module")
def runs():
    shocks = [{"name": "Krieg", "nationality": "Syria", "multiply": 3}]
    keys = {"name": "Städte", "replicates": 5, "synthetic": "Erfunden."}
    return page_data.forecast(**keys, shocks=shocks), page_data.forecast(**keys)


def words(text):
    return set(re.findall(r"[^\W\d]{2,}", text.lower()))


def untranslated(text):
    """The words that are neither in the German catalogue nor among the labels of the data."""
    known = [text for forms in language_named("de").messages.values() for text in forms]
    known += [*PLACES["name"], *PLACES["state"], *page_data.NATIONALITIES]
    known += ["state Städte Krieg Erfunden Januar Jan Apr Juli Okt"]
    return words(text) - words(re.sub(r"\{\w+\}", "", " ".join(known)))


@pytest.mark.parametrize("language", translated_languages())
def test_every_message_is_translated_with_its_placeholders(language):
    source = [each.id for each in runpy.run_path(str(SCRIPT))["source_messages"]() if each.id]
    wanted = {each if isinstance(each, str) else each[0] for each in source}
    messages = language_named(language).messages
    assert len(wanted) > 200
    assert sorted(wanted ^ messages.keys()) == [], MEND
    for message, forms in messages.items():
        for form in forms:
            assert set(re.findall(r"\{.*?\}", form)) == set(re.findall(r"\{.*?\}", message)), form


def test_numbers_and_dates_follow_the_language_and_its_region():
    def written():
        date = pd.Timestamp("2030-01-01").date()
        return numbers.number(-1234.5, 1), numbers.percent(0.031), numbers.day(date)

    with in_language("de"):
        assert written() == ("−1.234,5", "3,1\xa0%", "1. Januar 2030")
        assert numbers.significant(12000) == "12.000"
    with in_language("de-AT"):
        assert written()[2] == "1. Jänner 2030"
    assert written() == ("−1,234.5", "3.1%", "1 January 2030")


@pytest.mark.parametrize("name", ["fr", "deutsch", "", None])
def test_an_unknown_language_is_refused_before_the_fit(name, tmp_path):
    with pytest.raises(InputError, match="one of en, de"):
        migrasim.make_forecast(tmp_path / "a", population="missing.csv", language=name)


def test_the_german_explorer_has_no_english_and_writes_numbers_its_way(runs, page, tmp_path):
    migrasim.report(runs[0], tmp_path / "a.html", baseline=runs[1], language="de")
    for view in ("effect", "run"):
        page.goto(f"{(tmp_path / 'a.html').as_uri()}#view={view}&beside=place=01&beside=place=02")
        page.wait_for_selector(f"#headline >> text={'Mit dem' if view == 'effect' else 'Bis zum'}")
        labels = page.locator("[aria-label]").evaluate_all("(all) => all.map((e) => e.ariaLabel)")
        shown = page.inner_text("#explorer").replace(page.inner_text("#cause"), "")
        assert untranslated(" ".join([shown, page.inner_text(".masthead"), *labels])) == set()
    assert page.get_attribute("html", "lang") == "de" and page.errors == []
    assert "Übersetzung stammt von einem Sprachmodell" in page.inner_text("#assumptions")
    start = f"{runs[0].file.first_stock.sum():,}".replace(",", ".")
    assert f"von {start} auf rund" in page.inner_text("#headline")
    with page.expect_download() as started:
        page.click("#table .download")
    table = pd.read_csv(started.value.path(), sep=";", decimal=",")
    theirs = page_data.figures(runs[0].table("place"))
    assert table[["1. Januar 2027", "5%", "95%"]].to_numpy() == approx(theirs)


def test_the_german_workbook_has_the_same_numbers_under_german_headers(runs, tmp_path, cli):
    migrasim.workbook(runs[0], tmp_path / "en.xlsx", baseline=runs[1])
    for name, results in zip(("run.h5", "base.h5"), runs, strict=True):
        results.save(tmp_path / name)
    cli("report", "run.h5", "--baseline=base.h5", "--language=de", "-o", "de.xlsx", cwd=tmp_path)
    english, german = (openpyxl.load_workbook(tmp_path / f"{code}.xlsx") for code in ("en", "de"))
    assert "Sprachmodell" in str(list(german["Erläuterungen"].values))
    for ours, theirs in list(zip(german, english, strict=True))[1:]:
        cells = [[cell for row in sheet.values for cell in row] for sheet in (ours, theirs)]
        figures = [[cell for cell in each if not isinstance(cell, str)] for each in cells]
        assert figures[0] == figures[1] != []
        assert untranslated(f"{ours.title} {' '.join(map(str, filter(None, cells[0])))}") == set()
