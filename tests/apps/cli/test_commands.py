"""`run`, `table`, `trajectories` and `init`, as a user types them."""

import io
import os
import subprocess
import sys
from functools import partial

import pandas as pd
import pytest
from pyarrow.parquet import read_metadata

from migrasim import open_results, run
from small_country import STOCK, VARIANTS, country


@pytest.fixture
def stored(tmp_path):
    return run(country(**VARIANTS["moves"]), tmp_path / "small.h5")


def read(text):
    return pd.read_csv(io.StringIO(text))


def test_run_takes_its_options_and_finds_tables_from_another_folder(cli, tmp_path):
    country().save(tmp_path / "inputs")
    (tmp_path / "elsewhere").mkdir()
    done = cli(
        *("run", "../inputs/scenario.yaml", "--replicates", 4, "--seed", 3, "--workers", 2),
        *("--set", "arrivals.per_day=5e1", "--set", "record={every: week}"),
        cwd=tmp_path / "elsewhere",
    )
    expected = run(
        country(arrivals={"per_day": 50}, record={"every": "week"}), replicates=4, seed=3
    )
    assert done.stdout.startswith(expected.summary())
    found = open_results(tmp_path / "elsewhere/small.h5")
    pd.testing.assert_frame_equal(found.table("date"), expected.table("date"))
    assert [path.name for path in (tmp_path / "elsewhere").iterdir()] == ["small.h5"]


def test_an_existing_file_is_replaced_only_with_force(cli, tmp_path):
    scenario, output = country().save(tmp_path / "inputs"), tmp_path / "out.h5"
    output.write_text("precious")
    assert "--force" in cli("run", scenario, "-o", output, status=2).stderr
    assert output.read_text() == "precious"
    cli("run", scenario, "-o", output, "--force")
    assert open_results(output).replicates == 3


def test_table_prints_csv_and_nothing_else(cli, stored):
    found = read(cli("table", "small.h5", "--by", "nationality,state").stdout)
    pd.testing.assert_frame_equal(found, stored.table("nationality,state"), check_dtype=False)
    each = read(cli("table", "small.h5", "--each-replicate", "--where", "place=Aub").stdout)
    pd.testing.assert_frame_equal(each, stored.table(each_replicate=True, where={"place": "Aub"}))


@pytest.mark.parametrize(
    ("name", "reader"),
    [("a.xlsx", partial(pd.read_excel, engine="openpyxl")), ("a.parquet", pd.read_parquet)],
)
def test_table_writes_other_formats(cli, stored, tmp_path, name, reader):
    assert not cli("table", "small.h5", "--by", "place", "-o", name).stdout
    pd.testing.assert_frame_equal(reader(tmp_path / name), stored.table("place"), check_dtype=False)


def test_trajectories_are_replayed(cli, stored):
    found = read(cli("trajectories", "small.h5", "--replicate", 2).stdout)
    pd.testing.assert_frame_equal(found.astype(str), stored.trajectories(2).astype(str))


def test_a_reader_that_stops_early_causes_no_error(stored, tmp_path):
    command = [sys.executable, "-m", "migrasim", "trajectories", tmp_path / "small.h5"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"agent,date")
        process.stdout.close()
        assert process.stderr.read() == b""


def test_init_lists_and_copies_but_replaces_nothing(cli, tmp_path):
    assert "colombia" in cli("init").stdout
    assert "synthetic" in cli("init", "austria", "mine").stderr
    (tmp_path / "mine/scenario.yaml").write_text("edited")
    cli("init", "austria", "mine", status=2)
    assert (tmp_path / "mine/scenario.yaml").read_text() == "edited"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "austira"], "Did you mean 'austria'"),
        (["run", "austria", "--replicates", "0"], "--replicates"),
        (["table", "missing.h5"], "missing.h5"),
        (["check", "~nobody9/x"], "no such file"),
        (["run", "start: 2025" * 30], "cannot be used"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(cli, arguments, message):
    done = cli(*arguments, status=2)
    assert message in done.stderr
    assert not done.stdout


def test_help_loads_no_heavy_library():
    script = "import sys, migrasim.apps.cli.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "typer" in loaded
    assert not {"numpy", "pandas", "numba", "matplotlib", "pydantic"} & set(loaded)


def test_a_terminal_that_lacks_a_letter_still_gets_the_summary(cli, tmp_path):
    scenario = country(stock=STOCK.replace("Iran", "Białoruś")).save(tmp_path)
    done = cli("run", scenario, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "Bia?oru?" in done.stdout


@pytest.mark.parametrize("command", [("compare", "made.h5"), ("outcomes", "turnover")])
def test_a_table_of_synthetic_input_says_so_in_its_file(command, cli, tmp_path):
    run(country(synthetic="Made up."), tmp_path / "made.h5", replicates=2)
    cli(command[0], "made.h5", command[1], "-o", "table.parquet")
    assert read_metadata(tmp_path / "table.parquet").metadata[b"synthetic"] == b"Made up."
