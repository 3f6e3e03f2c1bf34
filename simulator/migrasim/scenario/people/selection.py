"""The groups and places that a shock, or a block of moves, singles out."""

from collections.abc import Mapping, Sequence

import numpy as np

from migrasim.arrays import Bools
from migrasim.errors import Faults, InputError, suggest
from migrasim.scenario.people.naming import known_labels
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.text.document import Key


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
        chosen, unknown = known_labels(given, name, labels)
        with faults.gathered(), document.locating((*key, name)):
            if unknown:
                raise InputError(*unknown)
        if name in labels.dimensions:
            groups &= labels.groups[name].isin(chosen).to_numpy()
        else:
            places &= labels.places[name].isin(chosen).to_numpy()
    faults.raise_any()
    if not places.any():
        raise document.error(key, "No place fits all of the selectors.", "Drop one of them.")
    return groups, places
