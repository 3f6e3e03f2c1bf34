"""The result of `motifs`: the tables of a population and its subgroups, each made on first use."""

import json
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from migrasim.analysis.mobility import inequality, summary
from migrasim.analysis.mobility.histories import QUARTERS, ResidenceHistories, Subgroup, people_text
from migrasim.analysis.mobility.mixture import fit_profile
from migrasim.analysis.mobility.returns import compare_return_models, ml_return_rate
from migrasim.analysis.mobility.sequences import MotifCatalogue, motif_chances
from migrasim.arrays import Bools, Ints
from migrasim.exceptions import Fault, InputError, listed, suggest

COUNTS = ["moves", "places", "returns", "onward"]
TOPS = [0.01, 0.05, 0.1, 0.25, 0.5]
TABLES = (
    "overview",
    "frequencies",
    "counts",
    "persons",
    "profile",
    "return_models",
    "lorenz",
    "top_shares",
    "places",
)


class MotifAnalysis:
    """How often a population moves, and how often it moves back.

    `migrasim.motifs` makes one, and `print` shows its summary. A motif is a person's sequence of
    places, lettered in order of first appearance, so that ABA is a move and a return.

    Attributes:
        people: How many people were analysed.
        dropped: How many in the source were not observed for the whole window.
        window_years: The time from the first observation to the last. Rates are per this window.
        subgroups: A MotifAnalysis for each subgroup, by its label.
        notices: What was dropped, imputed or merged.

    Examples:
        >>> import migrasim, pandas as pd
        >>> rows = {"person": [1, 1, 1, 2, 2, 2], "year": [1, 2, 3] * 2, "place": [*"XYXXYZ"]}
        >>> found = migrasim.motifs(pd.DataFrame(rows))
        >>> found.people, found.return_rate
        (2, 0.5)
    """

    def __init__(
        self,
        paths: ResidenceHistories,
        catalogue: MotifCatalogue,
        seed: int,
        subgroups: Sequence[Subgroup] = (),
        members: Ints | None = None,
    ) -> None:
        self._histories, self._catalogue = paths, catalogue
        self._seed, self._split = seed, subgroups
        self._members = np.arange(len(paths.persons)) if members is None else members
        self.people = len(self._members)
        self.dropped = paths.dropped
        self.window_years = float(paths.window_years)
        self.notices = list(paths.notices)
        self.subgroups = {
            each.name: MotifAnalysis(paths, catalogue, seed, members=each.members)
            for each in subgroups
        }

    @cached_property
    def _motifs(self) -> pd.DataFrame:
        every = self._catalogue.motifs
        people = np.bincount(self._catalogue.motif_of_person[self._members], minlength=len(every))
        seen = every.assign(people=people)[people > 0]
        order = ["people", "moves", "motif"]
        return seen.sort_values(order, ascending=[False, True, True], ignore_index=True)

    @cached_property
    def profile(self) -> pd.DataFrame:
        """The `share` of each mobility class, and its `rate` of moves per window."""
        return fit_profile(self._motifs["moves"], self._motifs["people"])

    @property
    def return_rate(self) -> float:
        """π by maximum likelihood: the share of later moves that are returns. NaN without any."""
        return ml_return_rate(self._motifs)

    @property
    def gini(self) -> float:
        """The Gini coefficient of the profile's rates."""
        return inequality.gini(self.profile)

    @property
    def frequencies(self) -> pd.DataFrame:
        """Each motif, commonest first, with its `observed` and `modelled` share of people."""
        table = self._motifs[["motif", *COUNTS, "people"]].copy()
        table["observed"] = table["people"] / self.people
        # Where the return rate is unknown, no motif that was seen depends on it.
        table["modelled"] = motif_chances(
            self._motifs, self.profile, np.nan_to_num(self.return_rate)
        )
        return table

    @property
    def counts(self) -> pd.DataFrame:
        """How many people have each `number` of moves, places, returns and onward moves."""
        columns = {name: self._motifs.groupby(name)["people"].sum() for name in COUNTS}
        table = pd.DataFrame(columns).fillna(0).astype(int).sort_index()
        return table.rename_axis("number").reset_index()

    @property
    def persons(self) -> pd.DataFrame:
        """Each person's motif, and numbers of moves, places, returns and onward moves."""
        every = self._catalogue.motifs[["motif", *COUNTS]]
        table = every.take(self._catalogue.motif_of_person[self._members]).reset_index(drop=True)
        table.insert(0, "person", self._histories.persons[self._members])
        return table

    @cached_property
    def return_models(self) -> pd.DataFrame:
        """Both estimates of π with 95% bootstrap intervals, and the three null models."""
        places, has_every_place = len(self._histories.places), self._histories.has_every_place
        return compare_return_models(
            self._motifs, self.profile, places, has_every_place, self._seed
        )

    @property
    def lorenz(self) -> pd.DataFrame:
        """The corners of the profile's Lorenz curve."""
        return inequality.lorenz(self.profile)

    @property
    def top_shares(self) -> pd.DataFrame:
        """The share of the total rate held by the most mobile 1%, 5%, 10%, 25% and 50%."""
        held = inequality.top_share(self.profile, TOPS)
        return pd.DataFrame({"share_of_people": TOPS, "share_of_rate": held})

    @property
    def places(self) -> pd.DataFrame:
        """Each place's probability of moving μ and return rate ρ."""
        return place_table(self._histories, self._catalogue.is_return, self._members)

    @property
    def overview(self) -> pd.DataFrame:
        """The main figures, in one row."""
        motifs = self._motifs
        moves, returns = (motifs["people"] @ motifs[name] for name in ("moves", "returns"))
        figures = {
            "people": self.people,
            "moves": moves,
            "returns": returns,
            "onward": moves - returns,
            "moves_per_person": moves / self.people,
            "never_moved": motifs["people"][motifs["moves"] == 0].sum() / self.people,
            "classes": len(self.profile),
            "gini": self.gini,
            "return_rate": self.return_rate,
        }
        return pd.DataFrame([figures])

    def table(self, name: str = "overview") -> pd.DataFrame:
        """Return one of the analysis's tables, with the rows of each subgroup in turn if there are
        any.

        Args:
            name: "overview", "frequencies", "counts", "persons", "profile", "return_models",
                "lorenz", "top_shares" or "places". The attribute of that name describes it.

        Returns:
            The table, with a first column for each attribute that the subgroups were split by.

        Examples:
            >>> import migrasim, pandas as pd
            >>> rows = {"person": [1, 1, 1, 2, 2, 2], "year": [1, 2, 3] * 2, "place": [*"XYXXYZ"]}
            >>> found = migrasim.motifs(pd.DataFrame(rows))
            >>> found.table("persons")["motif"].tolist()
            ['ABA', 'ABC']
        """
        if name not in TABLES:
            raise InputError(Fault(f"There is no table '{name}'.", mend=suggest(name, TABLES)))
        if not self.subgroups:
            return getattr(self, name).copy()
        parts = {each.labels: getattr(self.subgroups[each.name], name) for each in self._split}
        taken = next(iter(parts.values())).columns
        keys = [f"by_{key}" if key in taken else key for key in self._histories.attributes]
        return pd.concat(parts, names=[*keys, None]).reset_index(keys).reset_index(drop=True)

    def divide(self, first: str | None = None, second: str | None = None) -> pd.DataFrame:
        """Measure how differently two subgroups leave each place and return to it.

        This is the Motifs paper's gender or age divide: the Euclidean distance between the two
        subgroups' probability of moving μ and return rate ρ.

        Args:
            first: The label of one subgroup. Without labels, the only two subgroups are compared,
                or else the lowest and the highest quarter.
            second: The label of the other.

        Returns:
            A row for each place and one for all places, with each side's μ and ρ, and the `divide`.

        Examples:
            >>> import migrasim, pandas as pd
            >>> rows = {"person": [1, 1, 2, 2], "year": [1, 2, 1, 2], "place": list("XYXY")}
            >>> found = migrasim.motifs(pd.DataFrame(rows).assign(sex=list("ffmm")), by="sex")
            >>> found.divide()["place"].tolist()
            ['X', 'Y', '(all places)']
        """
        names = list(self.subgroups)
        if len(names) < 2:
            mend = 'Ask for them, as with `by="sex"` or `quarters="age"`.'
            raise InputError(Fault("A divide needs two subgroups.", mend=mend))
        if first is None and second is None:
            if QUARTERS[0] in names:
                first, second = QUARTERS[0], QUARTERS[-1]
            elif len(names) == 2:
                first, second = names
        if first is None or second is None or first == second:
            mend = f"Name two with `between=`, of: {listed(repr(name) for name in names)}."
            raise InputError(Fault("A divide compares two subgroups.", mend=mend))
        for name in (first, second):
            if name not in names:
                raise InputError(
                    Fault(f"There is no subgroup '{name}'.", mend=suggest(name, names))
                )
        sides = {name: self.subgroups[name].places for name in (first, second)}
        return divide_table(sides, self._histories)

    def to_json(self) -> str:
        """Return the main findings as JSON.

        Returns:
            An object with `people`, `motifs`, `return_rate`, `profile` and `gini`, and the same for
            each of any `subgroups`.

        Examples:
            >>> import migrasim, pandas as pd
            >>> rows = {"person": [1, 1, 1, 2, 2, 2], "year": [1, 2, 3] * 2, "place": [*"XYXXYZ"]}
            >>> found = migrasim.motifs(pd.DataFrame(rows))
            >>> import json
            >>> json.loads(found.to_json())["motifs"]
            {'ABA': 1, 'ABC': 1}
        """
        return json.dumps(self._plain(), indent=2, allow_nan=False, ensure_ascii=False)

    def _plain(self) -> dict[str, Any]:
        plain: dict[str, Any] = {
            "people": self.people,
            "motifs": dict(zip(self._motifs["motif"], self._motifs["people"], strict=True)),
            "return_rate": None if math.isnan(self.return_rate) else self.return_rate,
            "profile": self.profile.to_dict("records"),
            "gini": self.gini,
        }
        if self.subgroups:
            plain["subgroups"] = {name: each._plain() for name, each in self.subgroups.items()}
        return plain

    def moves_block(self) -> str:
        """Write the fitted profile and return rate as the `moves:` block of a scenario.

        Returns:
            YAML to paste into a scenario, with any subgroups as its `groups:`.

        Examples:
            >>> import migrasim, pandas as pd
            >>> rows = {"person": [1, 1, 1, 2, 2, 2], "year": [1, 2, 3] * 2, "place": [*"XYXXYZ"]}
            >>> found = migrasim.motifs(pd.DataFrame(rows))
            >>> "return_rate: 0.5" in found.moves_block()
            True
        """
        if "place" in self._histories.attributes:
            problem = "A scenario's mobility can differ by attributes of people, but not by place."
            raise InputError(Fault(problem, mend="Leave place out of `by=`."))
        fits = [(each.profile, each.return_rate) for each in (self, *self.subgroups.values())]
        groups = list(zip((each.where for each in self._split), fits[1:], strict=True))
        source = f"{people_text(self.people)} of {self._histories.description}"
        return summary.moves_block(source, self.window_years, fits[0], groups)

    def summary(self) -> str:
        """Describe the findings in text, as `print` does.

        Returns:
            The commonest motifs, the mobility classes, the return rate, places and any subgroups.

        Examples:
            >>> import migrasim, pandas as pd
            >>> rows = {"person": [1, 1, 1, 2, 2, 2], "year": [1, 2, 3] * 2, "place": [*"XYXXYZ"]}
            >>> found = migrasim.motifs(pd.DataFrame(rows))
            >>> found.summary().splitlines()[1]
            '2 people, of whom 0.0% never moved'
        """
        sections = [
            summary.heading(self._histories.description, self.overview, self.dropped),
            summary.motifs(self.frequencies),
            summary.classes(self.profile, self.top_shares, self.gini, self.window_years),
            summary.returns(None if math.isnan(self.return_rate) else self.return_models),
            summary.places(self.places),
        ]
        if self.subgroups:
            overviews = {name: each.overview for name, each in self.subgroups.items()}
            models = [each.return_models for each in self.subgroups.values()]
            sections.append(summary.subgroups(overviews, models))
        return "\n\n".join(sections)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<MotifAnalysis of {self._histories.description}: people={self.people:,}>"


TOTALS = ["person_years", "departures", "returns"]
MEASURES = ["probability_of_moving", "return_rate"]


def place_table(histories: ResidenceHistories, is_return: Bools, members: Ints) -> pd.DataFrame:
    """Tabulate person-years, departures and returns in each place where one of `members` lived.

    The table also has the probability of moving and the return rate (Motifs paper, section 2.7).
    """
    positions, bounds = histories.spells.of(members)
    place, size = histories.spells.place[positions], len(histories.places)
    spells = np.bincount(place, minlength=size)
    totals = pd.DataFrame(
        {
            "place": histories.places.astype(str),
            "person_years": np.bincount(place, histories.spells.years[positions], size),
            "departures": spells - np.bincount(place[bounds[1:] - 1], minlength=size),
            "returns": np.bincount(place[is_return[positions]], minlength=size),
        }
    )
    return _measured(totals[spells > 0].reset_index(drop=True), histories)


def _measured(totals: pd.DataFrame, histories: ResidenceHistories) -> pd.DataFrame:
    """Add each place's yearly probability of leaving μ, and its returns per departure ρ."""
    per_year = totals["departures"] / totals["person_years"]
    return totals.assign(
        # A true path can leave a place often in one year, so there the ratio is a hazard.
        probability_of_moving=-np.expm1(-per_year) if histories.has_every_move else per_year,
        return_rate=totals["returns"] / totals["departures"],
    )


def divide_table(sides: dict[str, pd.DataFrame], histories: ResidenceHistories) -> pd.DataFrame:
    """Return the distance between two subgroups' (μ, ρ) in each place, and then over all places."""
    places = sorted({place for table in sides.values() for place in table["place"]})
    measures = {}
    for name, table in sides.items():
        totals = table.set_index("place")[TOTALS].reindex(places)
        overall = totals.sum().to_frame("(all places)").T
        measures[name] = _measured(pd.concat([totals, overall]), histories)[MEASURES]
    first, second = measures.values()
    columns = {
        f"{measure} ({name})": side[measure].to_numpy()
        for measure in MEASURES
        for name, side in measures.items()
    }
    distance = np.hypot(*(first.to_numpy() - second.to_numpy()).T)
    return pd.DataFrame({"place": first.index, **columns, "divide": distance})
