"""Notices about people for whom a process has no rate."""

import numpy as np

from migrasim.arrays import Bools
from migrasim.exceptions import listed
from migrasim.model.model import Model
from migrasim.model.rates import NONE, STRATUM, Layer
from migrasim.scenario.blocks.statuses import StatusChange
from migrasim.scenario.people.naming import aligned
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.hazards import LIKE_ADVICE
from migrasim.scenario.processes.statuses import has_origin
from migrasim.tables import Table


def note_missing_rates(setting: Setting, model: Model) -> None:
    """Add a notice for each process of the life course that leaves out people who will be there.

    A table of rates does so by having no row for one of their labels. A count does so for a new
    nationality. Arrivals are passed over, as are the rates that have a notice of their own.
    """
    settings, strata = setting.inputs.settings, setting.strata
    reached = _reached(model)
    for name, block in settings.processes.items():
        hazard = model.processes[name].hazard
        if name == "arrivals" or hazard is None:
            continue
        at_risk = reached & hazard.eligible.anywhere(len(strata))
        if not at_risk.any():
            setting.inputs.notices.append(
                f"Nobody has the labels that '{name}' is for, so it never happens."
            )
        rates = [
            each.hazard.rate
            for each in model.transitions
            if each.name[0] == name and each.name[1:2] != ("added",)
        ]
        has_rate = np.any([each.anywhere(len(strata)) for each in (hazard.rate, *rates)], axis=0)
        is_rate = block.yearly_key in ("rate", "probability")
        tables = [] if is_rate and block.applies_to_all else setting.amounts.rates.get(name, [])
        if not is_rate:
            at_risk &= setting.labels.is_outsider[strata.group_of[:, 0]]
        if shares := setting.amounts.outcomes.get((*settings.key_of(name), "to")):
            assert isinstance(block, StatusChange)
            concerned = reached & has_origin(setting, block)
            _note(
                setting,
                name,
                shares,
                "shares",
                concerned & ~hazard.eligible.anywhere(len(strata)),
            )
        for table in tables:
            _note(setting, name, table, "rate", at_risk & ~has_rate)
        if not tables and getattr(block, "push_rate", None) and not setting.is_live:
            _say(
                setting,
                name,
                "A fixed `push_rate` has no rate",
                list(strata.frame["nationality"][at_risk & ~has_rate].unique()),
            )


def _note(setting: Setting, name: str, table: Table, what: str, lacking: Bools) -> None:
    """Name those labels of the `lacking` strata that the table has no row for."""
    frame, people = (
        aligned(table, setting.labels, but=("cohort",)).frame,
        setting.strata.frame[lacking],
    )
    keys = [key for key in people if key in frame]
    coding = setting.strata.coding(keys)
    people = people[~np.isin(coding.codes[lacking], coding.of_rows(frame))]
    gaps: list[str] = []
    for key in keys:
        is_absent = ~people[key].isin(frame[key])
        gaps += list(people[key][is_absent].unique())
        people = people[~is_absent]
    gaps += map(" ".join, people[keys].drop_duplicates().to_numpy())
    _say(setting, name, f"{table.name} has no {what}", gaps)


def _say(setting: Setting, name: str, source: str, gaps: list[str]) -> None:
    if gaps:
        is_fixed = setting.inputs.settings.key_of(name) == (name,)
        outcome = (
            f"there are no {name} of theirs" if is_fixed else f"'{name}' never happens to them"
        )
        is_new = set(gaps) & set(setting.labels.outsiders) - set(setting.labels.like)
        advice = LIKE_ADVICE * bool(is_new)
        setting.inputs.notices.append(f"{source} for {listed(gaps, 8)}, so {outcome}.{advice}")


def _reached(model: Model) -> Bools:
    """Mark the strata that have people at the start, or that any can enter."""
    strata = model.strata
    reached = np.asarray(model.group_sizes[strata.group_of].any(axis=1))
    leads = []
    for transition in model.transitions:
        hazard = transition.hazard
        if transition.process.effect == "enter":
            reached[[] if hazard.sources is None else hazard.sources["stratum"]] = True
        elif hazard.outcomes is not None:
            row, is_open = hazard.outcomes.row, hazard.rate.anywhere(len(strata))
            if hazard.rows is not None:
                is_open = Layer(hazard.rows.values - NONE, hazard.rows.codes).anywhere(len(strata))
            rows = row.values[row.code(STRATUM, len(strata))].reshape(len(strata), -1)
            leads.append((is_open, rows.astype(np.int64), hazard.outcomes.weights))
    while True:
        before = reached.sum()
        for is_open, row_numbers, weights in leads:
            reached |= weights[np.unique(row_numbers[reached & is_open])].any(axis=0)
        if reached.sum() == before:
            return np.asarray(reached)
