"""Translate the texts that migrasim itself writes into scenarios, which are stored in English."""

import re
from collections.abc import Callable
from functools import cache

from migrasim.viz.translation import ENGLISH, current_language, tr, tr_noop

# `{name}` stands for a label, `{text}` for another of these texts, and all else for a number.
_STORED_TEXTS = (
    tr_noop("Residents to {year}"),
    tr_noop("A forecast of residents, from {counts} counts, {first} to {last}."),
    tr_noop("The city, its districts, its people, its rates and its history are all synthetic."),
    tr_noop("The city and all its counts are made up."),
    *(tr_noop("high-fertility"), tr_noop("high-life-expectancy"), tr_noop("high-migration")),
    *(tr_noop("low-fertility"), tr_noop("low-life-expectancy"), tr_noop("low-migration")),
    tr_noop("no-migration"),
    *(tr_noop("place"), tr_noop("nationality"), tr_noop("cohort"), tr_noop("age")),
    *(tr_noop("sex"), tr_noop("female"), tr_noop("male"), tr_noop("(none)"), tr_noop("year")),
    # The notices of a run.
    tr_noop("{n} exits per replicate could not happen, as nobody was left to leave."),
    tr_noop("The stock stopped at zero, and a run stores them as unmet_exits."),
    tr_noop("{n} {text} per replicate could not happen, as nobody fitted their count."),
    tr_noop("Give it in broader groups, or as a `rate`."),
    *(tr_noop("moves"), tr_noop("naturalisations")),
    # The assumptions of a fit.
    tr_noop("Residents to {year}, variant {name}"),
    tr_noop("A forecast of residents, from the count of {year}."),
    tr_noop("shock {n}"),
    tr_noop("Fertility {text}."),
    tr_noop("The rate of children {text}."),
    tr_noop("Life expectancy {text}."),
    tr_noop("Net migration {text}."),
    tr_noop("follows a stated path"),
    tr_noop("follows a stated path for {name}, and otherwise {text}"),
    tr_noop("carries on its recent change for a few years, and then moves a little back"),
    tr_noop("rises as death rates fall at a steady pace"),
    tr_noop("goes from its recent level back to its long-run one"),
    tr_noop("is zero, since one count cannot show it"),
    tr_noop("The starting rates come from {text}."),
    tr_noop("The starting rates are a model age schedule."),
    tr_noop("The starting rates are your age schedule."),
    tr_noop("The starting rates are a model age schedule, scaled to {text}."),
    tr_noop("The starting rates are your age schedule, scaled to {text}."),
    tr_noop("the recent births"),
    tr_noop("the recent deaths"),
    tr_noop("the infants"),
    tr_noop("what the old cohorts lose"),
    tr_noop(
        "Some children of mothers of other nationalities are born {name}, as the births and "
        "infants show."
    ),
    tr_noop(
        "Some children of mothers of other nationalities are born {name}, which is an assumption."
    ),
    tr_noop("A nationality's newborns follow the number of its own women, whoever their mothers."),
    tr_noop("With no ages, growth carries on from the history, recent years counting most."),
    tr_noop("Births stay at their recent rate for each resident."),
    tr_noop("Deaths stay at their recent rate for each resident."),
    tr_noop(
        "With no ages and no {text} given, they are not modelled apart: arrivals, exits and `net`"
        " include them."
    ),
    tr_noop("births"),
    tr_noop("deaths"),
    tr_noop("births or deaths"),
    tr_noop("Nobody arrives, leaves or moves."),
    tr_noop("Only the net is a finding."),
    tr_noop(
        "No arrivals or exits were given, so exits are assumed, and arrivals make up the rest."
    ),
    tr_noop("Departures follow their recent rates, and are raised where the net needs more."),
    tr_noop("Moves between places follow the recent ones, adjusted to meet each place's trend."),
    tr_noop("Arrivals and exits are each place's own, so they include moves to and from others."),
    tr_noop("Naturalisations keep their recent rates, and lead to {name}."),
    tr_noop("A change of nationality counts as an exit from the old and an arrival in the new."),
    tr_noop("Migration is then changed so that the central run meets {name}."),
    tr_noop("Past adjustments are not carried on, and the intervals allow for none."),
    tr_noop("The intervals follow a rule from how fast and unsteady growth has been{text}."),
    tr_noop(", corrected by 1 trial inside the history"),
    tr_noop(", corrected by {n} trials inside the history"),
    tr_noop("; the history is too short to test it"),
    tr_noop("They do not allow for a war or a change of borders."),
    tr_noop("Migration starts from that of the main variant, which follows the dwellings."),
    tr_noop(
        "In places with a building plan, migration then keeps the dwellings occupied, and the "
        "trend takes over after {year}."
    ),
    tr_noop("Occupancy follows the residents' ages and any past counts."),
    tr_noop("Occupancy follows any past counts."),
    tr_noop("Of the people beyond the trend, {n}% come from other places."),
    tr_noop("The people beyond the trend come from outside the region."),
    tr_noop(
        "The intervals of those places allow for occupancy, and for a standard error of {n}% in "
        "the planned homes that stand."
    ),
    tr_noop("They are centred on the plan, so give a slower one as a variant."),
    tr_noop("The intervals of those places allow for occupancy, and take the plan as certain."),
)


def tr_stored(text: str) -> str:
    """Translate a scenario's text if migrasim wrote it. A user's own words stay as they are."""
    if current_language() is ENGLISH:
        return text
    sentences = re.split(r"(?<=\.) (?=[A-Z])", text)
    return _translated(text) or " ".join(_translated(each) or each for each in sentences)


def _translated(text: str) -> str | None:
    """Return the translation of one stored text, or None if it or a part of it is not known."""
    for message in _STORED_TEXTS:
        if found := _pattern(message).fullmatch(text):
            fill: dict[str, Callable[[str], str | None]] = {"name": str, "text": _translated}
            symbols: Callable[[str], str | None] = current_language().with_symbols
            values = {k: fill.get(k, symbols)(each) for k, each in found.groupdict().items()}
            if None not in values.values():
                return tr(message, **values)
    return None


@cache
def _pattern(message: str) -> re.Pattern[str]:
    pattern = re.sub(r"\\{(name|text)\\}", r"(?P<\1>.+?)", re.escape(message))
    return re.compile(re.sub(r"\\{(\w+)\\}", r"(?P<\1>[-+\\d,.]+)", pattern))
