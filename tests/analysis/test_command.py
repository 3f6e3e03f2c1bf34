import io
import json

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from analysis.motif_cases import panel
from migrasim.analysis.mobility.findings import TABLES
from migrasim.apps.cli.analyses import TABLE_HELP, motifs
from migrasim.exceptions import InputError


@pytest.fixture
def command(tmp_path):
    file = tmp_path / "panel.csv"
    frame = panel("XXYXX", "XXXXX", "XYYZZ", "YY..X", sex="ffmm")
    frame.rename(columns={"place": "city"}).to_csv(file, index=False)
    app = typer.Typer()
    app.command()(motifs)

    def run(*options):
        arguments = [str(file), "--column", "place=city", *map(str, options)]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    return run


def test_json_goes_to_standard_output_and_notices_beside_it(command):
    done = command("--json")
    assert json.loads(done.stdout)["motifs"] == {"A": 1, "ABA": 1, "ABC": 1}
    assert "Dropped 1 of 4 people" in done.stderr


def test_summary_and_block(command):
    assert "3 people (1 more dropped)" in command().stdout
    assert "\n  return_rate: 0.5\n  per_years: 4\n" in command("--moves").stdout
    assert "per_years: 1\n" in command("--moves", "--years", 2008, 2009).stdout


def test_tables(command, tmp_path):
    command("--by", "sex", "--table", "overview", "-o", tmp_path / "overview.xlsx")
    overview = pd.read_excel(tmp_path / "overview.xlsx", engine="calamine")
    assert overview[["sex", "people"]].to_numpy().tolist() == [["f", 2], ["m", 1]]
    done = command("--by", "sex", "--table", "divide", "--between", "m", "f")
    assert pd.read_csv(io.StringIO(done.stdout)).columns[1] == "probability_of_moving (m)"


def test_the_help_names_every_table():
    assert [name for name in TABLES if name not in TABLE_HELP] == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--json", "--moves"], "only one"),
        (["-o", "a.csv"], "--table frequencies"),
        (["--between", "f", "m"], "--table divide"),
    ],
)
def test_options_that_do_not_go_together(command, options, message):
    with pytest.raises(InputError, match=message):
        command(*options)
