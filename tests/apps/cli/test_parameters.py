import pandas as pd

from small_country import country

VARY = ("--vary", "arrivals.per_day=1..60", "--vary", "exits.per_day=1..9")


def test_calibrate_writes_its_folder_and_says_what_the_data_cannot_tell(cli, tmp_path):
    country().save(tmp_path / "small")
    pd.DataFrame({"measure": ["arrivals"], "value": [2400]}).to_excel(
        tmp_path / "o.xlsx", index=False
    )
    done = cli("calibrate", "small", *VARY, "--observed", "o.xlsx", "-o", "fitted")
    assert done.stdout == (tmp_path / "fitted/parameters.csv").read_text("utf-8-sig")
    assert done.stdout.startswith("parameter,mean,sd,q05,q50,q95\narrivals.per_day,")
    assert "cannot tell 'exits.per_day'" in done.stderr
    written = {path.name for path in (tmp_path / "fitted").iterdir()}
    assert written >= {"scenario.yaml", "fit.csv", "fit.png", "parameters.png"}


def test_sensitivity_writes_a_table_and_a_plot(cli, tmp_path):
    country().save(tmp_path / "small")
    asked = ("--measure", "exits", "--where", "age=18-34", "--samples", 16)
    cli("sensitivity", "small", *VARY, *asked, "-o", "indices.csv", "--plot", "indices.svg")
    indices = pd.read_csv(tmp_path / "indices.csv")
    assert list(indices)[:3] == ["parameter", "first_order", "total"]
    assert list(indices["parameter"]) == ["exits.per_day", "arrivals.per_day"]
    assert "exits.per_day" in (tmp_path / "indices.svg").read_text()
    assert "no range" in cli("sensitivity", "small", "--vary", "exits.per_day=1,9", status=2).stderr
