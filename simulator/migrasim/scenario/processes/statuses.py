"""Changes of nationality or of an attribute, and the clock that a rate's `since` reads."""

from dataclasses import replace

import numpy as np

from migrasim.arrays import Bools, Floats
from migrasim.exceptions import Fault, InputError, listed
from migrasim.limits import require_memory
from migrasim.model.rates import STRATUM, Layer
from migrasim.model.transitions import Distribution, Hazard
from migrasim.scenario.blocks.processes import ProcessBlock
from migrasim.scenario.blocks.statuses import Joining, Naturalisations, StatusChange
from migrasim.scenario.people.naming import known_label
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.hazards import resident_hazard, stated
from migrasim.scenario.processes.schedules import schedule_of
from migrasim.tables import Table, TableSource


def change_hazard(setting: Setting, name: str, block: StatusChange | Naturalisations) -> Hazard:
    """Return the hazard of taking a new label, with the competing outcomes as its distribution.

    Only those are at risk who have one of the labels `from`, and whom some outcome would change.
    """
    strata, key = setting.strata, setting.inputs.settings.key_of(name)
    labels, own = setting.labels.dimensions[block.attribute], np.arange(len(setting.strata))
    with setting.inputs.document.locating((*key, "to")):
        shares, row = _shares(setting, name, block)
    becomes = np.stack([strata.changed(**{block.attribute: label}) for label in labels], axis=1)
    rows = row.values[row.code(STRATUM, len(strata))].astype(np.int64)
    rows *= has_origin(setting, block)[:, None, None, None, None]
    # A row of outcomes for each stratum and set of shares; the first set is that of no change.
    pairs, inverse = np.unique(
        own[:, None] * len(shares) + rows.reshape(len(own), -1), return_inverse=True
    )
    stratum, chosen = np.divmod(pairs, len(shares))
    require_memory(8 * len(pairs) * len(own), f"The outcomes of '{name}'")
    weights, each = np.zeros((len(pairs), len(own))), np.arange(len(pairs))
    weights[each[:, None], becomes[stratum]] = shares[chosen]
    # An outcome that changes nothing is no event, so it comes off the rate.
    stays = np.where(chosen == 0, 1, weights[each, stratum])
    weights[each, stratum] = stays == 1
    weights /= weights.sum(axis=1, keepdims=True)
    rows = inverse.reshape(rows.shape)
    row = replace(row, values=rows * 1.0, codes=row.codes | {STRATUM: own})
    at_risk = Layer.along((stays[rows] < 1).any(axis=(1, 2, 3, 4)), {STRATUM: own})
    rate = stated(setting, name, block).layer
    if block.per_year is None:
        rate = rate.times(replace(row, values=1 - stays[rows]))
    return replace(
        resident_hazard(setting, block, rate, at_risk), outcomes=Distribution(weights, row)
    )


def has_origin(setting: Setting, block: StatusChange | Naturalisations) -> Bools:
    """Mark the strata with one of the labels `from`, or whose nationality is `like` one."""
    column = setting.strata.frame[block.attribute]
    if block.origins is None:
        return np.ones(len(column), bool)
    origins = [known_label(each, block.attribute, setting.labels) for each in block.origins]
    if block.attribute == "nationality":
        origins += [new for new, lender in setting.labels.like.items() if lender in origins]
    return column.isin(origins).to_numpy()


def _shares(
    setting: Setting, name: str, block: StatusChange | Naturalisations
) -> tuple[Floats, Layer]:
    """Return rows of shares over the attribute's labels, and the layer that picks a person's row.

    The first row is all zero, and stands for those who have no shares.
    """
    labels = setting.labels.dimensions[block.attribute]

    def position(label: str) -> int:
        advice = "If nobody has it yet, list it under `new_nationalities`."
        return labels.index(known_label(label, block.attribute, setting.labels, advice))

    if not isinstance(block.to, TableSource):
        shares = np.zeros((2, len(labels)))
        for label, share in ({block.to: 1.0} if isinstance(block.to, str) else block.to).items():
            shares[1, position(label)] += share
        return shares / shares.sum(), Layer.along(1, {})
    table = setting.amounts.outcomes.get((*setting.inputs.settings.key_of(name), "to"))
    if table is None:
        raise InputError()  # it could not be read, which is reported already
    positions = {label: position(label) for label in table.frame["to"].unique()}
    outcomes = len(labels), table.frame["to"].map(positions).to_numpy(np.int64)
    schedule = schedule_of(setting, table, "share", False, outcomes)
    _check_sums(table, schedule.layer.values)
    assert schedule.destinations is not None
    every = np.vstack([np.zeros(len(labels)), schedule.destinations.reshape(-1, len(labels))])
    shares, row = np.unique(every, axis=0, return_inverse=True)
    rows = row.ravel()[1:].reshape(schedule.layer.values.shape) * 1.0
    shares[1:] /= shares[1:].sum(axis=1, keepdims=True)
    return shares, replace(schedule.layer, values=rows, at_year_end=block.age_at == "year_end")


def _check_sums(table: Table, sums: Floats) -> None:
    """Refuse a table whose shares do not add up to 1 for all people whom it names."""
    if len(wrong := sums[np.abs(sums - 1) > 0.011]):
        frame, problem = table.frame, f"Some people's shares add up to {wrong[0]:.4g}."
        keys = [key for key in frame if key not in ("to", "share")]
        totals = frame.groupby(keys)["share"].transform("sum") if keys else frame["share"] * 0
        mend = "Give a row for each outcome, and make them add to 1."
        mend += " For percentages, add `scale: 0.01` to its mapping." * bool(wrong[0] > 90)
        raise InputError(table.fault((totals - 1).abs().idxmax(), problem, mend))


def clock_of(setting: Setting, name: str, block: ProcessBlock, hazard: Hazard) -> str | None:
    """Return the attribute whose last change a process's `since` counts from, if it has a `since`.

    Of the attributes that can change, those that its tables or sponsors name come first, and then
    the one that it changes itself. A nationality comes last.
    """
    if hazard.rate.since is None and (hazard.outcomes is None or hazard.outcomes.row.since is None):
        return None
    inputs, statuses = setting.inputs, setting.inputs.settings.statuses
    key = inputs.settings.key_of(name)
    _note_unknown_since(setting, name, hazard)
    named = {
        column
        for at, table in inputs.tables.items()
        if at[: len(key)] == key
        for column in table.frame
    }
    named |= set(block.sponsors) if isinstance(block, Joining) else set()
    options = [each for each in statuses if each in named]
    if isinstance(block, StatusChange) and (block.attribute in options or not options):
        return block.attribute
    options = options or statuses or ["nationality"]
    if len(options) > 1 and "status" not in options:
        problem = f"Its `since` could count from a change of any of {listed(options)}."
        raise InputError(Fault(problem, mend="Give its table a column for just one of them."))
    return "status" if "status" in options else options[0]


def _note_unknown_since(setting: Setting, name: str, hazard: Hazard) -> None:
    """Say so if some of the first residents are at risk, and their time in a status is unknown."""
    is_stated = any({"since", "stay"} & set(table.frame) for table in setting.amounts.stock)
    has_people = setting.sizes[setting.strata.group_of].any(axis=1)
    if not is_stated and (has_people & hazard.eligible.anywhere(len(setting.strata))).any():
        setting.inputs.notices.append(
            f"The stock has no `since` or `stay`, so for '{name}' its people all count as having "
            "the longest `since`. To say how long they have had their status, add that column."
        )
