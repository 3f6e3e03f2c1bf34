"""Fit the rates of decision and of reunification to the UK in 2010-16, and forecast 2017-19.

    MIGRASIM_REAL_DATA=FOLDER python benchmarks/uk_asylum.py

Main applicants arrive as recorded from 2006, so that a backlog has built up by 2010. Each gets a
first decision at one constant rate, and is protected with the share that was recorded in that year.
Those protected bring relatives at a second rate, for three years. Appeals are left out, so it
also stands for the relatives of those who won one. After 2016, applications and shares stay as they
were in 2016. A second forecast is told the later applications, to show how much they explain.
"""

import os
import sys
import warnings
from pathlib import Path

import pandas as pd
from measuring import show

import migrasim

FIRST, FITTED, TESTED = 2006, range(2010, 2017), range(2017, 2020)
VARY = {"transitions.decision.rate": (0.2, 6), "joining.family.rate.scale": (0.02, 1.5)}
NAMES = {"decision_in": "first decisions", "joined": "family reunion visas"}


def scenario(applications: pd.Series, protected: pd.Series, last: int) -> dict:
    """Return the model up to the year `last`. Each series stays at its last value."""
    years = pd.Index(range(FIRST, last + 1), name="year")
    applications, protected = (each.reindex(years).ffill() for each in (applications, protected))
    shares = pd.DataFrame({"protected": protected, "other": 1 - protected})
    return {
        "name": "uk-asylum",
        "start": f"{FIRST}-01-01",
        "end": f"{last}-12-31",
        "record": {"every": "year", "trajectories": 0},
        "replicates": 20,
        "attributes": ["status"],
        "stock": pd.DataFrame({"place": ["UK"], "status": "other", "count": 1}),
        "arrivals": {
            "per_year": applications.reset_index(name="per_year").assign(status="waiting")
        },
        "transitions": [
            {
                "name": "decision",
                "attribute": "status",
                "from": "waiting",
                "to": shares.reset_index().melt("year", var_name="to", value_name="share"),
                "rate": 1,
            }
        ],
        "joining": [
            {
                "name": "family",
                "sponsors": {"status": "protected"},
                "rate": pd.DataFrame({"since": ["0-2", "3+"], "rate": [1, 0]}),
                "labels": {"status": "relative"},
            }
        ],
    }


def main(folder: Path) -> None:
    applications, decisions, visas = (
        pd.read_csv(folder / f"{name}.csv").set_index("year")
        for name in ("applications", "initial_decisions", "family_reunion_visas")
    )
    decided = decisions["count"].groupby("year").sum()
    protected = decisions.loc[decisions["outcome"] == "Grant of Protection", "count"] / decided
    actual = pd.DataFrame({"decision_in": decided, "joined": visas["count"].groupby("year").sum()})
    last = FITTED[-1]
    known, protected = applications["count"].loc[:last], protected.loc[:last]
    observed = actual.loc[FITTED].reset_index().melt("year", var_name="measure")
    fitted = migrasim.calibrate(scenario(known, protected, last), VARY, observed, replicates=10)
    show("The rates per year, fitted on 2010-16", fitted.parameters.round(3).to_dict("records"))
    print(*fitted.notices, sep="\n")

    forecasts = {"no change": pd.DataFrame([actual.loc[last]] * len(TESTED), TESTED)}
    for name, series in (("fitted", known), ("fitted, told applications", applications["count"])):
        later = migrasim.load_scenario(scenario(series, protected, TESTED[-1]), fitted.values)
        table = migrasim.run(later).table("year", measure=list(NAMES))
        forecasts[name] = table.pivot(index="year", columns="measure", values="mean")
    rows: list[dict[str, object]] = []
    for measure, title in NAMES.items():
        truth = actual.loc[TESTED, measure]
        for name, each in {"recorded": actual, **forecasts}.items():
            values = each.loc[TESTED, measure]
            error = "" if name == "recorded" else f"{(values / truth - 1).abs().mean():.1%}"
            by_year = {str(year): round(value) for year, value in values.items()}
            rows.append({"measure": title, "method": name, **by_year, "mean error": error})
    show("2017-19, with the mean absolute percentage error", rows)


if __name__ == "__main__":
    if "MIGRASIM_REAL_DATA" not in os.environ:
        sys.exit("Set MIGRASIM_REAL_DATA to the folder that holds uk_asylum.")
    warnings.simplefilter("ignore", migrasim.Notice)
    main(Path(os.environ["MIGRASIM_REAL_DATA"], "uk_asylum"))
