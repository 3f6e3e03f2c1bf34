"""Saving a forecast never costs the user a file."""

import pandas as pd
import pytest

import migrasim
from forecast.histories import flows_of
from migrasim import InputError, fit
from migrasim.forecast.core.folder import save_folder
from migrasim.scenario.packing import Packed

MINE = "nationality,count\nn00,77\n"


def files(*names, days=9):
    text = f"# Written by `migrasim fit`.\nstart: 2024-01-01\ndays: {days}\n"
    text += "".join(f"{name}: {name}.csv\n" for name in names)
    return Packed(text, {f"{name}.csv": pd.DataFrame({"count": [days]}) for name in names}, None)


def contents(folder):
    found = (each for each in folder.rglob("*") if each.is_file())
    return {each.relative_to(folder).as_posix(): each.read_text() for each in found}


def test_force_replaces_an_untouched_forecast_whole(tmp_path):
    save_folder(files("stock", "places"), tmp_path / "used")
    for name in ("used", "new"):
        save_folder(files("stock", days=5), tmp_path / name, force=True)
    assert contents(tmp_path / "used") == contents(tmp_path / "new")
    assert {each.name for each in (tmp_path / "used").iterdir()} == {"scenario.yaml", "stock.csv"}


def test_a_stock_of_ones_own_that_the_scenario_names_survives(tmp_path):
    forecast = fit(flows_of([[90, 100]]), days=9, method="paper")
    path = forecast.save(tmp_path)
    (tmp_path / "stock.csv").write_text(MINE)
    path.write_text(edited := path.read_text() + "stock: stock.csv\n")
    forecast.save(tmp_path, force=True)
    assert (tmp_path / "stock.csv").read_text() == MINE
    assert (tmp_path / "earlier-1" / "scenario.yaml").read_text() == edited
    assert "earlier-1" in forecast.notices[-1]
    assert migrasim.load_scenario(path).days == 9


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize("earlier", [None, files(), files("stock")], ids=["none", "other", "same"])
@pytest.mark.parametrize("name", ["stock.csv", "scenario.yaml"])
def test_a_users_file_in_the_way_is_refused_and_nothing_changes(tmp_path, force, earlier, name):
    if earlier:
        save_folder(earlier, tmp_path)
    (tmp_path / name).write_text(MINE)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=name if force or not earlier else "exists"):
        save_folder(files("stock", days=5), tmp_path, force=force)
    assert contents(tmp_path) == before


def test_a_changed_table_that_is_no_longer_needed_stays(tmp_path):
    save_folder(files("stock"), tmp_path)
    (tmp_path / "stock.csv").write_text(MINE)
    save_folder(files(), tmp_path, force=True)
    assert (tmp_path / "stock.csv").read_text() == MINE


def test_each_edited_forecast_is_kept_with_its_tables(tmp_path):
    for days in (1, 2, 3):
        path = save_folder(files("stock", days=days), tmp_path, force=True)
        path.write_text(path.read_text().replace("2024", "2025"))
    kept = contents(tmp_path)
    assert [kept[f"earlier-{n}/stock.csv"].split() for n in "12"] == [["count", n] for n in "12"]


def test_a_forecast_without_checksums_is_kept_aside(tmp_path):
    files("stock").save(tmp_path)
    before = contents(tmp_path)
    save_folder(files("stock", days=5), tmp_path, force=True)
    assert contents(tmp_path / "earlier-1") == before
