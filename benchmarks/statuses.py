"""The `asylum` scenario at a million people, beside a yearly microsimulation of it in NumPy.

Run `python benchmarks/statuses.py`. The population is synthetic, and every time is CPU time. The
exit status is 1 if the target is missed. Given the `simulator` folder of another checkout, it also
times `city`, which has no statuses, in both.
"""

import os
import subprocess
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import cpu_seconds, in_turns, show

import migrasim
from migrasim.arrays import Floats, Ints
from migrasim.model.calendar import DAYS_PER_YEAR
from migrasim.model.model import Model
from migrasim.model.rates import AGE, STRATUM, YEARS, Layer
from migrasim.scenario.bundled import bundled_files

PEOPLE, MOST_TIME, FURTHER = 1_000_000, 0.5, 4
AGES, SINCES = 110, 8
"""The baseline's tables end here, and all who are past their ends have the last rates."""
COMPARED = [
    "stock",
    "arrivals",
    "exits",
    "moves_in",
    "births",
    "deaths",
    "returns",
    "joined",
    "decision_in",
    "appeal_in",
]


def million() -> migrasim.Scenario:
    folder = bundled_files()["asylum"].parent
    stock = pd.read_csv(folder / "stock.csv")
    factor = round(PEOPLE / stock["count"].sum())
    changes = {"stock.scale": factor, "arrivals.per_year.scale": factor, "record.trajectories": 0}
    return migrasim.load_scenario("asylum", changes)


def dense(layer: Layer, strata: int) -> Floats:
    """A layer that varies by neither place nor day, shaped (strata, ages, years in the status)."""
    cells = np.ix_(
        layer.code(STRATUM, strata), layer.code(AGE, YEARS)[:AGES], layer.since_code()[:SINCES]
    )
    return layer.values[..., 0, 0][cells]


def picked(edges: Floats, rng: np.random.Generator) -> Ints:
    """Draw a column for each row of cumulative weights."""
    return (rng.random((len(edges), 1)) * edges[:, -1:] >= edges).sum(axis=1)


@dataclass
class People:
    """One row of `columns` each for stratum, age, years in the status, and place."""

    columns: Ints

    @property
    def cells(self) -> Ints:
        stratum, age, since, _ = self.columns
        return (stratum * AGES + age) * SINCES + since


class Yearly:
    """Steps everybody a year at a time. One draw a person finds the few who have any event.

    Those take further draws until their year is over, as do newcomers for their part of it. It
    counts each measure by year, group and place, but remembers no former homes.
    """

    def __init__(self, model: Model) -> None:
        self.model, strata = model, len(model.strata)
        self.hazards = {each.name[0]: each.hazard for each in model.transitions}
        self.names = ["deaths", "exits", "moves", "births", "family", "decision", "appeal"]
        rates = {
            name: dense(each.rate, strata).ravel() * DAYS_PER_YEAR
            for name, each in self.hazards.items()
            if name != "arrivals"
        }
        self.edges = np.cumsum([rates[name] for name in self.names], axis=0).T.copy()
        self.total, self.rates = self.edges[:, -1].copy(), rates
        self.chance = (1 - np.exp(-self.total)).astype(np.float32)
        self.group_of = (
            model.strata.group_of[:, model.strata.cohort_of_age[:AGES]]
            .repeat(SINCES)
            .astype(np.int32)
        )
        self.diaspora = np.cumsum(model.diaspora, axis=1)

    def run(self, rng: np.random.Generator) -> dict[str, Ints]:
        model, self.rng = self.model, rng
        years = len(model.calendar.year_names)
        self.counts = {
            name: np.zeros((years, model.stock.size), np.int64)
            for name in [*COMPARED, "moves_out", "decision_out", "appeal_out"]
        }
        people, away = (
            self.expanded(model.residents, model.residents["count"]),
            np.zeros((5, 0), np.int32),
        )
        for self.year in range(years):
            self.left, self.come = [], []
            coming = self.hazards["arrivals"]
            daily = coming.rate.usual()[coming.rate.cells(len(model.strata), np.arange(YEARS), 1)]
            sources = coming.sources
            means = daily[sources["stratum"], sources["age"], 0] * sources["weight"] * DAYS_PER_YEAR
            self.enter(self.expanded(sources, rng.poisson(means)), 1.0, "arrivals")
            away = self.return_from(away)
            cells = People(people).cells
            busy = np.flatnonzero(rng.random(len(cells), np.float32) < self.chance[cells])
            chance, total = self.chance[cells[busy]], self.total[cells[busy]]
            remaining = 1 + np.log1p(-rng.random(len(busy)) * chance) / total
            active, done = people[:, busy], []
            people[0, busy] = -1
            while active.shape[1] or self.come:
                active, remaining = self.happen(active, remaining)
                active = np.hstack([active, *(each for each, _ in self.come)])
                remaining, self.come = np.hstack([remaining, *(each for _, each in self.come)]), []
                remaining -= rng.exponential(size=len(remaining)) / self.total[People(active).cells]
                done.append(active[:, remaining <= 0])
                active, remaining = active[:, remaining > 0], remaining[remaining > 0]
            people = np.hstack([people.compress(people[0] >= 0, axis=1), *done])
            away = np.hstack([away, *(np.vstack([each, 0 * each[:1]]) for each in self.left)])
            for each in (people, away):
                each[1] += each[1] < AGES - 1
                each[2] += each[2] < SINCES - 1
            self.count("stock", people)
        return self.counts

    def expanded(self, segments: np.ndarray, sizes: Ints) -> Ints:
        """One person for each member, with an age and years in the status from their bands."""
        fields = ["stratum", "age", "since", "place", "ages", "sinces"]
        people = np.array([segments[each] for each in fields], np.int32).repeat(sizes, axis=1)
        people[1:3] += (self.rng.random(people[4:].shape, np.float32) * people[4:]).astype(np.int32)
        np.minimum(people[1:3], [[AGES - 1], [SINCES - 1]], out=people[1:3])
        return people[:4]

    def count(self, measure: str, people: Ints) -> None:
        cells = self.group_of[People(people).cells] * self.model.stock.shape[1] + people[3]
        self.counts[measure][self.year] += np.bincount(cells, minlength=self.model.stock.size)

    def enter(self, people: Ints, remaining: Floats | float, *measures: str) -> None:
        """A single number stands for times that are spread evenly over so much of the year."""
        for measure in measures:
            self.count(measure, people)
        self.come.append(
            (people, self.rng.random(people.shape[1]) if np.isscalar(remaining) else remaining)
        )

    def return_from(self, away: Ints) -> Ints:
        """The last row is the years away. Last year's leavers have had half a year more."""
        cells, draws = People(away[[0, 1, 4, 3]]).cells, self.rng.random(away.shape[1])
        deaths, total = (
            self.rates["deaths"][cells],
            self.rates["deaths"][cells] + self.rates["returns"][cells],
        )
        chance = 1 - np.exp(-total * np.where(away[4] == 0, 1.5, 1))
        self.enter(away[:4, draws < chance * (1 - deaths / total)], 1.0, "arrivals", "returns")
        away = away[:, draws >= chance]
        away[4] += away[4] < SINCES - 1
        return away

    def outcome(self, name: str, strata: Ints, kind: str = "outcomes") -> Ints:
        choice = getattr(self.hazards[name], kind)
        rows = dense(choice.row, len(self.model.strata))[:, 0, 0].astype(np.int64)
        return picked(np.cumsum(choice.weights, axis=1)[rows[strata]], self.rng)

    def happen(self, people: Ints, remaining: Floats) -> tuple[Ints, Floats]:
        """Give each of these people one event, and return those who are still there."""
        events = picked(self.edges[People(people).cells], self.rng)
        for number, name in enumerate(self.names):
            at = np.flatnonzero(events == number)
            chosen = people[:, at]
            if name in ("deaths", "exits"):
                self.count(name, chosen)
                self.left += [chosen] * (name == "exits")
            elif name in ("births", "family"):
                chosen[0], chosen[1:3] = self.outcome(name, chosen[0]), 0
                if name == "family":
                    chosen[1] = self.outcome(name, chosen[0], "ages")
                self.enter(
                    chosen,
                    remaining[at],
                    *(["births"] if name == "births" else ["arrivals", "joined"]),
                )
            else:
                self.count(f"{name}_out", chosen)
                if name == "moves":
                    chosen[3] = picked(self.diaspora[self.group_of[People(chosen).cells]], self.rng)
                else:
                    chosen[0], chosen[2] = self.outcome(name, chosen[0]), 0
                people[:, at] = chosen
                self.count(f"{name}_in", chosen)
        return people[:, events > 1], remaining[events > 1]


def main() -> bool:
    scenario, rng = million(), np.random.default_rng(1)
    baseline = Yearly(scenario.resolved.model)
    theirs = {
        name: each[-1 if name == "stock" else slice(None)].sum()
        for name, each in baseline.run(rng).items()
    }
    ours = migrasim.run(scenario, replicates=1).table().set_index("measure")["mean"]
    rows = [
        {
            "measure": name,
            "NumPy": theirs[name],
            "migrasim": int(ours[name]),
            "ratio": round(theirs[name] / ours[name], 2),
        }
        for name in COMPARED
    ]
    show("One replicate of each. Yearly steps round ages and the years in a status", rows)
    if any(abs(row["ratio"] - 1) > 0.25 for row in rows):
        sys.exit("The baseline does not simulate the same scenario.")

    def run_seconds(replicates: int) -> float:
        changed = scenario.changed({"replicates": replicates})
        return cpu_seconds(lambda: migrasim.run(changed, workers=1), 1)

    timers = {
        "NumPy": partial(cpu_seconds, partial(baseline.run, rng), 1),
        "one": partial(run_seconds, 1),
        "more": partial(run_seconds, 1 + FURTHER),
    }
    seconds = in_turns(timers, 3)
    own = (seconds["more"] - seconds["one"]) / FURTHER
    ratio = own / seconds["NumPy"]
    row = {
        "NumPy, s": round(seconds["NumPy"], 3),
        "migrasim, s": round(own, 3),
        "ratio": round(ratio, 2),
    }
    return show(
        "A stored replicate of five years", [row | {"target": MOST_TIME, "met": ratio <= MOST_TIME}]
    )


CITY = """
import sys, time, migrasim
changes = {"replicates": 6, "record.trajectories": 0} | dict.fromkeys(sys.argv[1:])
city, seconds = migrasim.load_scenario("city", changes), []
for _ in range(4):
    began = time.process_time()
    migrasim.run(city, workers=1)
    seconds.append(time.process_time() - began)
print(min(seconds) / 6)
"""


def beside(other: str) -> None:
    """Show a replicate of `city` here and in another checkout, with and without its capacity."""

    def seconds(folder: object, dropped: list[str]) -> float:
        command = [sys.executable, "-W", "ignore", "-c", CITY, *dropped]
        environment = os.environ | {"PYTHONPATH": str(folder)}
        return float(subprocess.check_output(command, env=environment))

    folders, rows = {"other": other, "this": Path(migrasim.__file__).parents[1]}, []
    for name, dropped in (("With capacities", []), ("Without", ["capacity"])):
        timed = in_turns({key: partial(seconds, each, dropped) for key, each in folders.items()}, 2)
        rows.append({"": name} | timed | {"ratio": round(timed["this"] / timed["other"], 2)})
    show("Seconds for a replicate of `city`", rows)


if __name__ == "__main__":
    for folder in sys.argv[1:]:
        beside(folder)
    sys.exit(0 if main() else 1)
