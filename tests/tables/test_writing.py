import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest

from migrasim.tables import check_output, read_flows, read_values, write_table, writing

FORMULAS = ["=1+1", "+SUM(A1)", "-A1", "@cmd", '="x"', "'=x", "{=1}"]
ORDINARY = ["NA", "01010", "-5", "85+", "'s-Gravenhage", 'a "b", c', "a;b", "<r>x</r>", "Łódź"]


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".csv.gz", ".XLSX", ".parquet"])
def test_what_is_written_is_read_back(tmp_path, suffix):
    labels = FORMULAS + ORDINARY
    frame = pd.DataFrame(
        {
            "date": pd.Timestamp("2024-02-29"),
            "place": pd.Categorical(labels),
            "arrivals": np.arange(len(labels)) / 8,
            "exits": 13.101,
        }
    )
    write_table(frame, path := tmp_path / f"table{suffix}")
    read = read_flows(path).frame.drop(columns="end")
    assert read.values.tolist() == frame.values.tolist()


def test_csv_is_plain(capsys):
    frame = pd.DataFrame(
        {
            "date": pd.to_datetime(["2024-02-29", None]),
            "place": ["Atlanta, GA", None],
            "n": [2**62, -1],
            "net": [-0.1, np.nan],
        }
    )
    write_table(frame, None)
    assert (
        capsys.readouterr().out
        == f'date,place,n,net\n2024-02-29,"Atlanta, GA",{2**62},-0.1\n,,-1,\n'
    )
    write_table(frame.head(0), None)
    assert capsys.readouterr().out == "date,place,n,net\n"


def test_labels_do_not_become_formulas(tmp_path, capsys):
    frame = pd.DataFrame({"=header": FORMULAS + ORDINARY, "net": -1.5})
    write_table(frame, None)
    labels = [row[0] for row in csv.reader(io.StringIO(capsys.readouterr().out))]
    assert labels == ["'=header", *(f"'{label}" for label in FORMULAS[:-1]), "{=1}", *ORDINARY]
    write_table(frame, tmp_path / "x.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "x.xlsx").active
    assert [cell.value for cell in sheet["A"]] == ["=header", *FORMULAS, *ORDINARY]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert sheet["B2"].value == -1.5


def test_floats_keep_every_digit_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "_BATCH_ROWS", 64)
    weights = np.random.default_rng(1).lognormal(0, 8, 500)
    write_table(pd.DataFrame({"place": range(500), "weight": weights}), tmp_path / "x.csv")
    assert read_values(tmp_path / "x.csv", "weight", ["place"]).frame["weight"].tolist() == list(
        weights
    )


def test_a_failed_write_leaves_the_old_file(tmp_path, refusal):
    (path := tmp_path / "x.xlsx").write_text("old")
    assert "1,048,575" in refusal(write_table, pd.DataFrame({"n": np.zeros(2**20)}), path)
    assert "too long" in refusal(write_table, pd.DataFrame({"place": ["x" * 40_000]}), path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_bad_paths_are_refused_early(tmp_path, refusal):
    assert ".parquet" in refusal(check_output, tmp_path / "x.xls")
    assert "no folder" in refusal(check_output, tmp_path / "none" / "x.csv")
    (tmp_path / "x.csv").mkdir()
    assert "is a folder" in refusal(check_output, tmp_path / "x.csv")


def test_xlsx_and_parquet_say_what_is_synthetic(tmp_path):
    frame = pd.DataFrame({"place": ["01"], "count": [3]})
    for name in ("a.xlsx", "a.parquet"):
        write_table(frame, tmp_path / name, synthetic="Made up.")
    table, mark = pd.read_excel(
        tmp_path / "a.xlsx", None, engine="openpyxl", dtype={"place": str}
    ).items()
    assert table[1].equals(frame)
    assert (mark[0], list(mark[1])) == ("Synthetic input", ["Made up."])
    assert pq.read_metadata(tmp_path / "a.parquet").metadata[b"synthetic"] == b"Made up."
