"""`fit` and `backtest` take a population as well as flows, and ignore no argument."""

import pandas as pd
import pytest

from forecast.histories import flows_of
from migrasim import InputError, backtest, fit
from migrasim.forecast.population import backtest_population, fit_population

COUNTS = pd.DataFrame(
    {"date": f"{2010 + year}-01-01", "place": place, "count": first + step * year}
    for year in range(12)
    for place, first, step in [("Ash", 900, 10), ("Elm", 2000, -5), ("Oak", 4000, 60)]
)
BIRTHS = flows_of([30] * 11, "Y", [], "2010", "count").assign(flow="births")
TOTALS = pd.DataFrame({"date": ["2021-01-01"], "count": [9000]})
FLOWS = flows_of([[90, 100, 110]], "Y")


def test_every_argument_reaches_the_population_forecast():
    given = {"components": [BIRTHS], "since": "2011-01-01", "until": "2019-01-01"}
    ours = fit(population=COUNTS, years=2, totals=TOTALS, **given)
    theirs = fit_population(COUNTS, years=2, totals=TOTALS, **given)
    assert ours.scenario.packed.fingerprint() == theirs.scenario.packed.fingerprint()
    pd.testing.assert_frame_equal(
        backtest(population=COUNTS, horizon=2, origins=1, **given).scores,
        backtest_population(COUNTS, horizon=2, origins=1, **given).scores,
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"population": COUNTS, "flows": FLOWS, "years": 1}, "Give either"),
        ({"population": COUNTS}, "`years=`"),
        ({"population": COUNTS, "days": 365}, "takes no `days=`"),
        ({"population": COUNTS, "years": 1, "method": "paper"}, "takes no `method=`"),
        ({"population": COUNTS, "years": 1, "stock": COUNTS}, "takes no `stock=`"),
        ({"flows": FLOWS, "years": 1, "totals": TOTALS}, "takes no `totals=`"),
        ({"flows": FLOWS, "years": 1, "days": 9}, "either `days=` or `years=`"),
        ({"flows": FLOWS, "years": 0}, "whole number of years"),
    ],
)
def test_arguments_that_do_not_go_together_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(**arguments)


def test_the_commands_read_the_population_by_their_options(cli, tmp_path):
    COUNTS.rename(columns={"count": "x17"}).to_csv(tmp_path / "people.csv", index=False)
    BIRTHS.to_csv(tmp_path / "births.csv", index=False)
    given = ["--population", "people.csv", "--components", "births.csv"]
    given += ["--column", "count=x17", "--where", "place!=Elm"]
    cli("fit", *given, "--years", 3, "-o", "next")
    assert pd.read_csv(tmp_path / "next" / "stock.csv")["count"].sum() == 1010 + 4660
    cli("backtest", *given, "--horizon", 2, "--origins", 1, "-o", "scores.csv")
    assert "no change" in set(pd.read_csv(tmp_path / "scores.csv")["method"])
