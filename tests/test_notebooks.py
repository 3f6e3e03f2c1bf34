"""Every notebook runs from top to bottom, and what its text claims is so."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))

# Each runs as a last cell, on the notebook's own variables.
CLAIMS = {
    "1-first-run": """
assert set(events[events["agent"].isin(some)]["event"]) == {"arrival", "exit"}
""",
    "2-diaspora": """
assert f"{pull_rate:.2e}" == "3.29e-04"
assert table.loc["Ukraine", "printed"] > 2 * table.loc["Ukraine", "mean"]
assert table.loc["Serbia", "mean"] > 2 * table.loc["Serbia", "printed"]
assert ratio(cells) > 2 and ratio(placement(migrasim.run(gravity))) < 0.5
""",
    "3-ages-and-exits": """
assert round(100 * totals["arrivals"] / 346_075) == 105
assert abs(totals["exits"] / 174_077 - 1) < 0.01
assert 4.7 / 2 < ages["gap"] < 4.7
assert abs(by_nationality["Ukraine"] - 4.13) < 0.05
assert half_lives("urbanisation")["rural"] > 10
""",
    "4-shock": """
assert abs(effect["mean"].sum() / (4 * daily * 184) - 1) < 0.01
assert not effect.query("nationality != 'Ukraine'")[["mean", "sd"]].any(axis=None)
moved = policy.query("measure == 'arrivals'").set_index("state")["mean"]
assert moved.idxmin() == "Vienna" and abs(moved.sum()) < 1e-6
""",
    "5-motifs": """
assert len(found.profile) == 3 and abs(found.return_rate - 0.7612) < 0.003
assert abs(table["our run"] / table["the paper's model"] - 1).max() < 0.06
assert views["moves"].is_monotonic_decreasing
""",
    "6-fit-and-backtest": """
held = test.scores.groupby("method")["coverage_90"].first()
assert held["auto"] > held["paper"] + 0.3
assert results.start > table.frame["end"].max().date()
""",
    "7-school-age-forecast": """
spread = by_year.query("measure == 'stock'")["sd"].to_numpy()
assert spread[9] - spread[5] > spread[5] - spread[1]
assert (districts["sd"] / districts["mean"]).median() > spread[9] / districts["mean"].sum()
extra = effect.query("measure == 'stock'")["mean"].to_numpy()
assert extra[0] == 0 and 150 < extra[1] < extra[5] < 600 and extra[9] < extra[5]
""",
    "8-dispersal": """
extra = pupils.query("measure == 'stock'").set_index("place")["mean"]
assert set(extra.index[extra < 0]) == {"Harbour", "Foundry"} and abs(extra.sum()) < 20
assert evenness["Quota"]["applicant"] < 0.1 < evenness["Quota"]["recognised"]
assert (evenness["Quota"] < evenness["Free choice"]).all()
assert (shares["Quota"] - shares["Free choice"]).abs().max() < 0.03
""",
    "9-own-rule": """
assert not effect.query("place == 'Hill'")[["mean", "sd"]].any(axis=None)
assert results.factors.groupby("replicate")["date"].min().nunique() > 1
assert (abs(fitted.parameters["mean"] - [4400, 0.3]) < 3 * fitted.parameters["sd"]).all()
assert indices["parameter"][0] == "rules.avoid_crowding.factor"
""",
    "10-projection": """
assert printed.query("Year == 2035")["Children per woman"].round(2).tolist() == [1.6, 1.85, 1.35]
assert list(residents.iloc[-1].sort_values().index) == ["low", "main", "high"]
spread = lead.query("measure == 'stock'")["sd"].iloc[-1]
assert spread < first.results.table(measure="stock")["sd"].item() / 3
assert list(causes.iloc[0] != 0) == [True, False, False, False]
assert causes["fertility"].is_monotonic_decreasing and causes["fertility"].iloc[-1] < -1000
assert abs(causes["migration"].iloc[-1]) > 100
""",
}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_cleanly_and_bears_out_its_text(path, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    folder = tmp_path / "empty"
    folder.mkdir()
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS[path.stem]))
    NotebookClient(notebook, timeout=600, startup_timeout=300).execute(cwd=str(folder))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    warnings = [output.text for output in outputs if output.get("name") == "stderr"]
    assert [text for text in warnings if "building the font cache" not in text] == []
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 3
    assert list(folder.iterdir()) == []


def test_notebooks_are_stored_bare_and_use_the_public_modules():
    assert [path.stem for path in NOTEBOOKS] == sorted(CLAIMS)
    for path in NOTEBOOKS:
        for cell in nbformat.read(path, as_version=4).cells:
            assert not cell.get("outputs"), f"Clear the output of {path.name}"
            assert not re.search(
                r"(from|import) migrasim\.|\.(resolved|inputs|_\w+)\b", cell.source
            )
            for link in re.findall(r"\]\((.+?)\)", cell.source) * (cell.cell_type == "markdown"):
                assert (path.parent / link).exists(), f"{path.name} links to {link}"
