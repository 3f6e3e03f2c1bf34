"""The result of `motifs`: the tables of a population and of its subgroups, each made when asked."""

import json
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from migrasim.analysis import concentration, writeup
from migrasim.analysis.mixture import fit_profile
from migrasim.analysis.paths import Paths, people_text
from migrasim.analysis.places import divide_table, place_table
from migrasim.analysis.returns import compare_return_models, likeliest_return_rate
from migrasim.analysis.sequences import Catalogue, chances
from migrasim.analysis.subgroups import QUARTERS, Subgroup
from migrasim.arrays import Ints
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
    """How a population moves. `migrasim.motifs` makes one; `print` shows its summary.

    Attributes:
        people: how many were analysed.
        dropped: how many in the source were not observed for the whole window.
        window_years: the time from the first observation to the last. Rates are per this window.
        subgroups: a MotifAnalysis for each subgroup, by its label.
        notices: what was dropped, imputed or merged.
    """

    def __init__(
        self,
        paths: Paths,
        catalogue: Catalogue,
        seed: int,
        subgroups: Sequence[Subgroup] = (),
        members: Ints | None = None,
    ) -> None:
        self._paths, self._catalogue, self._seed, self._split = paths, catalogue, seed, subgroups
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
        return likeliest_return_rate(self._motifs)

    @property
    def gini(self) -> float:
        """The Gini coefficient of the profile's rates."""
        return concentration.gini(self.profile)

    @property
    def frequencies(self) -> pd.DataFrame:
        """Each motif, commonest first, with its `observed` and `modelled` share of people."""
        table = self._motifs[["motif", *COUNTS, "people"]].copy()
        table["observed"] = table["people"] / self.people
        # Where the return rate is unknown, no motif that was seen depends on it.
        table["modelled"] = chances(self._motifs, self.profile, np.nan_to_num(self.return_rate))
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
        table.insert(0, "person", self._paths.persons[self._members])
        return table

    @cached_property
    def return_models(self) -> pd.DataFrame:
        """Both estimates of π with 95% bootstrap intervals, and the three null models."""
        places, has_every_place = len(self._paths.places), self._paths.has_every_place
        return compare_return_models(
            self._motifs, self.profile, places, has_every_place, self._seed
        )

    @property
    def lorenz(self) -> pd.DataFrame:
        """The corners of the profile's Lorenz curve."""
        return concentration.lorenz(self.profile)

    @property
    def top_shares(self) -> pd.DataFrame:
        """The share of the total rate held by the most mobile 1%, 5%, 10%, 25% and 50%."""
        held = concentration.top_share(self.profile, TOPS)
        return pd.DataFrame({"share_of_people": TOPS, "share_of_rate": held})

    @property
    def places(self) -> pd.DataFrame:
        """Each place's probability of moving μ and return rate ρ."""
        return place_table(self._paths, self._catalogue.is_return, self._members)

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
        """One of the tables above: of each subgroup in turn, if there are subgroups."""
        if name not in TABLES:
            raise InputError(Fault(f"There is no table '{name}'.", mend=suggest(name, TABLES)))
        if not self.subgroups:
            return getattr(self, name).copy()
        parts = {each.labels: getattr(self.subgroups[each.name], name) for each in self._split}
        taken = next(iter(parts.values())).columns
        keys = [f"by_{key}" if key in taken else key for key in self._paths.traits]
        return pd.concat(parts, names=[*keys, None]).reset_index(keys).reset_index(drop=True)

    def divide(self, first: str | None = None, second: str | None = None) -> pd.DataFrame:
        """The paper's gender or age divide: how far apart two subgroups' (μ, ρ) lie in each place.

        With no names, it compares the only two subgroups, or the lowest and highest quarter.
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
        return divide_table(sides, self._paths)

    def to_json(self) -> str:
        """`people`, `motifs`, `return_rate`, `profile` and `gini`; then any `subgroups` alike."""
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
        """The fitted `moves:` block of a scenario, as YAML, with subgroups as its `groups:`."""
        if "place" in self._paths.traits:
            problem = "A scenario's mobility can differ by attributes of people, but not by place."
            raise InputError(Fault(problem, mend="Leave place out of `by=`."))
        fits = [(each.profile, each.return_rate) for each in (self, *self.subgroups.values())]
        groups = list(zip((each.where for each in self._split), fits[1:], strict=True))
        source = f"{people_text(self.people)} of {self._paths.description}"
        return writeup.moves_block(source, self.window_years, fits[0], groups)

    def summary(self) -> str:
        """The findings as text."""
        sections = [
            writeup.heading(self._paths.description, self.overview, self.dropped),
            writeup.motifs(self.frequencies),
            writeup.classes(self.profile, self.top_shares, self.gini, self.window_years),
            writeup.returns(None if math.isnan(self.return_rate) else self.return_models),
            writeup.places(self.places),
        ]
        if self.subgroups:
            overviews = {name: each.overview for name, each in self.subgroups.items()}
            models = [each.return_models for each in self.subgroups.values()]
            sections.append(writeup.subgroups(overviews, models))
        return "\n\n".join(sections)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<MotifAnalysis of {self._paths.description}: people={self.people:,}>"
