"""Small files with invented figures, whose forecasts are plain to see."""

from pathlib import Path

import pandas as pd
import pytest

from migrasim import InputError, backtest, fit
from migrasim.forecast import daily_rate
from migrasim.tables import read_flows

CASES = Path(__file__).with_name("cases")


def yearly(forecast, measure="arrivals"):
    return forecast.scenario.rates[measure].sum() * 365.25


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_an_unreported_last_year(method):
    forecast = fit(arrivals=CASES / "last-year-unreported.csv", years=1, method=method)
    assert yearly(forecast) == pytest.approx(1400, rel=0.01)


@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("until", [None, "2023-11-30"])
def test_exits_with_a_gap(method, until):
    files = {name: CASES / f"exits-with-gap/{name}.csv" for name in ("arrivals", "exits", "stock")}
    forecast = fit(**files, years=1, method=method, until=until)
    assert yearly(forecast, "exits") == pytest.approx(18_000, rel=0.02)
    assert yearly(forecast) == pytest.approx(36_000, rel=0.02)


def test_missing_rows_mislead_neither_the_papers_rate_nor_the_baseline():
    file = CASES / "missing-rows.csv"
    rates = fit(file, days=30, method="paper").scenario.rates.set_index("nationality")["arrivals"]
    assert rates["Syria"] == pytest.approx(98.6, rel=0.01)
    assert daily_rate(read_flows(file).frame, "arrivals", [])["all"] == pytest.approx(148, rel=0.01)
    for horizon in (6, 7):
        assert backtest(file, horizon=horizon).scores["relative_error"].max() < 0.02


def test_a_stocks_own_date_counts_unless_another_is_given():
    files = {name: CASES / f"dated-stock/{name}.csv" for name in ("flows", "stock")}
    assert fit(**files, days=9).scenario.stock["count"].sum() == 122_000
    assert fit(**files, days=9, stock_date="2023-01-01").scenario.stock["count"].sum() == 74_000
    of_year = pd.DataFrame({"year": [2022], "nationality": ["Syria"], "count": [50_000]})
    forecast = fit(files["flows"], stock=of_year, days=9)
    assert forecast.scenario.stock["count"].sum() == 74_000
    assert "stock_date=" in " ".join(forecast.notices)
    with pytest.raises(InputError, match="after the forecast's first day"):
        fit(files["flows"], stock=of_year, days=9, until="2021-06-30")


@pytest.mark.parametrize(
    ("file", "people"),
    [
        ("last-working-day.csv", 36_000),
        ("dutch-quarters.csv", 3_600),
        ("eurostat-days.csv", 3_650),
        ("statcube-weeks.csv", 3_650),
        ("unknown-week.csv", 3_650),
        ("few-accents.csv", 500),
        ("parts-fall-short.csv", 12_000),
        ("both-directions-coded.csv", 2_400),
    ],
)
def test_the_forecast_has_the_files_yearly_figure(file, people):
    source = {"file": CASES / file} | ({"period": "quarter"} if "quarters" in file else {})
    assert yearly(fit(arrivals=source, years=1)) == pytest.approx(people, rel=0.03)


def test_coded_exits_are_forecast_as_exits():
    stock = pd.DataFrame({"nationality": ["all"], "count": [50_000]})
    forecast = fit(CASES / "both-directions-coded.csv", stock=stock, years=1)
    assert [yearly(forecast), yearly(forecast, "exits")] == pytest.approx([2400, 960], rel=0.03)


def test_the_command_takes_a_file_for_each_direction_and_says_how_it_read_them(cli):
    files = [f"--{n}={CASES}/exits-with-gap/{n}.csv" for n in ("arrivals", "exits", "stock")]
    printed = cli("fit", *files, "--years", 1, "-o", "next").stdout
    assert "2024-01-01 to 2024-12-31" in printed
    assert "exits from 'exits'" in printed
    assert "2023-12-31: arrivals 3,000, exits 1,500" in printed
