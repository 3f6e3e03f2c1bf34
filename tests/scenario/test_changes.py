"""`--set`, and its counterpart in Python."""

import datetime

import numpy as np
import pandas as pd
import pytest

from migrasim.apps.cli.options import parse_changes, parse_variations
from migrasim.exceptions import InputError, with_flags
from scenario.small_files import SIX_LINES, faults, loaded

SHOCKED = SIX_LINES + "  placement: population\nshocks:\n  - {name: war, multiply: 2}\n"


def settings_after(tmp_path, *assignments):
    return loaded(tmp_path, SHOCKED, parse_changes(assignments)).inputs.settings


def test_values_are_yaml_and_labels_stay_text(tmp_path):
    settings = settings_after(
        tmp_path, "arrivals.per_day={NO: 1e-4}", "shocks.war.place=01010", "name=#1", "Seed=7"
    )
    assert settings.arrivals.per_day == {"NO": 0.0001}
    assert settings.shocks[0].model_extra == {"place": ["01010"]}
    assert (settings.name, settings.seed) == ("#1", 7)


def test_a_key_replaces_those_that_cannot_stand_beside_it(tmp_path):
    settings = settings_after(tmp_path, "end=2023-01-05", "arrivals.pull_rate=.1", "shocks.0.add=9")
    assert (settings.days, settings.arrivals.per_day, settings.shocks[0].multiply) == (None,) * 3
    assert (settings.end.day, settings.arrivals.pull_rate, settings.shocks[0].add) == (5, 0.1, 9)


def test_short_forms_open_up(tmp_path):
    changes = parse_changes(["stock.where.cohort=18+", "arrivals.placement.alpha=2"])
    scenario = loaded(tmp_path, SHOCKED, changes)
    assert scenario.stock["count"].sum() == 500
    assert scenario.resolved.processes["arrivals"].weights[0].tolist() == [0.25, 1]


def test_nothing_removes_a_key(tmp_path):
    settings = settings_after(tmp_path, "shocks.war=", "arrivals.placement=", "moves.destination=")
    assert (settings.shocks, settings.arrivals.placement, settings.moves) == ([], None, None)


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("arivals.per_day=3", "Did you mean 'arrivals'?"),
        ("arivals=", "Did you mean 'arrivals'?"),
        ("shocks.wra.multiply=3", "Did you mean 'war'?"),
        ("exits.push_rate=-1", "0 or more"),
        ("start.year=2024", "a single value"),
        ("stock=stok.csv", "There is no file"),
        ("arrivals..per_day=1", "not a key"),
    ],
)
def test_a_fault_points_to_the_change(tmp_path, assignment, words):
    (fault,) = faults(tmp_path, SHOCKED, parse_changes([assignment]))
    assert f"--set {assignment.partition('=')[0]}:" in with_flags(fault)
    assert words in fault


@pytest.mark.parametrize("assignment", ["days", "=3", "days=[", "name=!!python/name:os.getcwd"])
def test_what_is_no_assignment(assignment):
    with pytest.raises(InputError):
        parse_changes([assignment])


def test_variations():
    assert parse_variations(["a.b=NO,{c: 1}", "a.b=01"]) == {"a.b": ["NO", {"c": "1"}, "01"]}


def test_a_typed_path_starts_where_the_user_stands(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    (tmp_path / "here/rates.csv").write_text("nationality,per_day\nNO,40\n")
    monkeypatch.chdir(tmp_path / "here")
    text = SIX_LINES.replace("5", "rates.csv")
    assert loaded(tmp_path, text).rates["arrivals"].sum() == pytest.approx(6)
    assert loaded(tmp_path, text, {"arrivals.per_day": "rates.csv"}).rates["arrivals"].sum() == 40


def test_python_values_and_the_original_stays(tmp_path):
    scenario = loaded(tmp_path, SHOCKED)
    changed = scenario.changed(
        {
            "start": pd.Timestamp("2024-02-28"),
            "days": np.int64(3),
            "arrivals.per_day": pd.Series({"NO": 1.125, "NA": np.float32(2)}),
            "exits.per_day": pd.DataFrame({"nationality": ["NA"], "per_day": [0.5]}),
            "shocks.war.nationality": {"NO"},
        }
    )
    assert changed.end == datetime.date(2024, 3, 1)
    assert changed.rates[["arrivals", "exits"]].sum().tolist() == [3.125, 0.5]
    assert scenario.changed({}).rates["arrivals"].sum() == pytest.approx(5)


def test_a_loaded_scenario_can_choose_other_rows_of_its_file(tmp_path):
    text = SIX_LINES.replace("stock.csv", "{file: stock.csv, where: {Jahr: 2022}, scale: 10}")
    scenario = loaded(tmp_path, text, stock="Jahr,count\n2022,1\n2023,2\n")
    for each in (scenario, scenario.changed({"days": 2})):
        assert each.changed({"stock.where.Jahr": 2023}).stock["count"].sum() == 20
