"""What a report or workbook says in words: its subject, dates, assumptions and cautions."""

import datetime as dt
import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import pandas as pd

from migrasim import analysis
from migrasim.exceptions import InputError, listed
from migrasim.experiments.comparing import check_pairing
from migrasim.results.file_writer import NO_TRAJECTORIES
from migrasim.version import __version__
from migrasim.viz.numbers import day, isolated, number, percent
from migrasim.viz.reporting import assumptions
from migrasim.viz.reporting.counts.aggregation import Aggregator
from migrasim.viz.reporting.counts.cubes import START
from migrasim.viz.reporting.counts.scope import Scope
from migrasim.viz.reporting.office.indicators import assumption_sentences
from migrasim.viz.reporting.track_record import record_of
from migrasim.viz.stored_texts import tr_stored
from migrasim.viz.translation import ENGLISH, current_language, tr, trn

_STEADY_REPLICATES = 100


def pairing_warnings(scope: Scope) -> list[str]:
    """Warn of each reason why the run and its baseline may not be paired, and return them."""
    if scope.base is None:
        return []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_pairing(scope.base, scope.run, by_date=True)
    for each in caught:
        warnings.warn(each.message, stacklevel=3)
    return [str(each.message) for each in caught]


class About:
    """The texts that the explorer and the workbook share."""

    def __init__(
        self, aggregator: Aggregator, cautions: list[str], title: str | None = None
    ) -> None:
        self._aggregator, self._scope = aggregator, aggregator.scope
        scope, run, base = self._scope, self._scope.run, self._scope.base
        self.description = tr_stored(run.file.manifest.description or "")
        self.cautions = cautions
        self.has_history = scope.is_of_residents
        self.kind = tr("Population forecast") if self.has_history else tr("Migration report")
        first, last = self.label_of(START), self.label_of(run.days - 1)
        self.period = tr("{first} to {last}", first=first, last=last) if run.days > 1 else first
        self.title = title or tr_stored(run.name.capitalize() if run.name.islower() else run.name)
        self.synthetic = tr_stored(run.synthetic or "")
        if base is not None and base.synthetic and not run.synthetic:
            self.synthetic = tr("In the baseline: {note}", note=tr_stored(base.synthetic))
        self.record = record_of(None if scope.scenario is None else scope.scenario.track_record)
        self.source = trn(
            "Scenario “{name}”: {n} run with seed {seed}, simulated by migrasim {version}.",
            "Scenario “{name}”: {n} runs with seed {seed}, simulated by migrasim {version}.",
            run.replicates,
            name=tr_stored(run.name),
            seed=run.seed,
            version=run.file.manifest.migrasim_version,
        )
        self.source += " " + tr("Report by migrasim {version}.", version=__version__)

    def date_of(self, day_number: int) -> dt.date:
        """Return the date of a count. A forecast's is the morning after, like its history's."""
        is_morning = self.has_history or day_number == START
        return self._scope.run.start + dt.timedelta(int(day_number + is_morning))

    def label_of(self, day_number: int) -> str:
        return day(self.date_of(day_number))

    def year_of(self, day_number: int) -> str:
        """Return a short name for a count's date: its year alone where that is unambiguous."""
        date, first = self.date_of(day_number), self.date_of(START)
        if self.has_history and (date.month, date.day) == (first.month, first.day):
            return str(date.year)
        is_years_end = (date.month, date.day) == (12, 31)
        return tr("End of {year}", year=date.year) if is_years_end else day(date)

    @cached_property
    def part(self) -> str:
        """The people whom `where` and `cohorts` keep, in words. It is empty for everybody."""
        return self.part_kept(by_cohorts=True)

    def part_kept(self, by_cohorts: bool) -> str:
        """Return the people whom `where` keeps in words, and `by_cohorts` those of `cohorts`."""
        scope, labels = self._scope, self._scope.run.file.labels
        chosen = {
            key: [given] if isinstance(given, str | int) else list(given)
            for key, given in scope.where.items()
        }
        if "place" in chosen or "name" in chosen:
            chosen.pop("name", None)
            chosen["place"] = scope.names
        groups = scope.breakdown(0, scope.years[-1:]).groups
        kept = labels.groups["cohort"][groups.codes < len(groups.keys)]
        if by_cohorts and scope.is_regrouped and kept.nunique() < len(labels.of("cohort")):
            chosen["cohort"] = scope.labels["cohort"]
        titles = {"place": "", "cohort": tr("ages") if scope.ages else tr("cohort")}
        return "; ".join(
            f"{titles.get(key, tr_stored(key))} {_listed(given)}".lstrip()
            for key, given in chosen.items()
        )

    @cached_property
    def _differences(self) -> tuple[dict[str, str], dict[str, str], list[str]]:
        """The shocks of the run alone, those of the baseline alone, and other keys that differ."""
        run, base = self._scope.runs
        ours, theirs = assumptions.shocks(run), assumptions.shocks(base)
        added = {name: text for name, text in ours.items() if theirs.get(name) != text}
        dropped = {name: text for name, text in theirs.items() if ours.get(name) != text}
        return added, dropped, assumptions.other_differences(run, base)

    @cached_property
    def comparison(self) -> dict[str, Any] | None:
        if self._scope.base is None:
            return None
        added, dropped, others = self._differences
        # The difference is a shock's doing only if nothing else differs.
        if not added or dropped or others:
            cause = tr("Compared with the baseline")
            return {
                "cause": cause,
                "effect": tr("Against the baseline"),
                "run": tr("This scenario"),
                "what": "",
            }
        cause = trn("With the shock", "With the shocks", len(added))
        return {
            "cause": cause,
            "effect": trn("Effect of the shock", "Effect of the shocks", len(added)),
            "run": cause,
            "what": " ".join(
                tr("The shock “{name}”: {text}", name=name, text=text)
                for name, text in added.items()
            ),
        }

    @property
    def ranges(self) -> str:
        """A note on what the intervals mean, to be read before any of them."""
        scope, text = self._scope, tr("Ranges are 90% intervals.")
        if not scope.run.file.manifest.has_uncertainty:
            text += " " + tr(
                "They cover chance alone, so real outcomes will often fall outside them."
            )
        if scope.replicates < _STEADY_REPLICATES:
            text += " " + trn(
                "From only {n} run, they are rough.",
                "From only {n} runs, they are rough.",
                scope.replicates,
            )
        return text

    @property
    def topics(self) -> list[tuple[str, list[str]]]:
        """Each heading with its paragraphs. Read it after the cubes have been aggregated."""
        scope = self._scope
        notes = [tr_stored(n) for n in scope.run.notices if not n.startswith(NO_TRAJECTORIES)]
        assumed = assumptions.assumptions(scope)
        whole = tr(
            "What follows is of everybody who was simulated, not only of those counted here."
        )
        topics = [
            (tr("Translation"), [] if current_language() is ENGLISH else [_on_translation()]),
            (tr("How sure is this?"), [" ".join(self._coverage())]),
            (tr("Hidden counts"), [self._hiding()] if scope.threshold else []),
            (tr("Former places"), list(self._former())),
            (tr("The baseline"), [" ".join(self._baseline())] if scope.base else []),
            (tr("The whole run"), [whole] if self.part else []),
            (tr("In the central run"), list(self._central())),
            *assumed,
            (tr("Paths"), [] if scope.threshold else list(self._paths())),
            # A notice may quote a cell.
            (tr("Notes on the data"), [] if scope.threshold else notes),
        ]
        return [(topic, lines) for topic, lines in topics if lines]

    def _central(self) -> Iterator[str]:
        """Yield the assumptions of the central run, unless even the total of people is hidden."""
        scope, observed = self._scope, self._aggregator.observed
        if scope.demography is not None and not observed.hidden(scope.classes()).any():
            yield from filter(None, [" ".join(assumption_sentences(scope.demography))])

    def _coverage(self) -> Iterator[str]:
        """Yield sentences on what the intervals cover, and what they leave out."""
        scope, aggregator = self._scope, self._aggregator
        if scope.centrals:
            yield tr(
                "Each figure is that of the central run, in which the rates hold exactly and "
                "nothing is left to chance."
            )
        if scope.replicates == 1 and (scope.centrals or scope.run.file.manifest.is_central):
            yield tr("There are no intervals.")
        elif scope.replicates == 1:
            yield tr(
                "This is a single simulated run, so there are no intervals. Another run would give "
                "other counts, above all in small places."
            )
        else:
            runs = number(scope.replicates)
            if scope.centrals:
                yield tr("Its interval holds the middle 90% of {n} simulated runs.", n=runs)
            else:
                yield tr(
                    "Each figure is the mean of {n} simulated runs, and its interval holds their "
                    "middle 90%.",
                    n=runs,
                )
            yield tr("Intervals come from sums within each run, so those of parts do not add up.")
            if scope.run.file.manifest.has_uncertainty:
                yield tr(
                    "They cover chance and the scenario's stated uncertainty about its rates. They "
                    "do not cover events that the scenario leaves out, such as a war or a change "
                    "in the law, nor errors in its data."
                )
            else:
                yield tr(
                    "They cover chance alone: the rates are taken as known. Real rates drift, so "
                    "real outcomes will often fall outside them. Read the figures as what follows "
                    "from the assumptions, and not as a forecast."
                )
        if 1 < scope.replicates < _STEADY_REPLICATES:
            yield tr("With so few runs the intervals are rough, and tend to be too narrow.")
        if aggregator.fewest_runs < scope.replicates:
            yield tr("The finest figures use the first {n} runs.", n=number(aggregator.fewest_runs))
        if aggregator.replay_problem:
            yield tr("Places cannot be split by group.") + f" {aggregator.replay_problem}"

    def _hiding(self) -> str:
        return tr(
            "Observed counts above 0 and under {threshold} are hidden, and so are "
            "further figures from which one could be worked out, zeros and forecasts among them. "
            "No figure that is shown was altered, and totals include the hidden people.",
            threshold=self._scope.threshold,
        )

    def _former(self) -> Iterator[str]:
        history = self._aggregator.observed.history
        if history and history.former:
            yield tr(
                "The history also counts {places}. Their people "
                "are in the past counts of all places together, but of no single place or region.",
                places=_listed(history.former),
            )

    def _baseline(self) -> Iterator[str]:
        added, dropped, others = self._differences
        if added and not dropped and not others:
            yield tr(
                "The same scenario without {shocks}.",
                shocks=_listed(tr("“{name}”", name=name) for name in added),
            )
        else:
            yield tr("The scenario “{name}”.", name=self._scope.runs[1].name)
        for name, text in dropped.items():
            yield tr("It has the shock “{name}”: {text}", name=name, text=text)
        if others:
            yield tr("The two differ in these settings: {keys}.", keys=", ".join(others))
        if not self.cautions:
            yield tr("Each run is set against a baseline run with the same random draws.")

    def _paths(self) -> Iterator[str]:
        run = self._scope.run
        is_whole = not self.part and not self.has_history
        if not is_whole or "moves_in" not in self._scope.measures or run.file.events(0) is None:
            return
        try:
            found = analysis.motifs(run)
        except InputError:  # nobody stays throughout
            return
        tops = found.frequencies.head(6)
        shares = listed(map("{}: {}".format, tops["motif"], map(percent, tops["observed"])))
        text = tr(
            "Of the {n} people present throughout the first run, most take these paths: {shares}. "
            "Each letter is a place, so ABA is a move away and back.",
            n=number(found.people),
            shares=shares,
        )
        returns = tr("Returns make up {share} of later moves.", share=percent(found.return_rate))
        yield text if pd.isna(found.return_rate) else f"{text} {returns}"


def _listed(labels: Iterable[object], most: int = 6) -> str:
    texts = list(map(isolated, labels))
    shown = ", ".join(texts[:most])
    if len(texts) <= most:
        return shown
    return tr("{labels} and {n} more", labels=shown, n=number(len(texts) - most))


def _on_translation() -> str:
    """Each catalogue says here who wrote it."""
    return tr(
        "This translation was written by a language model, and no translator has checked it. "
        "Labels and texts from your own files, and notes on reading them, stay in their language."
    )
