"""A motif analysis as text: a summary to read, and a `moves:` block to paste into a scenario."""

import json
import math
from collections.abc import Mapping, Sequence
from textwrap import indent

import numpy as np
import pandas as pd

from migrasim.analysis.mobility.histories import people_text

Fit = tuple[pd.DataFrame, float]  # a profile and a return rate
MOTIFS_SHOWN = 10
PLACES_SHOWN = 5
LONGEST_NAME = 30
FORMATS = {
    **dict.fromkeys(["people", "moves", "departures", "person_years"], ",.0f"),
    **dict.fromkeys(["observed", "modelled", "share", "never_moved"], ".2%"),
    **dict.fromkeys(["rate", "per_year", "return_rate", "low", "high", "gini"], ".4f"),
    **dict.fromkeys(["moves_per_person", "probability_of_moving"], ".4f"),
    "squared_error": ".2e",
    "log_likelihood": ",.1f",
}


def heading(description: str, overview: pd.DataFrame, dropped: int) -> str:
    """Write the summary's opening lines: the source, and the numbers of people and moves."""
    total = next(overview.itertuples())
    more = f" ({dropped:,} more dropped)" if dropped else ""
    return (
        f"{description}\n"
        f"{people_text(total.people)}{more}, of whom {total.never_moved:.1%} never moved\n"
        f"Moves: {total.moves:,} ({total.onward:,} onward, {total.returns:,} back), "
        f"{total.moves_per_person:.4f} a person"
    )


def motifs(every: pd.DataFrame) -> str:
    """Write the section on the commonest motifs."""
    shown = every.head(MOTIFS_SHOWN)[["motif", "people", "observed", "modelled"]]
    names = [m if len(m) <= LONGEST_NAME else f"{m[:LONGEST_NAME]}..." for m in shown["motif"]]
    return _section(f"Motifs{_cut(len(shown), len(every), 'commonest')}", shown.assign(motif=names))


def classes(profile: pd.DataFrame, top_shares: pd.DataFrame, gini: float, years: float) -> str:
    """Write the section on the mobility classes and their inequality."""
    table = profile.assign(per_year=profile["rate"] / years)
    table.insert(0, "class", range(1, len(table) + 1))
    held = top_shares.set_index("share_of_people")["share_of_rate"]
    return (
        _section(f"Mobility classes (rate: moves in {years:.3g} years)", table)
        + f"\n  Gini {gini:.4f}. The most mobile 5% hold {held[0.05]:.1%} of the rate, "
        f"and the most mobile 25% hold {held[0.25]:.1%}."
    )


def returns(models: pd.DataFrame | None) -> str:
    """Write the section on the return rate. `models` is None where it is unknown."""
    if models is None:
        return "Return rate\n  Unknown: nobody chose between a return and a new place."
    return _section("Return rate (low to high: 95% bootstrap interval)", models)


def places(every: pd.DataFrame) -> str:
    """Write the section on the places with the most person-years."""
    shown = every.drop(columns="returns").nlargest(PLACES_SHOWN, "person_years")
    return _section(f"Places{_cut(len(shown), len(every), 'largest')}", shown)


def subgroups(overviews: Mapping[str, pd.DataFrame], models: Sequence[pd.DataFrame]) -> str:
    """Write the section that sets the subgroups' main figures side by side."""
    table = pd.concat(overviews.values(), ignore_index=True)
    table.insert(0, "subgroup", list(overviews))
    intervals = [each.loc[0, ["low", "high"]] for each in models]
    table[["low", "high"]] = np.array(intervals, float)
    text = _section("Subgroups", table.drop(columns=["moves", "returns", "onward"]))
    caution = "\n  Gini depends on the classes found: compare it where their numbers are equal."
    return text + caution * (table["classes"].nunique() > 1)


def _cut(shown: int, of: int, which: str) -> str:
    return f" (the {shown} {which} of {of:,})" if shown < of else ""


def _section(title: str, table: pd.DataFrame) -> str:
    """Lay out a table under a title, with its first column to the left and the others right."""
    columns = []
    for position, (name, values) in enumerate(table.items()):
        style = FORMATS.get(str(name), "")
        cells = ["-" if pd.isna(value) else format(value, style) for value in values]
        cells.insert(0, str(name).replace("_", " "))
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if position else cell.ljust(width) for cell in cells])
    return "\n  ".join([title, *("  ".join(row) for row in zip(*columns, strict=True))])


def moves_block(
    source: str, years: float, whole: Fit, groups: Sequence[tuple[Mapping[str, list[str]], Fit]]
) -> str:
    """Write the fits of the whole population and of its groups as a scenario's `moves:` block."""
    lines = [
        f"# Fitted to {' '.join(source.splitlines())}.",
        "moves:",
        indent(_parameters(*whole, "return_rate: 0  # unknown: no later move was seen"), "  "),
        f"  per_years: {years:.6g}",
        "  destination: {model: uniform}  # not fitted: name your own",
    ]
    # No agent of a scenario has a blank label, so such people count in the whole only.
    labelled = [(where, group) for where, group in groups if all(map(all, where.values()))]
    lines += ["  groups:"] if labelled else []
    for where, group in labelled:
        lines.append(f"    - where: {json.dumps(where, ensure_ascii=False)}")
        lines.append(indent(_parameters(*group, "# No later move was seen."), " " * 6))
    return "\n".join(lines) + "\n"


def _parameters(profile: pd.DataFrame, return_rate: float, without_return_rate: str) -> str:
    """Write a profile and a return rate as YAML, with shares that add up to exactly 1."""
    shares = profile["share"].to_numpy().round(8)
    shares[shares.argmax()] += 1 - shares.sum()
    rows = [
        f"  - {{share: {_decimal(share)}, rate: {_decimal(rate)}}}"
        for share, rate in zip(shares, profile["rate"], strict=True)
    ]
    known = not math.isnan(return_rate)
    returning = f"return_rate: {_decimal(return_rate)}" if known else without_return_rate
    return "\n".join(["profile:", *rows, returning])


def _decimal(number: float) -> str:
    return np.format_float_positional(number, precision=8, trim="-")
