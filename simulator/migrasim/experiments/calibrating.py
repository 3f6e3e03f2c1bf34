"""Fitting a scenario's parameters to observed counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError, listed, notify
from migrasim.experiments.emulation import Posterior, posterior, wave_size
from migrasim.experiments.observations import SIGNED, Observations
from migrasim.experiments.parameters import Evaluator, Experiment, Parameter, Ranges
from migrasim.experiments.running import run_changes
from migrasim.paths import user_path
from migrasim.results.counting import Progress
from migrasim.results.counts import QUANTILES
from migrasim.rules.functions import Rule
from migrasim.rules.scenarios import load_with_rules, without_rules
from migrasim.scenario.loading import Scenario, ScenarioLike
from migrasim.scenario.packing import make_folder
from migrasim.tables import Source, write_table

TABLE_FILES = {"parameters": "parameters.csv", "fit": "fit.csv", "draws": "draws.csv"}
_MOST_PARAMETERS = 8
_FEWEST_REPLICATES = 10
_AFRESH = 4
"""How many times more replicates measure the data's variance at the best point."""
_UNTOLD = 0.7
"""The share of its range that a 90% interval spans if the data say next to nothing."""


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """A scenario fitted to observed counts, as `calibrate` returns it.

    `run` and `compare` take it as the fitted scenario.

    Attributes:
        parameters: Each `parameter`'s posterior `mean`, `sd`, `q05`, `q50` and `q95`.
        fit: The `observed` rows, beside the `mean`, `sd` and quantiles of the fitted scenario.
        draws: Equally likely sets of values, with a column for each parameter.
        values: The fitted values. They are the means, unless those fit badly together.
        ranges: The lowest and highest value that each parameter was allowed.
        undetermined: The parameters that the data cannot tell, or can tell only together.
        notices: What a user should know about the fit.
        scenario: The scenario with the fitted values, and with any rules and their fitted values.

    Examples:
        >>> calibrate("city", {"exits.rate.scale": (0.5, 2)}, "counts.csv").fit  # doctest: +SKIP
    """

    parameters: pd.DataFrame
    fit: pd.DataFrame
    draws: pd.DataFrame
    values: dict[str, float]
    ranges: dict[str, tuple[float, float]]
    undetermined: list[str]
    notices: list[str]
    scenario: Scenario

    def __repr__(self) -> str:
        values = listed(f"{key} = {value:.4g}" for key, value in self.values.items())
        return f"<Calibration of {self.scenario.name}: {values}>"

    def save(self, folder: str | Path) -> Path:
        """Write `parameters.csv`, `fit.csv`, `draws.csv`, and `scenario.yaml` with its tables.

        Args:
            folder: Where to write them. It is made if need be, and no file in it is replaced.

        Returns:
            The path of `scenario.yaml`.

        Examples:
            >>> fitted.save("fitted")  # doctest: +SKIP
        """
        folder = user_path(folder)
        make_folder(folder, list(TABLE_FILES.values()))
        path = self.scenario.save(folder)
        for name, file in TABLE_FILES.items():
            write_table(getattr(self, name), folder / file)
        return path


def calibrate(
    scenario: ScenarioLike,
    vary: Ranges,
    observed: Source,
    output: str | Path | None = None,
    *,
    replicates: int = 50,
    seed: int | None = None,
    rules: Sequence[Rule] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Find the values of some parameters with which a scenario gives the observed counts.

    The inference is Bayesian, with each parameter uniform over its range beforehand. It uses
    history matching and a synthetic likelihood, on runs that share their random draws. A `Notice`
    names any parameter that the data cannot tell, and says if no values fit.

    Args:
        scenario: A scenario, anything that `load_scenario` takes, or what `fit` returns.
        vary: The lowest and highest value of each parameter, by dotted key.
        observed: A path, a table mapping or a DataFrame, with `measure`, `value`, and any of
            `date`, `year` and the keys of `Results.table`. An empty label stands for all.
        output: A folder for what `Calibration.save` writes. By default nothing is written.
        replicates: How many replicates each of the runs has, at least 10.
        seed: The seed of all runs. By default, as the scenario says.
        rules: Rules for all runs, as in `run`. Their parameters may be varied too, as
            `rules.RULE.PARAMETER`.
        workers: How many cores to use. By default, all.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        progress: A function that is called with the replicates done and the total now expected.

    Returns:
        The parameters with their intervals, the fit beside the data, and the fitted scenario.

    Examples:
        >>> observed = pd.DataFrame({"measure": ["arrivals"], "value": [6000]})
        >>> import migrasim
        >>> month = migrasim.load_scenario("colombia", {"days": 30})
        >>> fitted = calibrate(month, {"arrivals.per_day": (0, 900)}, observed, replicates=10)
        >>> round(fitted.values["arrivals.per_day"], -1)
        200.0
    """
    scenario = load_with_rules(scenario, run_changes(None, seed), rules)
    notify(*scenario.notices)
    experiment = Experiment(scenario, vary)
    _check_size(len(experiment.parameters), replicates)
    if scenario.inputs.settings.engine == "central":
        problem = "A central run has no chance, by which a miss of the data could be judged."
        raise InputError(Fault(problem, mend="Set `engine: counts`."))
    observations = Observations(observed, scenario)
    if output is not None:
        make_folder(
            user_path(output), ["scenario.yaml", *scenario.packed.tables, *TABLE_FILES.values()]
        )
    evaluate = Evaluator(experiment, observations.by, None, workers, scheduler, progress)
    found = _posterior(evaluate, observations, replicates)
    simulated = observations.of(evaluate(found.best, replicates))
    calibration = _calibration(experiment, observations, found, simulated)
    notify(*calibration.notices)
    if output is not None:
        calibration.save(output)
    return calibration


def _check_size(parameters: int, replicates: int) -> None:
    if parameters > _MOST_PARAMETERS:
        problem = f"At most {_MOST_PARAMETERS} parameters can be calibrated, not {parameters}."
        raise InputError(Fault(problem, mend="Find those that matter with `sensitivity`."))
    if replicates < _FEWEST_REPLICATES:
        problem = f"With {replicates} replicates, the role of chance cannot be measured."
        raise InputError(Fault(problem, mend=f"Give `replicates={_FEWEST_REPLICATES}` or more."))


def _posterior(evaluate: Evaluator, observations: Observations, replicates: int) -> Posterior:
    """Return the posterior, with counts on the scale on which Poisson's have one variance."""
    count, seed = len(evaluate.experiment.parameters), evaluate.experiment.scenario.seed
    is_net = observations.frame["measure"].isin(SIGNED).to_numpy()
    wave, closing = wave_size(count) * replicates, (_AFRESH + 1) * replicates

    def rooted(values: Floats) -> Floats:
        return np.where(is_net, values, 2 * np.sqrt(np.abs(values) + 3 / 8))  # Anscombe (1948)

    def simulate(point: Floats) -> Floats:
        evaluate.planned = max(evaluate.done // wave + 1, 3) * wave + closing
        return rooted(observations.of(evaluate(point, replicates)))

    def simulate_afresh(point: Floats) -> Floats:
        evaluate.planned = evaluate.done + closing
        return rooted(observations.of(evaluate(point, _AFRESH * replicates, seed ^ 1)))

    values = observations.frame["value"].to_numpy()
    rounding = (rooted(values + 1) - rooted(values)) ** 2 / 12
    rng = np.random.default_rng(seed)
    return posterior(simulate, simulate_afresh, rooted(values), rounding, count, rng)


def _calibration(
    experiment: Experiment, observations: Observations, found: Posterior, simulated: Floats
) -> Calibration:
    """Put the posterior into tables, sentences and a scenario."""
    parameters, values = experiment.parameters, experiment.values(found.best)
    draws = pd.DataFrame({p.key: p.at(found.draws[:, at]) for at, p in enumerate(parameters)})
    undetermined, notices = _undetermined(parameters, found.draws)
    notices += _at_an_end(parameters, found.draws)
    if found.dispersion > 1:
        notices.append(
            "No values fit the data within chance, so the scenario lacks something that shaped "
            f"them. The intervals are widened {np.sqrt(found.dispersion):,.1f} times for that, and "
            "are too narrow even so if the misses follow a pattern."
        )
    if not found.is_settled:
        notices.append(
            "The outcomes change too abruptly with the parameters to be pinned down, so the "
            "intervals are wider than the data allow. Narrow the ranges, or give more replicates."
        )
    stated = listed(f"{key} = {value:.4g}" for key, value in values.items())
    assumptions = [f"Calibrated to {len(observations.frame):,} observed values: {stated}."]
    assumptions = [*without_rules(experiment.scenario).assumptions, *assumptions, *notices]
    fit = observations.frame.rename(columns={"value": "observed"})
    return Calibration(
        parameters=pd.DataFrame({"parameter": list(draws), **_described(draws.to_numpy())}),
        fit=fit.assign(**_described(simulated)),
        draws=draws,
        values=values,
        ranges={each.key: (each.low, each.high) for each in parameters},
        undetermined=undetermined,
        notices=notices,
        scenario=experiment.changed({**values, "assumptions": assumptions}),
    )


def _described(values: Floats) -> dict[str, Floats]:
    """Return each column's mean, standard deviation and quantiles, to seven digits."""
    quantiles = {name: np.quantile(values, share, axis=0) for name, share in QUANTILES.items()}
    columns = {"mean": values.mean(axis=0), "sd": values.std(axis=0, ddof=1), **quantiles}
    return {name: np.char.mod("%.7g", each).astype(float) for name, each in columns.items()}


def _undetermined(parameters: list[Parameter], draws: Floats) -> tuple[list[str], list[str]]:
    """Return the parameters that the data cannot tell, alone or apart, and sentences to say so."""
    spans = np.ptp(np.quantile(draws, [0.05, 0.95], axis=0), axis=0)
    ranks = np.atleast_2d(pd.DataFrame(draws).corr("spearman").to_numpy())
    keys, notices = [], []
    for one, other in combinations(range(len(parameters)), 2):
        if abs(ranks[one, other]) > 0.9 and max(spans[one], spans[other]) > _UNTOLD / 2:
            keys += [parameters[one].key, parameters[other].key]
            notices.append(
                f"The data cannot tell '{keys[-2]}' from '{keys[-1]}': a change in one makes up "
                "for a change in the other. Fix one, or add a measure that only one of them moves."
            )
    for each, span in zip(parameters, spans, strict=True):
        if span > _UNTOLD and each.key not in keys:
            keys.append(each.key)
            notices.append(
                f"The data cannot tell '{each.key}': its interval spans {span:.0%} of its range, "
                "so its fitted value only reflects that range. Add a measure that it moves."
            )
    return list(dict.fromkeys(keys)), notices


def _at_an_end(parameters: list[Parameter], draws: Floats) -> list[str]:
    """Return a sentence for each parameter whose posterior is cut off by an end of its range."""
    notices = []
    for each, shares in zip(parameters, draws.T, strict=True):
        for end, gaps in ((each.low, shares), (each.high, 1 - shares)):
            near, middle, far = np.quantile(gaps, [0.05, 0.5, 0.95])
            if end != 0 and far < _UNTOLD and near < 0.15 * middle:
                notices.append(
                    f"'{each.key}' lies at the end of its range, {end:g}, so a value beyond it "
                    "may fit better. Widen the range."
                )
    return notices
