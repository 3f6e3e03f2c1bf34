"""The pages on tables and limits say what the code does."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import migrasim.limits
import migrasim.tables.limits
from migrasim.apps.cli import main
from migrasim.tables import TableSource

DOCS = Path(__file__).parents[2] / "docs"


def test_every_key_of_the_mapping_and_every_limit_is_stated():
    tables, limits = (
        (DOCS / "reference" / name).read_text("utf-8") for name in ("tables.md", "limits.md")
    )
    assert [key for key in TableSource.model_fields if f"`{key}`" not in tables] == []
    for module in (migrasim.limits, migrasim.tables.limits):
        most = {name: f"{number:,}" for name, number in vars(module).items() if "MOST_" in name}
        assert [name for name, text in most.items() if f"| {text} " not in limits] == []


def test_a_publishers_file_leads_to_a_forecast(tmp_path, real_data, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (DOCS / "guides/your-data.md").read_text("utf-8")
    for file in (real_data / "as_published").iterdir():
        (tmp_path / file.name).symlink_to(file)
    (tmp_path / "vienna.yaml").write_text(re.search(r"```yaml\n([^`]*)", page)[1])
    sessions = "".join(re.findall(r"(?s)```console\n(.*?)```", page))
    for step in sessions.split("$ migrasim ")[1:]:
        command, _, shown = step.partition("\n")
        monkeypatch.setattr("sys.argv", ["migrasim", *shlex.split(command)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert not ended.value.code, err
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("..."))
        assert re.search(pattern, " ".join((err + out).split())), command
    forecast = pd.read_excel(tmp_path / "forecast.xlsx", engine="calamine")
    forecast = forecast[forecast["measure"] == "arrivals"]
    assert forecast["nationality"].nunique() == 25
    # The data have 2,779 arrivals in an average week.
    assert 0.6 < forecast["mean"].sum() / (13 * 2_779) < 1.2
