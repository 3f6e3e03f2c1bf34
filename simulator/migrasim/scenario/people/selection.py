"""The groups and places that a shock, a block of moves or a table singles out."""

from collections.abc import Mapping, Sequence

import numpy as np

from migrasim.arrays import Bools
from migrasim.exceptions import Faults, suggest
from migrasim.model.dimensions import Labels
from migrasim.scenario.people.cohorts import Ages, cohorts_within
from migrasim.scenario.people.naming import known_labels
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.text.document import Key
from migrasim.tables.values.ages import age_band


def select(
    setting: Setting,
    key: Key,
    selectors: Mapping[str, list[str]],
    keys_allowed: Sequence[str],
    other_keys: Sequence[str] = (),
) -> tuple[Bools, Bools]:
    """Masks over groups and over places. A label must match in every selector given."""
    labels, document = setting.labels, setting.inputs.document
    groups, places = np.ones(labels.group_count, bool), np.ones(len(labels.places), bool)
    faults = Faults()
    for name, given in selectors.items():
        if name not in keys_allowed:
            mend = suggest(name, [*keys_allowed, *other_keys])
            faults.add(document.fault((*key, name), f"There is no key '{name}' here.", mend))
            continue
        chosen: list[str] = []
        with faults.gathered(), document.locating((*key, name)):
            chosen = chosen_labels(given, name, labels, setting.ages)
        if name in labels.dimensions:
            groups &= labels.groups[name].isin(chosen).to_numpy()
        else:
            places &= labels.places[name].isin(chosen).to_numpy()
    faults.raise_any()
    if not places.any():
        raise document.error(key, "No place fits all of the selectors.", "Drop one of them.")
    return groups, places


def chosen_labels(given: str | Sequence[str], key: str, labels: Labels, ages: Ages) -> list[str]:
    """Beside the labels themselves, a cohort may be a range of ages."""
    texts = list(map(str, [given] if isinstance(given, str | int) else given))
    ranges = [text for text in texts if key == "cohort" and age_band(text)]
    found, unknown = known_labels([text for text in texts if text not in ranges], key, labels)
    faults = Faults()
    faults.add(*unknown)
    for text in ranges:
        with faults.gathered():
            found += known_labels([text], key, labels)[0] or cohorts_within(text, ages)
    faults.raise_any()
    return found
