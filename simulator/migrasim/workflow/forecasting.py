"""Fit, run and report."""

import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from migrasim import viz
from migrasim.exceptions import InputError
from migrasim.experiments.running import simulate
from migrasim.forecast import Forecast, fit
from migrasim.forecast.population import PopulationForecast
from migrasim.forecast.population.editions.runs import VARIANTS_FOLDER, central_results
from migrasim.paths import checksums_in, user_path
from migrasim.results.breakdown import Breakdown, Cohorts
from migrasim.results.opening import Results, open_results
from migrasim.results.suppression import check_least
from migrasim.scenario.bundled import synthetic_note
from migrasim.scenario.loading import Scenario
from migrasim.scenario.text.document import as_text
from migrasim.scenario.text.yaml_text import yaml_text
from migrasim.tables import Source
from migrasim.viz.live.shocks import unlocated
from migrasim.viz.translation import language_named
from migrasim.workflow.folder import BASELINE, REPORT, RESULTS, WORKBOOK, ForecastFolder, outputs_of
from migrasim.workflow.headlines import headlines, variant_headlines
from migrasim.workflow.needs import need_headlines, with_needs
from migrasim.workflow.variants import VariantFolders, write_central

Fitted: TypeAlias = Forecast | PopulationForecast
Stages: TypeAlias = Callable[[str, int, int], None]
"""Is called with the stage, and in a run with the replicates done and their total; else 0 and 0."""
FITTING = "Fitting the history"
ASSUMED_FLOWS = (
    "The data give only net migration, so the numbers of arrivals and exits are assumed, and so is "
    "the effect of multiplying them. A shock that adds a number of people is on firmer ground."
)


@dataclass(frozen=True, eq=False, repr=False)
class Outlook:
    """What `make_forecast` returns. `baseline` is the run without the shocks, if there are any."""

    results: Results
    baseline: Results | None
    folder: Path
    summary: str
    """What the fit assumed, how it did on the history, and the main figures of the run."""
    notices: list[str]
    central: Results | None = None
    """For a forecast of residents, the run with no chance and no errors, which is its headline."""
    variants: dict[str, Results] = field(default_factory=dict)
    """The results of each variant other than the main one, by name. They share its draws."""

    def __repr__(self) -> str:
        return f"<Forecast in {self.folder}>"


def make_forecast(
    folder: str | Path,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    shocks: Sequence[Mapping[str, Any]] = (),
    title: str | None = None,
    synthetic: str | None = None,
    cohorts: Cohorts = None,
    suppress: int | None = None,
    language: str = "en",
    needs: Source | None = None,
    households: Source | None = None,
    headship: Source | None = None,
    institutions: Source | None = None,
    vacancy: float | None = None,
    workers: int | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Stages | None = None,
    **inputs: Any,
) -> Outlook:
    """Fit a history, simulate the forecast, and write its report and workbook.

    The folder gets `scenario.yaml` with its tables, `results.h5`, `forecast.xlsx` and
    `report.html`. With shocks it also gets `baseline.h5`, a run without them. A forecast of
    residents adds `central.h5`, and a folder `variants/NAME` with the runs of each other variant.

    Args:
        folder: Where to write it all.
        replicates: How many possible futures to simulate.
        seed: The seed of the random draws.
        shocks: Shocks as in a scenario, whose effect is reported.
        title: The forecast's name.
        synthetic: If the data are made up, a note to show on every output.
        cohorts: The ages to report, such as "0-5,6-14,15+". A register is counted in them.
        suppress: Hide observed counts under this number in the report and the workbook.
        language: The language of the report and the workbook, such as `de`. See `report`.
        needs: Rates of pupils, people in care and the like. See `analysis.needs`.
        households: Counts of households by `date` and `place`. See `analysis.households`.
        headship: Your own rates of heading a household, in place of the model ones.
        institutions: The rates of living in an institution.
        vacancy: The share of dwellings that are vacant or second homes.
        workers: How many cores to use. By default, all.
        resume: Whether to go on with the same forecast in `folder`, which was interrupted.
        force: Whether to replace an earlier forecast. No file that the user made or changed is.
        progress: A function that is called with the stage, and its replicates done and in all.
        **inputs: The arguments of `fit`, such as `population` and `years`.

    Returns:
        The `results`, any `baseline`, the `folder`, a `summary` as text, and the `notices`. For
        residents, also the `central` run and the results of the `variants`.

    Examples:
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"year": range(2010, 2025), "population": range(900, 1050, 10)})
        >>> made = make_forecast("town", population=counts, years=2, replicates=4)
        >>> made.results.replicates
        4
    """
    check_least(suppress)
    language_named(language)
    outputs = outputs_of(bool(shocks), inputs.get("population") is not None)
    ForecastFolder(user_path(folder), outputs, force, resume)  # before the wait for the fit
    progress = progress or (lambda *_: None)
    if inputs.get("register") is not None and cohorts:
        bands = cohorts.split(",") if isinstance(cohorts, str) else cohorts
        inputs["cohorts"], cohorts = [band.strip() for band in bands], None
    progress(FITTING, 0, 0)
    synthetic = synthetic or synthetic_note(inputs.get("population")) or None
    keys = {"name": title, "synthetic": synthetic, "replicates": replicates, "seed": seed}
    fitted = shocked(amended(fit(**inputs), **keys), shocks)
    own = {
        "needs": needs,
        "households": households,
        "headship": headship,
        "institutions": institutions,
    }
    fitted, inputs = with_needs(fitted, own, vacancy), inputs | own
    options: Any = {"workers": workers, "force": force, "resume": resume, "inputs": inputs}
    return deliver(fitted, user_path(folder), progress, cohorts, suppress, language, **options)


def amended(fitted: Fitted, **keys: Any) -> Fitted:
    """Return the forecast with other values for some keys of its scenario, and of its variants'.

    Its comments stay.
    """
    text = fitted._files.text
    for key, value in keys.items():
        if value is not None:
            lines = yaml_text({key: as_text(value)})
            old = re.search(rf"^{key}:.*\n(?:[ -].*\n)*", text, re.MULTILINE)
            text = text[: old.start()] + lines + text[old.end() :] if old else f"{text}\n{lines}"
    fitted = replace(fitted, _files=replace(fitted._files, text=text), notices=[*fitted.notices])
    if not isinstance(fitted, PopulationForecast):
        return fitted
    title = keys.get("name")
    variants: Any = {
        name: amended(each, **keys | {"name": title and f"{title}, variant {name}"})
        for name, each in fitted.variants.items()
    }
    return replace(fitted, variants=variants)


def shocked(fitted: Fitted, shocks: Sequence[Mapping[str, Any]]) -> Fitted:
    """Return the forecast with these shocks, and with copies of any tables that they name."""
    if not shocks:
        return fitted
    scenario, variants = fitted.scenario, _variants_of(fitted)
    try:
        changed = scenario.changed({"shocks": list(shocks)})
    except InputError as error:
        faults = (unlocated(each, scenario) for each in error.faults)
        located = (replace(each, file=each.file or "`shocks=`") for each in faults)
        raise InputError(*located) from None
    packed = changed.packed
    theirs = {name: table for name, table in packed.tables.items() if name.startswith("shocks-")}
    fitted = amended(fitted, shocks=packed.document("").data["shocks"])
    files = replace(fitted._files, tables=fitted._files.tables | theirs)
    fitted = replace(fitted, _files=files, notices=[*fitted.notices, *changed.notices])
    if not isinstance(fitted, PopulationForecast):
        return fitted
    own: Any = {name: shocked(each, shocks) for name, each in variants.items()}
    return replace(fitted, variants=own)._revised()


def _variants_of(fitted: Fitted) -> dict[str, PopulationForecast]:
    return fitted.variants if isinstance(fitted, PopulationForecast) else {}


def has_assumed_flows(fitted: Fitted) -> bool:
    """Return whether the data gave only the net of arrivals and exits."""
    return isinstance(fitted, PopulationForecast) and fitted._plan.gross_flows.is_assumed


def deliver(
    fitted: Fitted,
    folder: Path,
    progress: Stages,
    cohorts: Cohorts = None,
    suppress: int | None = None,
    language: str = "en",
    *,
    workers: int | None = None,
    force: bool = False,
    resume: bool = False,
    inputs: object = (),
    unshocked: Path | None = None,
) -> Outlook:
    """Save a fitted forecast, run it and write its report and workbook.

    `inputs` name the files that were fitted. `unshocked` are results that serve as the baseline.
    """
    scenario = fitted.scenario
    resolved = scenario.resolved
    Breakdown.of(resolved.labels, resolved.calendar, (), None, cohorts)  # refuses before the run
    is_of_residents = isinstance(fitted, PopulationForecast)
    outputs = outputs_of(bool(resolved.shocks), is_of_residents)
    products = ForecastFolder(folder, outputs, force, resume)
    others = VariantFolders(folder, _variants_of(fitted), force, resume)
    if resume and products.holds(scenario):
        for name in others.unsaved():
            _variants_of(fitted)[name].save(folder / VARIANTS_FOLDER / name)
    else:
        others.clear_former()
        fitted.save(folder, force=force)
    products.begin(checksums_in(inputs))
    others.begin()

    def run(scenario: Scenario, path: Path, stage: str) -> Results:
        return simulate(scenario, path, workers, None, resume, force, partial(progress, stage))

    results, notices = run(scenario, folder / RESULTS, "Simulating"), list(fitted.notices)
    products.written(RESULTS)
    if is_of_residents:
        write_central(scenario, products, notices)
    baseline = None
    if resolved.shocks:
        if unshocked is None:
            run(scenario.without_shocks(), folder / BASELINE, "Simulating without the shocks")
        else:
            shutil.copyfile(unshocked, folder / BASELINE)
        products.written(BASELINE)
        baseline = open_results(folder / BASELINE)
    variants = others.run(run, notices)
    revision = fitted._revision if isinstance(fitted, PopulationForecast) else None
    workbook = partial(viz.workbook, variants=variants, previous=revision)
    options: Any = {"cohorts": cohorts, "suppress": suppress, "language": language}
    for name, write in ((WORKBOOK, workbook), (REPORT, partial(viz.report, variants=variants))):
        progress(f"Writing {name}", 0, 0)
        write(results, folder / name, baseline=baseline, **options)
        products.written(name)
    # A forecast is asked for no trajectories, so it need not explain their absence.
    of_the_run = [each for each in results.notices if not each.startswith("Trajectories")]
    notices += [*scenario.notices, *of_the_run]
    multiplied = {each.flow for each in scenario.inputs.settings.shocks if each.add is None}
    if has_assumed_flows(fitted) and multiplied & {"arrivals", "exits"}:
        notices.append(ASSUMED_FLOWS)
    if suppress:
        notices.append(
            f"Counts under {suppress} are hidden in {REPORT} and {WORKBOOK} only. "
            "The other files hold them all."
        )
    of_the_fit = fitted._summary if isinstance(fitted, PopulationForecast) else fitted.summary()
    parts = [
        "Without the shocks:\n" * bool(baseline) + of_the_fit,
        headlines(results, baseline, cohorts),
        variant_headlines(results, variants, cohorts),
        need_headlines(results, variants),
        revision.summary() if revision else "",
    ]
    central = central_results(results) if is_of_residents else None
    summary, notices = "\n\n".join(filter(None, parts)), list(dict.fromkeys(notices))
    return Outlook(results, baseline, folder, summary, notices, central, variants)
