"""The lists from which a form chooses places and groups."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from migrasim.scenario.loading import Scenario
from migrasim.viz.geography import geography_of

Lists = dict[str, dict[str, list[str]]]
"""For each key of groups: what can be ticked, and the labels that it stands for."""


def place_choices(scenario: Scenario, *, by_size: bool = False) -> dict[str, str]:
    """Regions and then places, each as a key of places, "=" and a label, with its name."""
    labels, names = scenario.resolved.labels, geography_of(scenario).names
    regions = {
        f"{key}={label}": f"{label} ({key})"
        for key in labels.place_keys
        if key not in ("place", "name")
        for label in labels.of(key)
        if label
    }
    if by_size:  # so that a search for Graz finds it before the villages near Graz
        people = scenario.resolved.model.stock.sum(axis=0, dtype=int)
        names = names[labels.places["place"].iloc[(-people).argsort(kind="stable")]]
    return regions | {f"place={place}": name for place, name in names.items()}


def chosen_places(choice: str) -> dict[str, list[str]]:
    """One of `place_choices`, or none, as the keys of a shock."""
    key, _, label = choice.partition("=")
    return {key: [label]} if key else {}


def group_choices(scenario: Scenario) -> Lists:
    """Single years of age are also offered five at a time."""
    dimensions = scenario.resolved.labels.dimensions
    lists = {key: {each: [each] for each in labels} for key, labels in dimensions.items()}
    years = defaultdict(list)
    for label in dimensions["cohort"]:
        if label.isdecimal() and int(label) < 125:
            years[int(label) // 5].append(label)
    bands = {f"{each[0]} to {each[-1]}": each for each in years.values() if len(each) == 5}
    return lists | {"cohort": bands | lists["cohort"]}


def chosen_groups(ticked: Mapping[str, Sequence[str]], lists: Lists) -> dict[str, list[str]]:
    """What is ticked, as the keys of a shock."""
    return {
        key: list(dict.fromkeys(label for each in entries for label in lists[key][each]))
        for key, entries in ticked.items()
        if entries
    }
