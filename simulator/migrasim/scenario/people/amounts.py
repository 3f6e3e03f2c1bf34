"""A scenario's tables of stocks, rates and weights, read before its labels are settled."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from migrasim.exceptions import Fault, Faults, InputError
from migrasim.model.dimensions import PLACE_MEASURES
from migrasim.scenario.blocks.processes import YEARLY_KEYS
from migrasim.scenario.inputs import Inputs, read_first
from migrasim.scenario.text.document import Document, Key, dotted, value_at
from migrasim.scenario.text.kinds import Block
from migrasim.tables import MissingColumn, Table, TableSource, read_places, read_values
from migrasim.tables.values.labels import folded, names_a_total
from migrasim.tables.values.sexes import sex_of

RATE_KEYS = ("per_day", "pull_rate", "push_rate", "half_life_years")
_RESERVED = (
    *("nationality", "cohort", "place", "count", "date", "replicate", "measure", "value"),
    *("mean", "sd", "q05", "q50", "q95", "agent", "event", "start", "end", "weight", "factor"),
    *RATE_KEYS,
    *PLACE_MEASURES,
)

_HEADERS = {"rate": ("rate", "probability"), "probability": ("probability",)}


@dataclass
class Amounts:
    places: Table | None = None
    stock: list[Table] = field(default_factory=list)
    rates: dict[str, list[Table]] = field(default_factory=dict)
    """By flow. A flow whose rate is one number has no tables; one that is unreadable is absent."""
    weights: list[Table] = field(default_factory=list)
    outcomes: dict[Key, Table] = field(default_factory=dict)
    """The readable tables of `mix` and of `to`, which may name labels that nobody has yet."""
    group_keys: list[str] = field(default_factory=list)
    place_keys: list[str] = field(default_factory=lambda: ["place"])
    has_foundation: bool = True
    """Whether the places and the stock could be read."""


def rate_key(flow: Block) -> str:
    return next(key for key in (*RATE_KEYS, *YEARLY_KEYS) if getattr(flow, key, None) is not None)


def read_amounts(inputs: Inputs, faults: Faults) -> Amounts:
    settings = inputs.settings
    inputs.check_files_exist(faults)
    amounts = Amounts(group_keys=["nationality", "cohort", *_attributes(inputs, faults)])
    if settings.places is not None:
        with faults.gathered():
            amounts.places = inputs.read(("places",), settings.places, read_places)
            unfit = (*_RESERVED, *amounts.group_keys, "name")
            amounts.place_keys += [key for key in amounts.places.frame if key not in unfit]
    stock = _sources(("stock",), settings.stock)
    all_keys = amounts.group_keys + amounts.place_keys
    has_factors = any(getattr(each, "factors", None) for each in settings.processes.values())
    has_since = bool(settings.transitions or settings.joining or has_factors)
    durations = ["stay"] * settings.is_life_course + ["since"] * has_since
    reader = partial(read_values, value="count", keys=all_keys + durations)
    for key, source in stock:
        with faults.gathered():
            amounts.stock.append(inputs.read(key, source, reader))
    amounts.has_foundation = len(amounts.stock) == len(stock) and (
        (amounts.places is None) == (settings.places is None)
    )
    if stock and amounts.has_foundation:
        # A rate by cohort cannot be given to agents who have none, so it is summed over cohorts.
        amounts.group_keys = [
            key for key in amounts.group_keys if any(key in table.frame for table in amounts.stock)
        ]
    for name, block in settings.processes.items():
        if block.yearly_key or name != "moves":
            keys = amounts.group_keys
            if block.yearly_key:
                keys = keys + amounts.place_keys if block.per_year is not None else all_keys
            with faults.gathered():
                amounts.rates[name] = _read_rates(inputs, name, block, keys)
        if isinstance(placement := getattr(block, "placement", None), TableSource):
            with faults.gathered():
                amounts.weights.append(
                    read_weights(inputs, amounts, (*settings.key_of(name), "placement"), placement)
                )
    rates = [table for name in amounts.rates if name != "returns" for table in amounts.rates[name]]
    lacks_since = "since" not in (*all_keys, *durations)
    if amounts.has_foundation and lacks_since and any("since" in each.frame for each in rates):
        # Only now is it known that the stock's `since` matters, and must not be summed over.
        reader = partial(read_values, value="count", keys=[*all_keys, *durations, "since"])
        with faults.gathered():
            amounts.stock = [inputs.read_again(key, source, reader) for key, source in stock]
    _read_outcomes(inputs, amounts, all_keys, faults)
    return amounts


def _read_outcomes(inputs: Inputs, amounts: Amounts, rate_keys: list[str], faults: Faults) -> None:
    """Read the mixes of shocks and of relatives, and the shares of transitions."""
    settings = inputs.settings
    read_mix = partial(read_values, value="weight", keys=amounts.group_keys)
    given: list[tuple[Key, Any, Callable[..., Table]]] = [
        ((name, at, "mix"), each.mix, read_mix)
        for name in ("shocks", "joining")
        for at, each in enumerate(getattr(settings, name))
    ]
    for at, each in enumerate(settings.transitions):
        read = partial(_read_shares, attribute=each.attribute, keys=rate_keys)
        given.append((("transitions", at, "to"), each.to, read))
    for key, source, reader in given:
        if isinstance(source, TableSource):
            with faults.gathered():
                amounts.outcomes[key] = inputs.read(key, source, reader)


def _read_shares(
    source: TableSource, base: Path | None, *, attribute: str, keys: list[str]
) -> Table:
    """Read a table of `share` by `to`, or of `weight`, which is scaled to add up to 1.

    The attribute's own column may be headed `from`. Without a `to`, it holds the outcomes.
    """
    keys = list(dict.fromkeys([*keys, attribute, "from", "to", "year", "stay", "since"]))
    read = partial(read_values, source, keys=keys, additive=False, base=base)
    try:
        table = read_first(("share", "probability", "weight"), read)
    except MissingColumn as error:
        mend = (
            "Give it a column `to` with the outcomes, and `share`. If each outcome has a column, "
        )
        mend += "add `wide: {key: to, columns: [HEADER, ...]}` to its mapping."
        raise InputError(replace(error.faults[0], mend=mend)) from None
    frame = table.frame.rename(columns={"probability": "share"})
    if "to" not in frame:
        frame = frame.rename(columns={attribute: "to"})
    if "to" not in frame or ("from" in frame and attribute in frame):
        mend = f"Give it a column `to` with the new {attribute}, and at most one with the old."
        raise InputError(Fault("Its outcomes are not clear.", table.name, mend=mend))
    frame = frame.rename(columns={"from": attribute})
    if "weight" in frame:
        people = [frame[key] for key in frame if key not in ("to", "weight")] or [
            0 * frame["weight"]
        ]
        weights = frame.pop("weight")
        frame["share"] = (weights / weights.groupby(people).transform("sum")).fillna(0)
    return replace(table, frame=frame)


def read_weights(inputs: Inputs, amounts: Amounts, key: Key, source: TableSource) -> Table:
    reader = partial(read_values, value="weight", keys=amounts.group_keys + amounts.place_keys)
    table = inputs.read(key, source, reader)
    if not any(key in table.frame for key in amounts.place_keys):
        mend = f"Give it one of the columns: {', '.join(amounts.place_keys)}."
        raise inputs.document.error(key, f"{table.name} names no places.", mend)
    return table


def _attributes(inputs: Inputs, faults: Faults) -> list[str]:
    attributes = list(dict.fromkeys(inputs.settings.attributes))
    reserved = (*_RESERVED, *("stay", "year", *YEARLY_KEYS) * inputs.settings.is_life_course)
    reserved += ("since", "to", "share") * bool(inputs.settings.transitions)
    reserved += ("sponsor",) * bool(inputs.settings.joining)
    for name in attributes:
        if name in reserved:
            problem, mend = (
                f"'{name}' has a meaning of its own.",
                "Give the attribute another name.",
            )
            faults.add(inputs.document.fault(("attributes",), problem, mend))
    return [name for name in attributes if name not in reserved]


def _sources(key: Key, given: Any) -> list[tuple[Key, TableSource]]:
    if isinstance(given, list):
        return [((*key, index), source) for index, source in enumerate(given)]
    return [(key, given)] if isinstance(given, TableSource) else []


def _written_out(document: Document, key: Key, given: dict[str, float]) -> Table:
    """Rates that the scenario lists by nationality."""
    faults, lines = Faults(), {}
    for label in value_at(document.data, key):
        if folded(label) in lines:
            faults.add(document.fault((*key, label), f"'{label}' is given twice.", "Keep one."))
        elif names_a_total(label):
            problem = f"'{label}' would count as one more nationality."
            faults.add(document.fault((*key, label), problem, "Remove it."))
        lines[folded(label)] = document.lines.get((*key, label), 0)
    if not given:
        faults.add(document.fault(key, f"'{dotted(key)}' is empty.", "Give a number or a table."))
    faults.raise_any()
    frame = pd.DataFrame({"nationality": list(given), key[-1]: list(given.values())})
    frame.index = pd.Index(lines.values())
    has_lines = all(lines.values()) and not document.was_changed(key)
    return Table(frame, f"'{dotted(key)}' in {document.name}", row_word="line" * has_lines)


def _read_rates(inputs: Inputs, name: str, flow: Block, keys: list[str]) -> list[Table]:
    value = rate_key(flow)
    key, given = (*inputs.settings.key_of(name), value), getattr(flow, value)
    document = inputs.document
    if isinstance(given, dict):
        return [_written_out(document, key, given)]
    if isinstance(given, list) and value != "per_day":
        raise document.error(key, f"'{value}' cannot be fitted from margins.", "Give one table.")
    reader: Callable[..., Table] = partial(
        read_values, value=value, keys=keys, additive=value == "per_day"
    )
    if value in YEARLY_KEYS:
        reader = partial(read_yearly, process=name, key=value, keys=keys)
    faults, tables = Faults(), []
    for table_key, source in _sources(key, given):
        with faults.gathered():
            tables.append(inputs.read(table_key, source, reader))
    faults.raise_any()
    return tables


def read_yearly(
    source: TableSource, base: Path | None, *, process: str, key: str, keys: list[str]
) -> Table:
    """The numbers are headed `rate`, `probability` or `per_year` in the frame."""
    keys = [*keys, "year", *(("origin", "destination") if process == "moves" else ())]
    if key != "per_year":
        further = [each for each in ("stay", "since", "sex") if each not in keys]
        read = partial(read_values, source, keys=[*keys, *further], additive=False, base=base)
        table = read_first(_HEADERS[key], read)
        return table if "sex" in keys or "sex" not in table.frame else _without_sex(table, source)
    if process == "births":  # a count's sex is the child's, and `boys` settles that
        keys = [each for each in keys if each != "sex"]
    headers = (key, process, "count")
    table = read_first(headers, partial(read_values, source, keys=keys, base=base))
    return replace(table, frame=table.frame.rename(columns=dict.fromkeys(headers, key)))


def _without_sex(table: Table, source: TableSource) -> Table:
    """Women's birth rates, given to everybody, would double the births."""
    sexes = table.frame["sex"].unique()
    if len(sexes) > 1 or (sex_of(sexes[0]) and not source.where):
        mend = "Give the stock a column `sex`, and the scenario `attributes: [sex]`."
        raise InputError(Fault("It is by sex, but agents have none.", table.name, mend=mend))
    return replace(table, frame=table.frame.drop(columns="sex"))
