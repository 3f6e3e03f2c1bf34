"""What a rule in Python adds to a run, and what one more evaluation costs in `calibrate`.

python benchmarks/rules.py
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from measuring import cpu_seconds, in_turns, show

import migrasim
from migrasim.experiments.observations import Observations
from migrasim.experiments.parameters import Evaluator, Experiment
from migrasim.results.counting import simulated_source

TURNS = 3


def slow_when_crowded(state: migrasim.State) -> None:
    if state.count(place="Harbour", cohort="6-14") > 500:
        state.multiply("arrivals", 0.5, place="Harbour")


def leave_when_crowded(state: migrasim.State) -> None:
    """Its factor is above 1, is new in each month, and acts on a rate that everybody has."""
    state.multiply("exits", 1 + state.count(place="Harbour") / state.count(), place="Harbour")


def rules(replicates: int = 20) -> bool:
    """Time whole runs, from the scenario to the results."""
    monthly = migrasim.load_scenario("city", {"record.every": "month", "replicates": replicates})
    runs = {
        "no rule, recorded yearly": partial(
            migrasim.run, monthly.changed({"record.every": "year"})
        ),
        "no rule": partial(migrasim.run, monthly),
        "counts, and halves arrivals": partial(migrasim.run, monthly, rules=[slow_when_crowded]),
        "counts, and raises exits": partial(migrasim.run, monthly, rules=[leave_when_crowded]),
    }
    timers = {name: partial(cpu_seconds, partial(run, workers=1), 1) for name, run in runs.items()}
    seconds = in_turns(timers, TURNS)
    rows: list[dict[str, object]] = []
    for name, each in seconds.items():
        ratio = each / seconds["no rule"]
        rows.append({"rule": name, "s": round(each, 2), "ratio": round(ratio, 2)})
        if name.startswith("counts"):
            rows[-1] |= {"at most": 2, "met": ratio <= 2}
    return show(f"`city` recorded monthly, {replicates} replicates, in CPU time", rows)


def evaluation(name: str, key: str, ends: tuple[float, float], replicates: int = 50) -> dict:
    """Time one evaluation beside its replicates alone, in an engine that is ready to run."""
    scenario = migrasim.load_scenario(name)
    rows = pd.DataFrame({"measure": ["stock", "exits"], "year": scenario.end.year, "value": 1})
    observations = Observations(rows, scenario)
    experiment, point = Experiment(scenario, {key: ends}), np.array([0.5])
    evaluate = Evaluator(experiment, observations.by, None, 1, None, None)
    ready = simulated_source(experiment.changed(experiment.values(point)), evaluate.breakdown)
    calls = {
        "replicates": lambda: [ready.read(each) for each in range(replicates)],
        "evaluation": lambda: observations.of(evaluate(point, replicates)),
    }
    seconds = in_turns({each: partial(cpu_seconds, call, 1) for each, call in calls.items()}, TURNS)
    ratio = seconds["evaluation"] / seconds["replicates"]
    times = {f"{each}, s": round(value, 2) for each, value in seconds.items()}
    return {
        "scenario": name,
        **times,
        "ratio": round(ratio, 2),
        "at most": 1.3,
        "met": ratio <= 1.3,
    }


def evaluations() -> bool:
    rows = [
        evaluation("city", "exits.rate.scale", (0.5, 1.5)),
        evaluation("austria-shock", "shocks.war.multiply", (1, 5)),
    ]
    return show("One more evaluation in `calibrate`, of 50 replicates, in CPU time", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", migrasim.Notice)
    sys.exit(0 if all([rules(), evaluations()]) else 1)
