"""The JSON Schema accepts what migrasim reads and writes, and refuses misspelt keys."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML
from typer.testing import CliRunner

import migrasim
from migrasim.apps.cli.app import app
from migrasim.scenario.json_schema import json_schema
from migrasim.scenario.schema import Settings
from migrasim.scenario.text.yaml_text import parse_yaml

ROOT = Path(__file__).parents[2]
SCHEMA = json_schema()
LEAST = "start: 2025-01-01\ndays: 10\n"


def complaints(text):
    """As an editor reads it: YAML 1.2, with dates as text."""
    document = json.loads(json.dumps(YAML(typ="safe").load(text), default=str))
    return [error.message for error in Draft202012Validator(SCHEMA).iter_errors(document)]


def test_the_command_gives_a_valid_schema(tmp_path):
    Draft202012Validator.check_schema(SCHEMA)
    assert json.loads(CliRunner().invoke(app, ["schema"]).stdout) == SCHEMA
    CliRunner().invoke(app, ["schema", "-o", str(tmp_path / "schema.json")])
    assert json.loads((tmp_path / "schema.json").read_text("utf-8")) == SCHEMA


def test_the_command_does_not_write_over_a_scenario(cli, tmp_path):
    (tmp_path / "mine.yaml").write_text(LEAST)
    assert ".json" in cli("schema", "-o", "mine.yaml", status=2).stderr
    assert (tmp_path / "mine.yaml").read_text() == LEAST


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("scenarios/*/*.yaml")), ids=lambda path: path.stem
)
def test_bundled_scenarios_are_accepted(path):
    assert complaints(path.read_text("utf-8")) == []


@pytest.mark.parametrize("history", ["flows", "population"])
def test_fitted_scenarios_are_accepted(history, tmp_path):
    if history == "flows":
        months = pd.date_range("2020-01-01", periods=48, freq="MS")
        flows = pd.MultiIndex.from_product([months, ["A", "B"]], names=["date", "nationality"])
        counts = np.random.default_rng(1).poisson([300, 80] * 48)
        forecast = migrasim.fit(flows.to_frame(index=False).assign(arrivals=counts), days=90)
    else:
        city = ROOT / "scenarios/city"
        tables = {name: city / f"{name}.csv" for name in ("population", "components")}
        forecast = migrasim.fit(**tables, years=2)
    forecast.save(tmp_path / "fitted")
    text = (tmp_path / "fitted/scenario.yaml").read_text("utf-8")
    assert "uncertainty" in text
    assert complaints(text) == []


@pytest.mark.parametrize(
    "text",
    [
        "name: 2024\nreplicates: 1,000\nattributes: sex\nassumptions: Nothing changes.",
        "stock: {file: a.csv, where: {year: 2020, sex: [m, f], age: {not: Total}}, wide: year}",
        "stock: [a.csv, {file: b.csv, columns: {year: [2020, 2021], count: 5}, header_row: 4}]",
        "places: {file: a.csv, decimal: ',', year_starts: April, ages: 5, zero: ['', -999]}",
        "arrivals: {per_day: {Syria: 4e-1}, placement: uniform, weekday: {sun: 0}}",
        "exits: {rate: 0.1, uncertainty: {errors: [{by: nationality, level: 0.1}]}}",
        "moves: {rate: 1, destination: {model: stouffer, b: 1, include_home: true}}",
        "shocks: {add: 500, place: [101, Graz], nationality: Syria}",
    ],
)
def test_short_forms_are_accepted_as_by_migrasim(text):
    Settings.model_validate(parse_yaml(LEAST + text, "scenario"))
    assert complaints(LEAST + text) == []


@pytest.mark.parametrize(
    "text",
    [
        "replicats: 5",
        "record: {evry: day}",
        "record: {every: dayly}",
        "arrivals: {per_dya: 5}",
        "arrivals: {per_day: -5}",
        "arrivals: {per_day: {file: a.csv, shet: 1}}",
        "arrivals: {per_day: 5, weekday: {sunday: 0}}",
        "exits: {rate: 0.1, uncertainty: {errors: [{levl: 0.1}]}}",
        "moves: {rate: 1, destination: {model: gravity, detla: 1}}",
        "stock: {file: a.csv, where: {year: {form: 2020}}}",
    ],
)
def test_slips_are_refused(text):
    assert complaints(LEAST + text)
