"""Settling a scenario's labels from its tables, and telling a new label from a misspelt one."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pandas as pd

from migrasim import limits
from migrasim.exceptions import Fault, Faults, InputError, listed, nearest, suggest
from migrasim.model.dimensions import ALL, Labels, in_order
from migrasim.scenario.blocks.processes import YEARLY_KEYS
from migrasim.scenario.inputs import Inputs
from migrasim.scenario.people.amounts import Amounts
from migrasim.scenario.people.cohorts import by_age, for_whole_lives
from migrasim.scenario.people.further_labels import check_attributes, named_labels, new_labels
from migrasim.tables import Table
from migrasim.tables.values.labels import folded
from migrasim.tables.values.sexes import sex_of

# How alike a new label must be to an old one to count as a slip: Ukriane is, Iraq for Iran is not.
_SLIP = 0.85
_SLIP_BESIDE_A_GAP = 0.8
_MOST_FAULTS, _MOST_COMPARISONS = 10, 200_000
_BOTH = ("{0} {1}", "{0}:{1}", "{0} : {1}", "{0} - {1}", "{1} <{0}>", "{1} ({0})")


def settle_labels(inputs: Inputs, amounts: Amounts, faults: Faults) -> Labels:
    settings, document = inputs.settings, inputs.document
    dimensions, unsound = {}, Faults()
    check_attributes(inputs, unsound)
    unsound.raise_any()
    for key in dict.fromkeys(("nationality", "cohort", *settings.attributes)):
        known = _first_labels(amounts.stock, key)
        for table in amounts.rates.get("arrivals", []):
            if known and key == "cohort" and set(YEARLY_KEYS) & set(table.frame):
                continue  # its ages need not be the stock's
            if key == "sex" and key in table.frame and settings.is_life_course:
                same = _same_sexes(table.frame[key].unique(), known)
                table = replace(table, frame=table.frame.replace({key: same}))
            known += _new_in_rates(table, key, known, faults)
        if key != "nationality" and (not known or key != "cohort"):
            further = _new_in_processes(inputs, amounts, key, known, faults)
            has_people = amounts.stock or settings.arrivals
            known += further if known or not has_people else []
        if not known and key in settings.statuses:
            holder = "stock" if amounts.stock else "table of arrivals"
            problem = f"The {holder} has no column '{key}', so nobody has one to change."
            raise document.error(("attributes",), problem, "Add it, even if all have one label.")
        if not known and key in settings.attributes:
            problem = f"No stock or rate table has a column '{key}'."
            faults.add(document.fault(("attributes",), problem, "Add it, or drop the attribute."))
        dimensions[key] = known or [ALL]
    if settings.is_life_course:
        with document.locating(("stock",)):
            dimensions["cohort"] = for_whole_lives(dimensions["cohort"], settings.cohorts)
        if settings.births and list(sexes_of(dimensions.get("sex", [])).values()) == ["female"]:
            dimensions["sex"] += ["male"] * (settings.births.boys > 0)
    place_names = _place_names(amounts)
    _check_size(inputs, dimensions, len(place_names))
    usual = dimensions["nationality"] if amounts.stock or settings.arrivals else []
    outsiders = _unseen(settings.new_nationalities, usual)
    outsiders += _new_in_shocks(inputs, usual + outsiders, faults)
    outsiders += _new_in_processes(inputs, amounts, "nationality", usual + outsiders, faults)
    dimensions["nationality"] = usual + outsiders or [ALL]
    _check_size(inputs, dimensions, len(place_names))
    dimensions = {key: in_order(each) for key, each in dimensions.items()}
    dimensions["cohort"] = by_age(dimensions["cohort"], settings.cohorts)
    places = pd.DataFrame({"place": in_order(place_names)})
    if amounts.places is not None:
        places = amounts.places.frame.set_index("place").loc[places["place"]].reset_index()
    labels = Labels(dimensions, places, tuple(outsiders if usual else ()))
    labels = replace(labels, like=_lenders(inputs, labels))
    _align_tables(inputs, amounts, labels)
    return labels


def _new_in_processes(
    inputs: Inputs, amounts: Amounts, key: str, known: list[str], faults: Faults
) -> list[str]:
    """Return the labels of a key that only transitions, births or mixes give."""
    named = list(named_labels(inputs, amounts, key))
    if key == "sex":
        same = _same_sexes({label for _, label in named}, known)
        named = [(where, label) for where, label in named if label not in same]
        known = [label for label in known if not sex_of(label)]  # female is no slip for male
        return _unseen([label for _, label in named], known)
    if key == "cohort":
        return _unseen([label for _, label in named], known)
    return new_labels(inputs, named, key, known, faults)


def _lenders(inputs: Inputs, labels: Labels) -> dict[str, str]:
    """Return the nationality that each new one is `like`."""
    lenders: dict[str, str] = {}
    for index, shock in enumerate(inputs.settings.shocks):
        if shock.like is None:
            continue
        with inputs.document.locating(("shocks", index, "like")):
            lender = known_label(shock.like, "nationality", labels)
            if lender in labels.outsiders:
                problem = f"'{lender}' is new itself, so it has no rates to lend."
                raise InputError(
                    Fault(problem, mend="Name one that the stock or the arrivals have.")
                )
            given = (shock.model_extra or {}).get("nationality", [])
            borrowers = known_labels(given, "nationality", labels)[0]
            if not borrowers or not set(borrowers) <= set(labels.outsiders):
                problem = (
                    "`like` is for a nationality that neither the stock nor the arrivals have."
                )
                raise InputError(
                    Fault(problem, mend="Name one under `nationality`, or drop `like`.")
                )
            for name in borrowers:
                if lenders.setdefault(name, lender) != lender:
                    problem = f"Another shock makes '{name}' like '{lenders[name]}'."
                    raise InputError(Fault(problem, mend="Give both the same `like`."))
    return lenders


def sexes_of(labels: Iterable[str]) -> dict[str, str | None]:
    labels = list(labels)
    if {label.casefold() for label in labels} == {"h", "m"}:  # hombres and mujeres
        return {label: "female" if label in "mM" else "male" for label in labels}
    return {label: sex_of(label) for label in labels}


def _same_sexes(given: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """The known label for each given one that is the same sex in another spelling."""
    spelling = {sex: label for label, sex in sexes_of(known).items() if sex}
    return {label: spelling[sex] for label, sex in sexes_of(given).items() if sex in spelling}


def _align_tables(inputs: Inputs, amounts: Amounts, labels: Labels) -> None:
    for tables in (amounts.stock, amounts.weights, *amounts.rates.values()):
        for position, table in enumerate(tables):
            own_ages = ["cohort"] if set(YEARLY_KEYS) & set(table.frame) else []
            # Whoever uses a table reports its unknown labels.
            with suppress(InputError):
                tables[position] = aligned(table, labels, but=own_ages)
                inputs.notices.extend(tables[position].notices[len(table.notices) :])


def aligned(table: Table, labels: Labels, but: Collection[str] = ()) -> Table:
    """The table with every label spelt as the scenario spells it. Unknown ones are refused."""
    faults = Faults()
    for key in (*labels.dimensions, *labels.place_keys):
        if key in table.frame and key not in but:
            with faults.gathered():
                home = "the stock or the arrivals" if key in labels.dimensions else "the places"
                aliases = partial(_aliases, key, labels, table.frame[key])
                table = table.aligned(key, labels.of(key), home, aliases)
    faults.raise_any()
    return table


def known_labels(given: Iterable[str], key: str, labels: Labels) -> tuple[list[str], list[Fault]]:
    """Labels written in the scenario file, in the tables' spelling, and faults for the rest."""
    options = labels.of(key)
    given, exact = list(given), set(options)
    if exact.issuperset(given):
        return given, []
    aliases = _aliases(key, labels, given) | {label: label for label in options}
    spelling = {folded(alias): label for alias, label in aliases.items()}
    found = [label if label in exact else spelling.get(folded(label)) for label in given]
    unknown = [label for label, match in zip(given, found, strict=True) if match is None]
    names = labels.places["name"].tolist() if key == "place" and "name" in labels.places else []
    faults = [_unknown(label, key, options, names) for label in unknown[:_MOST_FAULTS]]
    return [match for match in found if match is not None], faults


def known_label(label: str, key: str, labels: Labels, advice: str = "") -> str:
    found, unknown = known_labels([label], key, labels)
    if unknown:
        raise InputError(replace(unknown[0], mend=f"{unknown[0].mend} {advice}".strip()))
    return found[0]


def _unknown(label: str, key: str, options: list[str], names: list[str]) -> Fault:
    if label in names:
        codes = [code for code, name in zip(options, names, strict=True) if name == label]
        return Fault(f"Several places are called '{label}'.", mend=f"Say which: {listed(codes)}.")
    mend = _as_a_list(label, options) or suggest(label, [*options, *filter(None, names)])
    return Fault(f"There is no {key} '{label}'.", mend=mend)


def _as_a_list(label: str, options: list[str]) -> str:
    parts = re.split(r" ?[,;] ?", label)
    if len(parts) > 1 and len(_unseen(parts, options)) < len(parts):
        return f"A list needs brackets: [{', '.join(parts)}]."
    return ""


def _aliases(key: str, labels: Labels, given: Iterable[str]) -> dict[str, str]:
    """A place also goes by a name that no other has, and by its code and name together."""
    if key == "sex":
        return _same_sexes(set(given), labels.of(key))
    if key != "place" or "name" not in labels.places:
        return {}
    named = [
        pair for pair in zip(labels.place_names, labels.places["name"], strict=True) if pair[1]
    ]
    uses = Counter(folded(name) for _, name in named)
    aliases = {name: code for code, name in named if uses[folded(name)] == 1}
    return aliases | {form.format(code, name): code for code, name in named for form in _BOTH}


def _first_labels(tables: list[Table], key: str) -> list[str]:
    return next((table.frame[key].unique().tolist() for table in tables if key in table.frame), [])


def _unseen(candidates: Iterable[str], known: Iterable[str]) -> list[str]:
    known = set(known)
    fresh = {folded(label): label for label in candidates if label not in known}
    seen = {folded(label) for label in known} if fresh else set()
    return [label for spelling, label in fresh.items() if spelling not in seen]


def _new_in_rates(table: Table, key: str, known: list[str], faults: Faults) -> list[str]:
    """A group may arrive with no stock, unless its label looks like one that the table lacks."""
    given = _first_labels([table], key)
    new, lacking = _unseen(given, known), _unseen(known, given)
    shares_none = len(new) == len(given) and min(len(new), len(lacking)) >= 3
    for label in new[:1] if shares_none else new[: _MOST_COMPARISONS // (len(lacking) + 1) + 1]:
        if shares_none or nearest(label, lacking, _SLIP_BESIDE_A_GAP):
            row = table.frame.index[table.frame[key] == label][0]
            mend = suggest(label, lacking) + " If it is new, add it to the stock with a count of 0."
            faults.add(table.fault(row, f"The {key} '{label}' is not in the stock.", mend))
    return new


def _new_in_shocks(inputs: Inputs, known: list[str], faults: Faults) -> list[str]:
    new: list[str] = []
    for index, shock in enumerate(inputs.settings.shocks):
        if shock.flow != "arrivals" or shock.multiply is not None:
            continue
        for label in _unseen((shock.model_extra or {}).get("nationality", []), known + new):
            new.append(label)
            match = nearest(label, known, _SLIP)
            if mend := f"Did you mean '{match}'?" if match else _as_a_list(label, known):
                mend += " If it is new, list it under `new_nationalities`."
                key = ("shocks", index, "nationality")
                faults.add(inputs.document.fault(key, f"There is no nationality '{label}'.", mend))
    return new


def _place_names(amounts: Amounts) -> list[str]:
    names = _first_labels([amounts.places] if amounts.places else amounts.stock, "place")
    for table in [] if names else [*amounts.weights, *amounts.rates.get("arrivals", [])]:
        names += _unseen(_first_labels([table], "place"), names)
    return names or [ALL]


def _check_size(inputs: Inputs, dimensions: dict[str, list[str]], places: int) -> None:
    groups = math.prod(map(len, dimensions.values()))
    made_of = listed(f"{len(each):,} of {key}" for key, each in dimensions.items())
    for count, most, what in (
        (places, limits.MOST_PLACES, "places"),
        (groups, limits.MOST_GROUPS, f"groups ({made_of})"),
        (groups * places, limits.MOST_CELLS, "combinations of group and place"),
    ):
        if count > most:
            problem = f"There are {count:,} {what}, above the limit of {most:,}."
            key = "places" if what == "places" and inputs.settings.places else "stock"
            raise inputs.document.error((key,), problem, "Merge some of the labels.")
    with inputs.document.locating(("stock",)):
        limits.require_memory(80 * groups * places, f"{groups:,} groups in {places:,} places")
