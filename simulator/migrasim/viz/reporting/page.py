"""`report`: putting the page together."""

import html
import uuid
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from migrasim.ensemble.pairing import check_pairing
from migrasim.errors import Fault, InputError
from migrasim.paths import user_path
from migrasim.results.opening import Results, open_results
from migrasim.version import __version__
from migrasim.viz.numbers import day, number, some
from migrasim.viz.reporting import answer, assumptions, charts
from migrasim.viz.reporting.answer import Estimate
from migrasim.viz.reporting.figures import Figures
from migrasim.viz.reporting.places import cells_of, place_table

_TOTALS = {
    "arrivals": "Arrivals",
    "exits": "Exits",
    "net": "Net migration",
    "moves_in": "Moves",
    "stock": "Residents at the end",
}


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `report` returns. A notebook shows it."""

    html: str
    places: pd.DataFrame
    """The page's table of places, unrounded. Intervals are in columns such as `arrivals_q05`."""

    def __repr__(self) -> str:
        return f"<Report of {some(len(self.places), 'place')}>"

    def _repr_html_(self) -> str:
        look = "width:100%;height:720px;border:1px solid #ddd"
        return f'<iframe title="Report" style="{look}" srcdoc="{html.escape(self.html)}"></iframe>'

    def save(self, path: str | Path) -> None:
        """Write the page, whole or not at all. It replaces a page of the same name."""
        target = _writable(path)
        draft = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            draft.write_text(self.html, "utf-8")
            draft.replace(target)
        except OSError as error:
            problem = f"The file cannot be written: {error.strerror or error}."
            raise InputError(Fault(problem, str(path))) from None
        finally:
            draft.unlink(missing_ok=True)


def report(
    results: Results | str | Path,
    output: str | Path | None = None,
    *,
    baseline: Results | str | Path | None = None,
    title: str | None = None,
) -> Report:
    """One page on a run, which needs no other file and no network. It is written to any `output`.

    With a `baseline`, such as the same scenario without its shocks, it also gives the difference,
    paired by replicate.

    >>> import migrasim
    >>> report(migrasim.run("austria", replicates=2))
    <Report of 2,433 places>
    """
    if output is not None:
        _writable(output)
    run = _opened(results)
    base = None if baseline is None else _opened(baseline)
    doubts = [] if base is None else _doubts(base, run)
    figures = Figures.of(run)
    before = None if base is None else Figures.of(base)
    effect = None if before is None else figures.less(before)
    places = place_table(run, figures, effect)
    maps = charts.Maps(run, pd.Index(places["place"]))
    parts = _about(run, base, title) | _findings(run, figures, places, maps)
    if base is not None and before is not None and effect is not None:
        parts["effect"] = _effect(run, base, figures, before, effect) | {
            "maps": list(maps.of_effect(effect)),
            "doubts": doubts,
        }
    page = Report(_template().render(parts), places)
    if output is not None:
        page.save(output)
    return page


def _opened(results: Results | str | Path) -> Results:
    if isinstance(results, Results):
        return results
    if not isinstance(results, str | Path):
        problem = f"A report is made from results, not from a {type(results).__name__}."
        raise InputError(Fault(problem, mend="Give what migrasim.run returns, or its file."))
    return open_results(results)


def _writable(path: str | Path) -> Path:
    target = user_path(path)
    if target.suffix.lower() not in (".html", ".htm"):
        problem = "A report is a web page. End its name with .html; a browser can print it as PDF."
    elif not target.parent.is_dir():
        problem = f"There is no folder {target.parent}. Make it first."
    elif target.is_dir():
        problem = "This is a folder. Name a file."
    else:
        return target.resolve()
    raise InputError(Fault(problem, str(path)))


def _doubts(base: Results, run: Results) -> list[str]:
    """Why the runs may not be paired. Both the maker and the reader are told."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_pairing(base, run, by_date=True)
    for each in caught:
        warnings.warn(each.message, stacklevel=3)
    return [str(each.message) for each in caught]


def _about(run: Results, base: Results | None, title: str | None) -> dict[str, Any]:
    synthetic = [run.synthetic]
    if base is not None and base.synthetic and not run.synthetic:
        synthetic = [f"In the baseline: {base.synthetic}"]
    return {
        "title": title or run.name,
        "description": run.file.manifest.description,
        "period": day(run.start) + f" to {day(run.end)}" * (run.days > 1),
        "synthetic": " ".join(synthetic),
        "assumptions": assumptions.assumptions(run),
        "notices": run.notices,
        "scenario": run.file.packed().text,
        "making": (
            f"Scenario “{run.name}”: {some(run.replicates, 'run')} with seed {run.seed}, simulated "
            f"by migrasim {run.file.manifest.migrasim_version}. Report by migrasim {__version__}."
        ),
    }


def _findings(
    run: Results, figures: Figures, places: pd.DataFrame, maps: charts.Maps
) -> dict[str, Any]:
    return {
        "headline": answer.headline(run, figures),
        "totals": [
            (_TOTALS[name], Estimate.of(figures.total(name)), name == "net")
            for name in _shown_totals(figures.flows)
        ],
        "highlights": answer.highlights(run, figures),
        "coverage": answer.coverage(run, figures),
        "has_intervals": figures.replicates > 1,
        "maps": list(maps.of_run(figures, places)),
        "over_time": list(charts.over_time(run, figures)),
        "by_group": list(charts.by_group(run, figures)),
        "table": cells_of(places, figures.leading),
    }


def _effect(
    run: Results, base: Results, figures: Figures, before: Figures, effect: Figures
) -> dict[str, Any]:
    ours, theirs = assumptions.shocks(run), assumptions.shocks(base)
    added = {name: text for name, text in ours.items() if theirs.get(name) != text}
    dropped = {name: text for name, text in theirs.items() if ours.get(name) != text}
    others = assumptions.other_differences(run, base)
    # The difference is a shock's doing only if nothing else differs.
    is_shock = bool(added) and not dropped and not others
    plural = "s" * (len(added) > 1)
    cause = f"With the shock{plural}" if is_shock else "Compared with the baseline"
    sides = (before, figures, effect)
    return {
        "title": f"Effect of the shock{plural}" if is_shock else "Against the baseline",
        "sentence": answer.effect_sentence(effect, cause),
        "highlights": answer.effect_highlights(run, effect),
        "baseline": base.name,
        "added": added,
        "dropped": dropped,
        "others": others,
        "totals": [
            (_TOTALS[name], [Estimate.of(each.total(name)[: effect.replicates]) for each in sides])
            for name in _shown_totals([*figures.flows, *before.flows])
        ],
        "charts": list(charts.of_effect(run, figures, before, effect)),
    }


def _shown_totals(flows: list[str]) -> list[str]:
    shown = {*flows, "stock", *(["net"] * ({"arrivals", "exits"} <= set(flows)))}
    return [name for name in _TOTALS if name in shown]


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template("page.html", globals={"number": number})
