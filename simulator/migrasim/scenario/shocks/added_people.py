"""Who the people of a shock with `add` are: their groups, and their places."""

from collections.abc import Iterator

import numpy as np

from migrasim.arrays import Floats
from migrasim.model.shocks import AddedPeople, Shock
from migrasim.model.transitions import Process
from migrasim.scenario.people.setting import Setting, group_mixes


def added_people(
    setting: Setting, processes: dict[str, Process], shocks: list[Shock]
) -> Iterator[AddedPeople]:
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
    ordinary = process.per_day if process else setting.sizes
    shares = _shares(setting, shock, ordinary * (weights @ shock.places) / weights.sum(axis=1))
    if shock.cohort_mix is not None:
        cube = shares.reshape(setting.labels.shape[0], len(shock.cohort_mix), -1)
        shares = (cube.sum(axis=1, keepdims=True) * shock.cohort_mix[:, None]).ravel()
    if setting.is_live and own_weights is None and shock.places.all():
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
    by_stock, *rougher = group_mixes(setting, setting.sizes)
    shares = np.zeros(chosen.shape)
    for mix in (ordinary, by_stock, group_mixes(setting, ordinary)[1], *rougher):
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
