"""Labels that no stock or arrival has, but that transitions, births, relatives or shocks give."""

from collections.abc import Iterator

from migrasim.exceptions import Faults, nearest, suggest
from migrasim.scenario.inputs import Inputs
from migrasim.scenario.people.amounts import Amounts
from migrasim.scenario.text.document import Key
from migrasim.tables.values.labels import folded

_SLIP = 0.85


def named_labels(inputs: Inputs, amounts: Amounts, attribute: str) -> Iterator[tuple[Key, str]]:
    """Yield each label of an attribute that these processes name, with the key that names it."""
    settings = inputs.settings
    for at, change in enumerate(settings.transitions):
        if change.attribute == attribute:
            key = ("transitions", at, "to")
            yield from ((("transitions", at, "from"), each) for each in change.origins or ())
            if key in amounts.outcomes:
                labels = amounts.outcomes[key].frame.filter([attribute, "to"]).stack().unique()
                yield from ((key, each) for each in labels)
            yield from ((key, each) for each in _labels_in(change.to))
    for at, joining in enumerate(settings.joining):
        yield from (
            (("joining", at, "labels"), each) for each in _labels_in(joining.labels.get(attribute))
        )
    given = settings.births.labels.get(attribute) if settings.births else None
    for outcome in given.values() if isinstance(given, dict) else [given]:
        yield from ((("births", "labels", attribute), each) for each in _labels_in(outcome))
    for place, table in amounts.outcomes.items():
        if place[-1] == "mix" and attribute in table.frame and attribute != "nationality":
            yield from ((place, each) for each in table.frame[attribute].unique())


def _labels_in(given: object) -> list[str]:
    return [given] if isinstance(given, str) else list(given) if isinstance(given, dict) else []


def new_labels(
    inputs: Inputs, named: list[tuple[Key, str]], attribute: str, known: list[str], faults: Faults
) -> list[str]:
    """Return the named labels that are not known. Add a fault for any that looks like a slip.

    It does if it is close to a known label that is never named, or if two are all but the same.
    """
    spellings = {folded(label) for _, label in named}
    unnamed = [label for label in known if folded(label) not in spellings]
    seen = {folded(label) for label in known}
    new: list[str] = []
    for key, label in named:
        if folded(label) not in seen:
            seen.add(folded(label))
            alike = [each for each in (*unnamed, *new) if abs(len(each) - len(label)) <= 1]
            match = nearest(label, alike, _SLIP)
            if match and not any(map(str.isdigit, label)):
                mend = (
                    f"Did you mean '{match}'? If it is new, add it to the stock with a count of 0."
                )
                faults.add(inputs.document.fault(key, f"There is no {attribute} '{label}'.", mend))
            new.append(label)
    return new


def check_attributes(inputs: Inputs, faults: Faults) -> None:
    """Add a fault for each key that gives people an attribute which they do not carry."""
    settings = inputs.settings
    given: list[tuple[Key, str]] = [
        (("transitions", at, "attribute"), each.attribute)
        for at, each in enumerate(settings.transitions)
        if each.attribute != "nationality"
    ]
    for at, joining in enumerate(settings.joining):
        given += [
            (("joining", at, "labels", name), name)
            for name in joining.labels
            if name != "nationality"
        ]
    given += [(("births", "labels", name), name) for name in getattr(settings.births, "labels", ())]
    for key, name in given:
        if name not in settings.attributes:
            mend = f"List it under `attributes`, and give the stock a column `{name}`."
            if name in ("nationality", "cohort", "place"):
                mend = "Only `ageing`, `moves` and `births.nationality` can set it."
            elif nearest(name, settings.attributes, 0.7):
                mend = suggest(name, settings.attributes)
            faults.add(inputs.document.fault(key, f"'{name}' is no attribute of agents.", mend))
