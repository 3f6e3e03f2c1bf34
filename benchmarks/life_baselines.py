"""A synthetic population with births, deaths, arrivals and exits, and ways to run it by years.

Rates go by the age reached in the year, so that yearly steps are all but exact. Those who arrive
or are born are at risk for half of that year. All but the lean way count every measure.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints

with warnings.catch_warnings(action="ignore"):  # that it has no MPI
    import neworder

KEYS = ["nationality", "sex", "cohort", "place"]
MEASURES = ["stock", "births", "deaths", "arrivals", "exits"]
OLDEST, BOYS = 100, 0.512


@dataclass(frozen=True)
class Workload:
    years: int
    stock: Ints  # by KEYS
    arrivals: Floats  # a year, by KEYS
    fertility: Floats  # this and the next two by nationality, sex and age
    mortality: Floats
    leaving: Floats

    @classmethod
    def of(cls, people: int, places: int, nationalities: int, years: int) -> "Workload":
        """With four nationalities, 4.5% arrive and 3.5% leave in a year, much as in Vienna."""
        age = np.arange(OLDEST + 1)

        def bell(middle: float, width: float) -> Floats:
            heights = np.exp(-0.5 * ((age - middle) / width) ** 2)
            return heights / heights.sum()

        def by_group(nationality: list[float], sex: list[float], ages: Floats) -> Floats:
            return np.einsum("n,s,a->nsa", nationality[:nationalities], sex, ages)

        sizes = 1 / np.sqrt(np.arange(1, places + 1))
        ages = 1 / (1 + np.exp((age - 76) / 6)) + 12 * bell(33, 9)
        shares = by_group([0.66, 0.14, 0.12, 0.08], [1, 1], ages)[..., None] * sizes
        stock = np.diff(np.round(people * np.cumsum(shares) / shares.sum()), prepend=0)
        coming = 0.6 * bell(26, 6) + 0.4 * bell(30, 18) * (age > 0) * (age < 90)
        coming = by_group([0.015, 0.012, 0.008, 0.01], [0.5, 0.5], coming)
        return cls(
            years,
            stock.astype(np.int64).reshape(shares.shape),
            people * coming[..., None] * sizes / sizes.sum(),
            by_group([1.3, 1.3, 1.7, 2], [1, 0], bell(31, 5.5) * (age >= 15) * (age < 50)),
            by_group([1, 1, 1, 1], [1, 1.5], 0.0002 + 1e-5 * np.exp(0.104 * age)),
            by_group([0.025, 0.07, 0.03, 0.05], [1, 1], 0.6 + 30 * bell(28, 9)),
        )

    def scenario(self) -> dict[str, object]:
        nationalities, _, _, places = self.stock.shape
        labels = [
            [f"N{each}" for each in range(nationalities)],
            ["female", "male"],
            [*map(str, range(OLDEST)), f"{OLDEST}+"],
            [f"P{each}" for each in range(places)],
        ]

        def table(values: Floats | Ints, name: str) -> pd.DataFrame:
            index = pd.MultiIndex.from_product(labels[: values.ndim], names=KEYS[: values.ndim])
            return pd.DataFrame({name: values.ravel()}, index).reset_index()

        # Round shares make one nationality an exact part of the rest, as a subtotal would be.
        arrivals = {"file": table(self.arrivals, "per_year"), "subtotals": "keep"}
        timing = {"age_at": "year_end"}
        return {
            "start": "2025-01-01",
            "end": f"{2024 + self.years}-12-31",
            "replicates": 1,
            "record": {"every": "year", "trajectories": 0},
            "stock": table(self.stock, "count"),
            "attributes": ["sex"],
            "births": {"rate": table(self.fertility, "rate").query("rate > 0"), **timing},
            "deaths": {"rate": table(self.mortality, "rate"), **timing},
            "arrivals": {"per_year": arrivals, **timing},
            "exits": {"rate": table(self.leaving, "rate"), **timing},
        }

    def people(self, counts: Ints) -> Ints:
        """A row for each of KEYS, and a column for each person."""
        cells = np.indices(self.stock.shape, np.int16).reshape(len(KEYS), -1)
        return cells.repeat(counts.ravel(), axis=1)

    def counted(self, people: Ints) -> Ints:
        cells = np.ravel_multi_index(tuple(people), self.stock.shape)
        return np.bincount(cells, minlength=self.stock.size).reshape(self.stock.shape)


def chances(work: Workload) -> Floats:
    """Of a birth, a death and an exit; in a whole year and in a newcomer's; by group."""
    going = work.mortality + work.leaving
    whole = -np.expm1(-going) / going
    years_lived = np.stack([whole, (1 - whole) / going])
    return np.stack([work.fertility, work.mortality, work.leaving])[:, None] * years_lived


def with_numpy(work: Workload, rng: np.random.Generator) -> Ints:
    """Counts by year, MEASURES and KEYS. A person is a column of small integers."""
    bearing, dying, leaving = chances(work).reshape(3, -1)
    going, groups, counts = dying + leaving, work.fertility.size, []

    def group_of(people: Ints) -> Ints:
        return ((people[0] * 2 + people[1]) * (OLDEST + 1) + people[2]).astype(np.intp)

    people = work.people(work.stock)
    for _ in range(work.years):
        people[2] += people[2] < OLDEST
        arrivals = rng.poisson(work.arrivals)
        residents, people = people.shape[1], np.hstack([people, work.people(arrivals)])
        group = group_of(people)
        group[residents:] += groups
        babies = people[:, np.flatnonzero(rng.random(len(group)) < bearing[group])]
        babies[1], babies[2] = rng.random(babies.shape[1]) < BOYS, 0
        people, group = np.hstack([people, babies]), np.append(group, group_of(babies) + groups)
        draws = rng.random(len(group))
        is_gone = draws < going[group]
        gone = np.flatnonzero(is_gone)
        died = draws[gone] < dying[group[gone]]
        dead, left = people[:, gone[died]], people[:, gone[~died]]
        people = people.compress(~is_gone, axis=1)
        stock, births, deaths, exits = map(work.counted, (people, babies, dead, left))
        counts.append([stock, births, deaths, arrivals, exits])
    return np.array(counts)


def with_lean_numpy(work: Workload, rng: np.random.Generator) -> Ints:
    """Residents alone, by year and KEYS. A person is the number of their cell, with one draw."""
    shape = work.stock.shape
    by_cell = np.broadcast_to(chances(work)[..., None], (3, 2, *shape)).reshape(3, 2, -1)
    bearing, going = by_cell[0].astype(np.float32), by_cell[1:].sum(axis=0).astype(np.float32)
    cells = np.arange(work.stock.size).reshape(shape)
    older = cells[:, :, np.minimum(np.arange(OLDEST + 1) + 1, OLDEST)].ravel()
    daughters = np.broadcast_to(cells[:, :1, :1], shape).ravel()

    def lived(people: Ints, is_new: int) -> tuple[Ints, Ints]:
        draws = rng.random(len(people), np.float32)
        mothers = people[draws > (1 - bearing[is_new])[people]]
        return people[draws >= going[is_new][people]], mothers

    people, counts = cells.ravel().repeat(work.stock.ravel()), []
    for _ in range(work.years):
        residents, mothers = lived(older[people], 0)
        newcomers, more = lived(cells.ravel().repeat(rng.poisson(work.arrivals).ravel()), 1)
        babies = daughters[np.append(mothers, more)]
        babies += (rng.random(len(babies)) < BOYS) * cells[0, 1, 0, 0]
        people = np.concatenate([residents, newcomers, lived(babies, 1)[0]])
        counts.append(np.bincount(people, minlength=cells.size).reshape(shape))
    return np.array(counts)


class Population(neworder.Model):
    """In the way of neworder's own examples: people in a DataFrame, and rates joined to it."""

    def __init__(self, work: Workload) -> None:
        timeline = neworder.LinearTimeline(0, work.years, work.years)
        super().__init__(timeline, neworder.MonteCarlo.deterministic_identical_stream)
        self.work, self.counts = work, []
        self.rng = neworder.as_np(self.mc)
        self.people = self.frame(work.stock)
        bearing, dying, leaving = chances(work)
        index = pd.MultiIndex.from_product(map(range, dying.shape), names=["is_new", *KEYS[:3]])
        columns = {"birth": bearing, "death": dying, "exit": leaving / (1 - dying)}
        self.chances = pd.DataFrame({name: each.ravel() for name, each in columns.items()}, index)

    def frame(self, counts: Ints) -> pd.DataFrame:
        return pd.DataFrame(dict(zip(KEYS, self.work.people(counts), strict=True)))

    def with_chances(self, people: pd.DataFrame) -> pd.DataFrame:
        return people.join(self.chances, on=self.chances.index.names)

    def befalls(self, chance: pd.Series) -> np.ndarray:
        return self.mc.hazard(chance.to_numpy()) == 1

    def step(self) -> None:
        residents = self.people.assign(cohort=np.minimum(self.people["cohort"] + 1, OLDEST))
        arrivals = self.frame(self.rng.poisson(self.work.arrivals))
        people = pd.concat([residents.assign(is_new=0), arrivals.assign(is_new=1)])
        people = self.with_chances(people)
        babies = people.loc[self.befalls(people["birth"]), KEYS]
        sex = self.mc.hazard(BOYS, len(babies)).astype(np.int16)
        babies = babies.assign(sex=sex, cohort=np.int16(0), is_new=1)
        people = pd.concat([people, self.with_chances(babies)], ignore_index=True)
        died = self.befalls(people["death"])
        left = self.befalls(people["exit"]) & ~died
        self.people = people.loc[~(died | left), KEYS]
        tables = (self.people, babies, people[died], arrivals, people[left])
        self.counts.append([self.work.counted(each[KEYS].to_numpy().T) for each in tables])


def with_neworder(work: Workload) -> Ints:
    model = Population(work)
    neworder.run(model)
    return np.array(model.counts)
