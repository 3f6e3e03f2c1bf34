"""`report`: putting the page together."""

import html
from dataclasses import dataclass
from pathlib import Path

import jinja2
import pandas as pd
from markupsafe import Markup

from migrasim.exceptions import Fault, InputError
from migrasim.paths import user_path
from migrasim.results.age_ranges import Cohorts
from migrasim.results.breakdown import Where
from migrasim.tables.writing import check_target, replacing
from migrasim.viz.numbers import some
from migrasim.viz.reporting.about import About, pairing_doubts
from migrasim.viz.reporting.counts.budget import wishes
from migrasim.viz.reporting.counts.gathering import Gatherer
from migrasim.viz.reporting.counts.scope import Run, Scope
from migrasim.viz.reporting.embedding import embedded
from migrasim.viz.reporting.places import place_split, place_table, plain_rows

_WEB = Path(__file__).parent / "web"
_SCRIPTS = (
    *("data", "words", "choice", "controls", "answer"),
    *("series", "bars", "pyramid", "map", "table", "main"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `report` returns. A notebook shows it."""

    html: str
    places: pd.DataFrame
    """A table of the places, unrounded. Intervals are in columns such as `arrivals_q05`."""

    def __repr__(self) -> str:
        return f"<Report of {some(len(self.places), 'place')}>"

    def _repr_html_(self) -> str:
        look = "width:100%;height:720px;border:1px solid #ddd"
        return f'<iframe title="Report" style="{look}" srcdoc="{html.escape(self.html)}"></iframe>'

    def save(self, path: str | Path) -> None:
        """Write the page, whole or not at all. It replaces a page of the same name."""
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
) -> Report:
    """A page to explore a run in, with no other file and no network. It is written to any `output`.

    With a `baseline`, such as the same scenario without its shocks, it leads with the difference,
    paired by replicate. `where` and `cohorts` are those of `Results.table`. `suppress` hides the
    observed counts under that number.

    >>> import migrasim
    >>> report(migrasim.run("austria", replicates=2))
    <Report of 2,433 places>
    """
    if output is not None:
        _writable(output)
    scope = Scope(results, baseline, where, cohorts, suppress)
    doubts = pairing_doubts(scope)
    gatherer = Gatherer(scope)
    wished, by_place = wishes(gatherer), place_split(scope)
    found = gatherer.layers([by_place, *(wish.split for wish in wished)])
    about = About(gatherer, doubts, title)
    places = place_table(gatherer, found[by_place])
    text = _template().render(
        about=about,
        data=embedded(gatherer, about, wished, found),
        plain=plain_rows(places, about, scope.years[-1]),
        # A scenario's text may hold counts.
        scenario="" if scope.least else scope.run.file.packed().text,
        style=_source("page.css"),
        library=_source("d3.min.js"),
        script=Markup("\n").join(_source(f"{name}.js") for name in _SCRIPTS),
    )
    page = Report(text, places)
    if output is not None:
        page.save(output)
    return page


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
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("page.html")
