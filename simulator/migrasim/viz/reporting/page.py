"""Put the explorer together, and the table of places that comes with it."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup

from migrasim.exceptions import Fault, InputError
from migrasim.forecast.population.editions.runs import variants_in
from migrasim.paths import user_path
from migrasim.results.breakdown import Cohorts, Where
from migrasim.tables.writing import check_target, replacing
from migrasim.viz.geography import geography_of
from migrasim.viz.numbers import number, some
from migrasim.viz.reporting.about import About, pairing_warnings
from migrasim.viz.reporting.counts.aggregation import Aggregator
from migrasim.viz.reporting.counts.budget import cube_requests
from migrasim.viz.reporting.counts.cubes import START, Cube, CubeSpec
from migrasim.viz.reporting.counts.scope import Run, Scope
from migrasim.viz.reporting.embedding import page_data_of
from migrasim.viz.translation import current_language, in_language, tr

_WEB = Path(__file__).parent / "web"
_SCRIPTS = (
    *("data", "words", "frames", "downloads", "choice", "controls", "answer"),
    *("series", "bars", "pyramid", "map", "comparison", "variants", "needs", "table", "main"),
)
_TAKEN = ("start", "stock", "change", "change_per_1000", "effect")


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The explorer and its table of places, as `report` returns them. A notebook shows it."""

    html: str
    places: pd.DataFrame
    """A table of the places, unrounded. Intervals are in columns such as `arrivals_q05`."""

    def __repr__(self) -> str:
        return f"<Report of {some(len(self.places), 'place')}>"

    def _repr_html_(self) -> str:
        look = "width:100%;height:720px;border:1px solid #ddd"
        return f'<iframe title="Report" style="{look}" srcdoc="{html.escape(self.html)}"></iframe>'

    def save(self, path: str | Path) -> None:
        """Write the page, whole or not at all. It replaces a page of the same name.

        Args:
            path: The file to write, whose name ends with `.html`.

        Examples:
            >>> import migrasim
            >>> results = migrasim.run("austria", replicates=2)
            >>> migrasim.viz.report(results, where={"state": "Tyrol"}).save("tyrol.html")
        """
        with replacing(_writable(path)) as draft:
            draft.write_text(self.html, "utf-8")


def report(
    results: Run,
    output: str | Path | None = None,
    *,
    baseline: Run | None = None,
    title: str | None = None,
    where: Where | None = None,
    cohorts: Cohorts = None,
    suppress: int | None = None,
    language: str = "en",
    variants: Mapping[str, Run] | None = None,
) -> Report:
    """Make the explorer: a web page about a run, which needs no other file and no network.

    Args:
        results: What `migrasim.run` returns, or its file.
        output: The `.html` file to write. Without it nothing is written.
        baseline: A run to compare with, such as the same scenario without its shocks. The
            difference is worked out within each replicate.
        title: The heading. The default is the scenario's name.
        where: Count only these people, as in `{"nationality": "Syria"}`. See `Results.table`.
        cohorts: Ranges of age to count in, as in `"0-5,6-14,15+"`. See `Results.table`.
        suppress: Hide observed counts under this number, and figures that would give one back.
        language: `en`, or `de` for German. A region, as in `de-AT`, sets how numbers and dates
            are written.
        variants: The results of a forecast's other variants, by name. If `results` is a forecast's
            folder, the default is those in it.

    Returns:
        A `Report`, with the page as `html` and a table of `places`.

    Examples:
        >>> import migrasim
        >>> migrasim.viz.report(migrasim.run("austria", replicates=2))
        <Report of 2,433 places>
    """
    if output is not None:
        _writable(output)
    with in_language(language):
        scope = Scope(results, baseline, where, cohorts, suppress)
        if variants is None and isinstance(results, str | Path):
            variants = variants_in(user_path(results))
        others = {name: scope.of_variant(each) for name, each in (variants or {}).items()}
        page = _rendered(scope, others, pairing_warnings(scope), title)
    if output is not None:
        page.save(output)
    return page


def _rendered(
    scope: Scope, variants: Mapping[str, Scope], cautions: list[str], title: str | None
) -> Report:
    aggregator = Aggregator(scope)
    requests, by_place = cube_requests(aggregator), place_spec(scope)
    found = aggregator.cubes([by_place, *(request.spec for request in requests)])
    about = About(aggregator, cautions, title)
    places = place_table(aggregator, found[by_place])
    text = _template().render(
        about=about,
        language=current_language(),
        data=page_data_of(aggregator, about, requests, found, variants),
        plain=plain_rows(places, about, scope.years[-1]),
        # A scenario's text may hold counts.
        scenario="" if scope.threshold else scope.run.file.packed().text,
        style=_source("page.css"),
        library=_source("d3.min.js"),
        script=Markup("\n").join(_source(f"{name}.js") for name in _SCRIPTS),
    )
    return Report(text, places)


def _writable(path: str | Path) -> Path:
    target = user_path(path)
    if target.suffix.lower() not in (".html", ".htm"):
        problem = "A report is a web page, which a browser can print as PDF."
        mend = "End its name with .html, or for a workbook with .xlsx."
        raise InputError(Fault(problem, str(path), mend=mend))
    check_target(target)
    return target


def _source(name: str) -> Markup:
    return Markup((_WEB / name).read_text("utf-8"))


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_WEB),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.globals["tr"] = tr
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("page.html")


def place_spec(scope: Scope) -> CubeSpec:
    return CubeSpec(scope.classes(place=True), scope.measures, scope.years[-1:], scope.replicates)


def place_table(aggregator: Aggregator, cubes: list[Cube]) -> pd.DataFrame:
    """Return a row for each place, largest first, with intervals in `_q05` and `_q95` columns."""
    scope, run = aggregator.scope, cubes[0]
    taken = {key: f"place_{key}" for key in (*_TAKEN, *scope.measures)}
    table = scope.places[list(scope.regions)].rename(columns=taken)
    table.insert(0, "name", scope.names)
    start = aggregator.observed.start(run.spec.classes).figures("stock")[0, 0]
    table["start"] = start if scope.threshold else start.astype(np.int64)
    flows = [name for at, name in enumerate(scope.measures) if at and run.sums[at].any()]
    flows = [name for name in flows if name != "net_ageing" or scope.where]
    parts = {name: run.figures(name)[:, 0] for name in (*flows, "stock")}
    if flows:
        parts["change"] = parts["stock"] - start
        inhabitants = geography_of(scope.run).populations.reindex(table.index)
        if (inhabitants > 0).any():
            thousands = inhabitants.where(inhabitants > 0).to_numpy() / 1000
            parts["change_per_1000"] = parts["change"] / thousands
    if len(cubes) > 1:
        parts["effect"] = cubes[1].figures("stock")[:, 0]
    ends = ("", "_q05", "_q95") if scope.replicates > 1 else ("",)
    for name, figures in parts.items():
        for end, values in zip(ends, figures, strict=False):
            table[name + end] = values
    return table.sort_values([*flows, "stock"][0], ascending=False, kind="stable").reset_index()


def plain_rows(table: pd.DataFrame, about: About, last_day: int) -> list[list[str]]:
    """Return the table for readers without scripts, as texts: a header and a row for each place."""
    columns = {
        tr("place").capitalize(): list(table["name"]),
        about.label_of(START): list(map(number, table["start"])),
    }
    for name, title in (("stock", about.label_of(last_day)), ("effect", tr("Effect"))):
        if name in table:
            columns[title + " " * (title in columns)] = list(map(number, table[name]))
        if f"{name}_q05" in table:
            ends = zip(table[f"{name}_q05"], table[f"{name}_q95"], strict=True)
            title = tr("90% interval") if name == "stock" else tr("Its 90% interval")
            columns[title] = [
                tr("{low} to {high}", low=number(low), high=number(high)) for low, high in ends
            ]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]
