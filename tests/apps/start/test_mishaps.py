"""The start page when things go astray: reloads, second tabs, wrong files and changes of mind."""

import threading

import pytest

from apps.start.steps import downloaded, drop, explorer, press
from migrasim import InputError
from migrasim.apps.start import visit
from workflow.histories import flows, residents, written


@pytest.fixture
def forecast(visitor, tmp_path):
    """The page, showing a small forecast with hidden counts."""
    drop(visitor, written(flows(), tmp_path / "flows.csv"))
    visitor.get_by_label("Years ahead").fill("1")
    visitor.get_by_label("Simulations").select_option("20")
    visitor.get_by_label("Hide small counts").select_option("5")
    press(visitor, "Run the forecast")
    explorer(visitor)
    return visitor


def add_shock(page, size, count):
    page.click("#open-shock")
    page.get_by_label("How much").select_option(label=size)
    press(page, "Run with the shock")
    page.get_by_role("button", name=f"Shocks ({count})").wait_for()


def headline(page):
    return explorer(page).locator("#headline").inner_text()


def test_a_reload_keeps_the_form_and_shows_the_error_of_a_run_that_fails(forecast, monkeypatch):
    page, reloaded = forecast, threading.Event()

    def failing_fit(**_):
        reloaded.wait(120)
        raise InputError("The history is too short.")

    monkeypatch.setattr(visit, "fit", failing_fit)
    press(page, "← Data")
    press(page, "Run the forecast")
    page.locator("#working").wait_for()
    page.reload()
    page.locator("#working").wait_for()
    reloaded.set()
    assert page.inner_text("#run-problem:visible") == "The history is too short."
    assert page.is_hidden("#explore") and page.is_visible("#resume")

    page.get_by_label("Title").fill("Not yet run")
    page.reload()
    page.locator(".file").wait_for()
    values = [page.input_value(f"[name={name}]") for name in ("years", "suppress", "title")]
    assert values == ["1", "5", "Not yet run"]


def test_each_tab_keeps_its_forecast_through_shocks_and_a_late_stop(
    forecast, new_page, server, monkeypatch
):
    page, other = forecast, new_page()
    other.set_default_timeout(120_000)
    other.goto(server.address)
    plain = headline(other)
    assert other.input_value("[name=suppress]") == "5"
    add_shock(page, "Twice as many", 1)
    press(other, "Download")
    report = downloaded(other, other.locator("[href*=report]")).read_text("utf-8")
    assert headline(other) == plain != headline(page)
    assert '"comparison":null' in report

    # Stop is pressed once the last stage has begun, and that stage then runs to its end.
    delivered, stopped, deliver = threading.Event(), threading.Event(), visit.deliver

    def slow_deliver(*arguments, **options):
        outlook = deliver(*arguments, **options)
        delivered.set()
        stopped.wait(120)
        return outlook

    shocked = headline(page)
    with monkeypatch.context() as patch:
        patch.setattr(visit, "deliver", slow_deliver)
        press(page, "← Data")
        press(page, "Run the forecast")
        assert delivered.wait(120)
        press(page, "Stop")
        page.get_by_text("Stopping").wait_for()
        stopped.set()
        page.locator("#working").wait_for(state="hidden")
    page.reload()
    press(page, "Back to the last forecast")
    assert (page.inner_text("#open-shock"), headline(page)) == ("Shocks (1)", shocked)

    add_shock(page, "Half as many", 2)
    page.click("#open-shock")
    press(page, "Remove arrivals × 2")
    page.get_by_role("button", name="Shocks (1)").wait_for()
    assert page.text_content("#applied li").startswith("arrivals × 0.5")


def test_documents_are_refused_and_a_second_file_can_replace_the_first(
    visitor, tmp_path, serious_faults
):
    page = visitor
    for name, content in {"a.pdf": b"%PDF-1.7\n\xe2\xe3\x00", "b.docx": b"PK\x03\x04"}.items():
        (tmp_path / name).write_bytes(content)
        drop(page, tmp_path / name)
        page.get_by_text(f"{name}: This is no table").wait_for()

    def add(name, factor):
        table = residents().assign(residents=lambda rows: factor * rows["residents"])
        drop(page, written(table, tmp_path / name))
        return f"{table['residents'][table['date'] == '2023-01-01'].sum():,}"

    def holds_only(name, total):
        page.locator("#run:enabled").wait_for()
        assert page.locator(".file h3").all_inner_texts() == [name]
        assert total in page.inner_text(".sums")

    holds_only("old.csv", add("old.csv", 1))
    total = add("new.csv", 2)
    page.get_by_text("The forecast waits for new.csv").wait_for()
    assert serious_faults(page) == []
    press(page, "replace old.csv")
    holds_only("new.csv", total)
    total = add("new.csv", 3)
    page.get_by_text("already added a file named new.csv").wait_for()
    assert page.is_disabled("#run") and page.locator(".file").count() == 2
    press(page, "Replace new.csv")
    holds_only("new.csv", total)


def test_shocks_to_moves_and_births_say_whom_they_choose(visitor, serious_faults):
    page = visitor
    press(page, "Try the synthetic city")
    page.get_by_label("Years ahead").fill("1")
    page.get_by_label("Simulations").select_option("20")
    page.get_by_label("Report in").select_option(label="Deutsch")
    press(page, "Run the forecast")
    assert headline(page).startswith("Bis zum 1. Januar")
    assert "--language de" in page.text_content("#command")
    page.click("#open-shock")
    page.get_by_label("What changes").select_option("births")
    page.get_by_label("Mother's age, oldest").select_option("24")
    page.get_by_label("What changes").select_option("moves")
    page.get_by_label("Oldest").select_option("29")
    page.get_by_label("Moves from").select_option(label="Harbour")
    assert serious_faults(page) == []
    press(page, "Run with the shock")
    page.get_by_role("button", name="Shocks (1)").wait_for()
    assert "ages 0 to 29, from Harbour" in page.text_content("#applied")
