"""A run in a few lines of text."""

import textwrap

import numpy as np

from migrasim.model.processes import transitions_in
from migrasim.results.counts import Counts
from migrasim.results.file_reader import ResultsFile
from migrasim.results.manifest import Manifest

_MOST_NATIONALITIES = 10
_TITLES = {"arrivals": "Arrivals", "exits": "Exits", "net": "Net", "moves_in": "Moves"}
_TITLES_IF_ANY = {
    "births": "Births",
    "deaths": "Deaths",
    "naturalised_in": "Naturalisations",
    "turned_away": "Turned away",
    "returns": "Returns, among arrivals",
    "joined": "Relatives, among arrivals",
}


def summary_text(file: ResultsFile, by_nationality: Counts) -> str:
    """Return the run's heading, its totals, its flows by nationality and a caveat."""
    manifest = file.manifest
    paragraphs = [
        _heading(file),
        _totals(manifest, by_nationality),
        _nationalities(by_nationality) if len(by_nationality.cells) > 1 else "",
        textwrap.fill(_caveat(manifest), 80),
        textwrap.fill(f"Synthetic input. {manifest.synthetic}", 80) if manifest.synthetic else "",
    ]
    return "\n\n".join(filter(None, paragraphs))


def _heading(file: ResultsFile) -> str:
    manifest, labels, people = file.manifest, file.labels, file.first_stock.sum()
    return (
        f"{manifest.name}: {_some(manifest.replicates, 'replicate')} of "
        f"{_some(manifest.days, 'day')}, {manifest.start} to {file.calendar.end}, "
        f"seed {manifest.seed}\n"
        f"{people:,} people at the start; "
        f"{_some(labels.shape[0], 'nationality', 'nationalities')}, "
        f"{_some(labels.shape[1], 'cohort')}, {_some(len(labels.places), 'place')}"
    )


def _totals(manifest: Manifest, counts: Counts) -> str:
    rows = [["", "mean", "90% interval", "per day"]]
    further = {measure: title for measure, title in _TITLES_IF_ANY.items() if _any(counts, measure)}
    further |= {
        f"{name}_in": name.replace("_", " ").capitalize()
        for name in transitions_in(counts.measures)
    }
    for measure, title in (_TITLES | further | {"stock": "Stock at the end"}).items():
        if measure in counts.measures:
            totals = counts.of(measure).sum(axis=1)
            low, high = np.quantile(totals, [0.05, 0.95])
            interval = f"{low:,.0f} to {high:,.0f}" if len(totals) > 1 else "-"
            per_day = "" if measure == "stock" else f"{totals.mean() / manifest.days:,.1f}"
            rows.append([title, f"{totals.mean():,.0f}", interval, per_day])
    return aligned(rows)


def _nationalities(counts: Counts) -> str:
    """Return a text table of the mean flows and stock of the nationalities with most arrivals."""
    vital = [each for each in ("births", "deaths") if _any(counts, each)]
    columns = {measure: counts.of(measure) for measure in ("arrivals", "exits", "net", *vital)}
    if _any(counts, "naturalised_in"):
        columns["naturalised"] = counts.of("naturalised_in") - counts.of("naturalised_out")
    columns["stock"] = counts.of("stock")
    means = np.array([values.mean(axis=0) for values in columns.values()])
    order = np.lexsort([-means[-1], -means[0]])
    shown, rest = order[:_MOST_NATIONALITIES], order[_MOST_NATIONALITIES:]
    named = [(counts.cells["nationality"].iloc[at], means[:, at]) for at in shown]
    if len(rest):
        named.append((f"({len(rest)} more)", means[:, rest].sum(axis=1)))
    rows = [[name, *(f"{mean:,.0f}" for mean in each)] for name, each in named]
    return aligned([["Mean by nationality", *columns], *rows])


def _any(counts: Counts, measure: str) -> bool:
    return measure in counts.measures and bool(counts.of(measure).any())


def _caveat(manifest: Manifest) -> str:
    if manifest.is_central:
        return "This is the central run: expected values, with no chance and no errors."
    if manifest.replicates < 20:
        return "So few replicates say little about the spread; 100 or more give steady intervals."
    if manifest.has_uncertainty:
        return "The intervals cover chance and the scenario's uncertainty about its rates."
    return (
        "The intervals cover chance alone, with the rates taken as known. Real outcomes vary "
        "more; `migrasim fit` learns by how much."
    )


def _some(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def aligned(rows: list[list[str]]) -> str:
    """Return rows of cells as a text table, with the first column left and the others right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "   ".join([title.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
        for title, *cells in rows
    )
