"""Building a model's shocks: whom each selects, and who the people are that it adds."""

from collections.abc import Iterator

import numpy as np

from migrasim.arrays import Bools, Floats
from migrasim.exceptions import Fault, Faults, InputError, listed
from migrasim.model.shocks import AddedPeople, Policy, Shock
from migrasim.model.strata import ages_within
from migrasim.model.transitions import Process
from migrasim.scenario.blocks.shocks import ShockBlock
from migrasim.scenario.people.selection import chosen_labels, select
from migrasim.scenario.people.setting import Setting, group_mixes
from migrasim.scenario.shocks.days import shock_days
from migrasim.scenario.shocks.new_groups import (
    mixed_people,
    new_group,
    over_statuses,
    shares_by_group,
)
from migrasim.scenario.text.document import Key
from migrasim.tables import TableSource
from migrasim.tables.values.ages import Band


def build_shocks(setting: Setting) -> list[Shock]:
    """In order of name, so that their order in the file does not matter."""
    document = setting.inputs.document
    faults, shocks, names = Faults(), [], set()
    for index, shock in enumerate(setting.inputs.settings.shocks):
        name = shock.name or f"shock {index + 1}"
        if name in names:
            problem, mend = f"Two shocks are named '{name}'.", "Give each its own name."
            faults.add(document.fault(("shocks", index, "name"), problem, mend))
        names.add(name)
        with faults.gathered():
            shocks.append(_build(setting, ("shocks", index), name, shock))
    faults.raise_any()
    return sorted(shocks, key=lambda shock: shock.name)


def _build(setting: Setting, key: Key, name: str, shock: ShockBlock) -> Shock:
    labels, inputs = setting.labels, setting.inputs
    selectors = shock.model_extra or {}
    allowed = [*labels.dimensions, *(key for key in labels.place_keys if key != "name")]
    faults = Faults()
    groups, places = np.ones(labels.group_count, bool), np.ones(len(labels.places), bool)
    multiplies = shock.multiply is not None
    daily: Floats = np.zeros(1)
    with faults.gathered():
        groups, places = select(setting, key, selectors, allowed, list(ShockBlock.model_fields))
    with faults.gathered():
        multiplies, daily = shock_days(setting, key, name, shock)
    if multiplies and shock.flow not in inputs.settings.processes:
        problem = f"The scenario has no {shock.flow} for '{name}' to multiply."
        faults.add(inputs.document.fault(key, problem, f"Use `add`, or give `{shock.flow}`."))
    with faults.gathered(), inputs.document.locating((*key, "cohort_mix")):
        cohort_mix = _cohort_mix(setting, shock, multiplies)
    with faults.gathered():
        policy = _policy(setting, (*key, "placement"), shock, groups, places)
    with faults.gathered():
        people = new_group(setting, key, shock, groups, None if multiplies else daily)
    faults.raise_any()
    if policy is not None and not (policy.on_its_days(daily - multiplies) > 0).any():
        inputs.notices.append(
            f"The shock '{name}' brings no extra arrivals on the days of its placement, so that "
            "places nobody. To place the ordinary arrivals, use `arrivals.placement`."
        )
    named = "nationality" in selectors
    return Shock(
        name, shock.flow, groups, places, named, multiplies, daily, cohort_mix, policy, *people
    )


def _cohort_mix(setting: Setting, shock: ShockBlock, multiplies: bool) -> Floats | None:
    if shock.cohort_mix is None:
        return None
    if "cohort" in (shock.model_extra or {}) and not multiplies:
        raise InputError(Fault("`cohort_mix` already says which cohorts.", mend="Drop `cohort`."))
    cohorts, faults = setting.labels.of("cohort"), Faults()
    mix = np.zeros(len(cohorts))
    for label, share in shock.cohort_mix.items():
        with faults.gathered():
            chosen = chosen_labels(label, "cohort", setting.labels, setting.ages)
            parts = np.isin(cohorts, chosen) * 1.0
            if len(chosen) > 1:  # a range of ages is filled as a table's band is
                ages = ages_within(Band(setting.ages[chosen[0]][0], setting.ages[chosen[-1]][1]))
                for at in np.flatnonzero(parts):
                    first, last = setting.ages[cohorts[at]]
                    parts[at] = ages[first : None if last is None else last + 1].sum()
            mix += share * parts
    faults.raise_any()
    return mix / mix.sum()


def _policy(
    setting: Setting, key: Key, shock: ShockBlock, groups: Bools, places: Bools
) -> Policy | None:
    """A shock acts only in the places that it selects, and so does its placement."""
    if shock.placement is None:
        return None
    placements, calendar = setting.placements, setting.calendar
    weights = placements.weights(key, shock.placement, groups)
    if weights is None and setting.is_live:
        return None
    weights = placements.diaspora if weights is None else weights
    if isinstance(shock.placement, TableSource):
        _check_quotas(setting, key, weights[groups].sum(axis=0) > 0, places)
    return Policy(
        weights if places.all() else placements.within(weights, places),
        calendar.day_of(shock.placement_start or calendar.start),
        calendar.day_of(shock.placement_end or calendar.end),
    )


def _check_quotas(setting: Setting, key: Key, with_quota: Bools, chosen: Bools) -> None:
    if not (with_quota & chosen).any():
        problem = "No place that the shock selects has a quota."
        raise setting.inputs.document.error(key, problem, "Drop the shock's selector of places.")
    if len(outside := setting.labels.places["place"][with_quota & ~chosen]):
        setting.inputs.notices.append(
            f"The quotas of {listed(outside, 5)} go unused, as their shock does not select them."
        )


def added_people(
    setting: Setting, processes: dict[str, Process], shocks: list[Shock]
) -> Iterator[AddedPeople]:
    """Yield the groups and places of the people of each shock with `add`, arrivals first."""
    adding = [shock for shock in shocks if not shock.multiplies and shock.daily.any()]
    arrivals = processes.get("arrivals")
    coming = [arriving(setting, arrivals, shock) for shock in adding if shock.flow == "arrivals"]
    for added in coming:
        _note_gaps(setting, processes, added)
        yield added
    for shock in adding:
        if shock.flow != "arrivals":
            first_day = int(np.flatnonzero(shock.daily)[0])
            yield _leaving(setting, shock, _expected_residents(setting, coming, first_day))


def arriving(setting: Setting, process: Process | None, shock: Shock) -> AddedPeople:
    """They are like the ordinary arrivals in the chosen places, or else like the residents."""
    own_weights = process.weights if process else None
    weights = setting.placements.diaspora if own_weights is None else own_weights
    lender = setting.labels.lender
    weights, ordinary = weights[lender], (process.per_day if process else setting.sizes)[lender]
    shares = _shares(setting, shock, ordinary * (weights @ shock.places) / weights.sum(axis=1))
    if shock.cohort_mix is not None:
        cube = shares.reshape(setting.labels.shape[0], len(shock.cohort_mix), -1)
        shares = (cube.sum(axis=1, keepdims=True) * shock.cohort_mix[:, None]).ravel()
    if shock.mix is not None:
        shares = shares_by_group(setting, mixed_people(setting, shock, shares))
    borrows = (lender != np.arange(len(lender)))[shock.groups].any()
    if setting.is_live and own_weights is None and shock.places.all() and not borrows:
        return AddedPeople(shock, shares, None)
    return AddedPeople(shock, shares, setting.placements.within(weights, shock.places))


def _leaving(setting: Setting, shock: Shock, residents: Floats) -> AddedPeople:
    """Those who leave or move are like the residents that the chosen places expect by then.

    Nationalities share by the first stock, so that a shock to one never changes another's share.
    """
    nationalities = setting.labels.shape[0]
    shares = _shares(setting, shock, setting.stock @ shock.places.astype(float))
    shares = shares.reshape(nationalities, -1)
    present = (residents @ shock.places * shock.groups).reshape(nationalities, -1)
    known = present.any(axis=1)
    totals = shares.sum(axis=1) / np.where(known, present.sum(axis=1), 1)
    shares[known] = (present * totals[:, None])[known]
    if shock.places.all():
        return AddedPeople(shock, shares.ravel(), None)
    return AddedPeople(shock, shares.ravel(), setting.placements.within(residents, shock.places))


def _expected_residents(setting: Setting, coming: list[AddedPeople], day: int) -> Floats:
    """The first stock and the people whom shocks add up to that day, by group and place."""
    residents = setting.stock.astype(float)
    for added in coming:
        daily, policy = added.shock.daily[: day + 1], added.shock.policy
        placed = 0 * daily if policy is None else policy.on_its_days(daily)
        free = setting.placements.diaspora if added.weights is None else added.weights
        for people, weights in (
            (daily - placed, free),
            (placed, policy.weights if policy else free),
        ):
            if people.any():
                residents += weights * (people.sum() * added.shares / weights.sum(axis=1))[:, None]
    return residents


def _shares(setting: Setting, shock: Shock, ordinary: Floats) -> Floats:
    """Like `ordinary`, or the first stand-in that has anybody.

    If a named nationality has no ordinary people, the named ones share equally.
    """
    chosen = shock.groups.reshape(setting.labels.shape[0], -1)
    by_stock, *rougher = group_mixes(setting, setting.sizes[setting.labels.lender])
    shares = np.zeros(chosen.shape)
    like_all = group_mixes(setting, ordinary)[1]
    pooled = [over_statuses(setting, each) for each in (ordinary, by_stock, like_all)]
    for mix in (ordinary, by_stock, *pooled[:2], like_all, pooled[2], *rougher):
        empty = np.flatnonzero(shares.sum(axis=1) == 0)
        if shock.names_nationalities or len(empty) == len(shares):
            shares[empty] = (mix.reshape(chosen.shape) * chosen)[empty]
    usual = (ordinary.reshape(chosen.shape) * chosen).any(axis=1)
    if shock.names_nationalities and (usual != chosen.any(axis=1)).any():
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    return shares.ravel() / shares.sum()


def _note_gaps(setting: Setting, processes: dict[str, Process], added: AddedPeople) -> None:
    """Say what the scenario does not know about the people who come."""
    arrivals, exits, labels = processes.get("arrivals"), processes.get("exits"), setting.labels
    weights = arrivals.weights if arrivals else None
    by_diaspora = weights is None or weights is setting.placements.diaspora
    policy, daily = added.shock.policy, added.shock.daily
    if by_diaspora and (policy is None or (policy.on_its_days(daily) != daily).any()):
        setting.placements.note_fallbacks(added.shares > 0)
    if exits is not None:
        staying = labels.groups["nationality"][labels.is_outsider & (added.shares > 0)]
        for name in sorted(set(staying) - set(labels.groups["nationality"][exits.rate > 0])):
            setting.inputs.notices.append(
                f"The exits have no rate for {name}, so those whom '{added.shock.name}' brings "
                "stay. `half_life_years`, or a `push_rate` with `diaspora: live`, lets them leave."
            )
