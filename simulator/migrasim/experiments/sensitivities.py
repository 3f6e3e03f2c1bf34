"""Ranking parameters by how much of an outcome's variance they cause: Sobol' indices."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError, notify
from migrasim.experiments.parameters import Evaluator, Experiment, Ranges
from migrasim.experiments.running import run_changes
from migrasim.results.breakdown import Where, age_as_cohort
from migrasim.results.counting import Progress
from migrasim.rules.functions import Rule
from migrasim.rules.scenarios import load_with_rules
from migrasim.scenario.loading import ScenarioLike

_RESAMPLES = 999
_MOST_NOISE = 0.05


def sensitivity(
    scenario: ScenarioLike,
    vary: Ranges,
    *,
    measure: str = "stock",
    where: Where | None = None,
    samples: int = 128,
    replicates: int = 4,
    seed: int | None = None,
    rules: Sequence[Rule] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Work out what share of an outcome's variance each parameter causes (Sobol' indices).

    Each parameter is uniform over its range, and independent of the others. The outcome is a
    measure's mean over replicates: the stock at the end, or a flow over the whole run. The indices
    are SciPy's estimates, after Saltelli and others (2010), and their intervals a bootstrap's.

    Args:
        scenario: A scenario, anything that `load_scenario` takes, or what `fit` returns.
        vary: The lowest and highest value of each parameter, by dotted key.
        measure: The outcome's measure, such as "arrivals".
        where: The part to count, such as `{"place": "Harbour"}`.
        samples: A power of 2. The scenario is run `samples` × (parameters + 2) times.
        replicates: How many replicates each run has. All runs share their random draws.
        seed: The seed of all runs, and of the sample. By default, as the scenario says.
        rules: Rules for all runs, as in `run`. Their parameters may be varied too, as
            `rules.RULE.PARAMETER`.
        workers: How many cores to use. By default, all.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        progress: A function that is called with the replicates done and their total.

    Returns:
        A row for each `parameter`, the most influential first. `first_order` is the share that it
        causes alone, and `total` includes its interactions. Columns that end in `_q05` and `_q95`
        give their 90% intervals.

    Examples:
        >>> import migrasim
        >>> month = migrasim.load_scenario("colombia", {"days": 30})
        >>> ranges = {"arrivals.per_day": (0, 900), "exits.per_day": (0, 90)}
        >>> sensitivity(month, ranges, samples=8)["parameter"].tolist()
        ['arrivals.per_day', 'exits.per_day']
    """
    if not isinstance(samples, int | np.integer) or samples < 8 or samples & (samples - 1):
        raise InputError(Fault(f"`samples=` cannot be {samples}.", mend="Give 8, 16, 32, 64..."))
    scenario = load_with_rules(scenario, run_changes(replicates, seed), rules)
    notify(*scenario.notices)
    experiment = Experiment(scenario, vary)
    _, where, _ = age_as_cohort(scenario.resolved.labels, (), where)
    evaluate = Evaluator(experiment, (), where, workers, scheduler, progress)
    count = len(experiment.parameters)
    evaluate.planned = samples * (count + 2) * replicates
    rng = np.random.default_rng(scenario.seed)
    design = saltelli_design(count, samples, rng)
    outcomes = np.array(
        [[evaluate(point, replicates).of(measure)[:, 0] for point in each] for each in design],
        float,
    )
    means = outcomes.mean(axis=2)
    if np.ptp(means[:2]) == 0:
        problem = f"'{measure}' is {means[0, 0]:,.6g} whatever the parameters, so none has a share."
        raise InputError(Fault(problem, mend="Choose another measure, or wider ranges."))
    if (noise := _share_of_chance(outcomes[:2].reshape(-1, replicates))) > _MOST_NOISE:
        notify(
            f"About {min(noise, 1):.0%} of the outcome's variance is chance, which raises each "
            "total index by up to as much. Give more `replicates=`, or wider ranges."
        )
    table = sobol_table(means, rng)
    table.insert(0, "parameter", [each.key for each in experiment.parameters])
    return table.sort_values("total", ascending=False, kind="stable", ignore_index=True)


def saltelli_design(count: int, samples: int, rng: np.random.Generator) -> Floats:
    """Return the points to run, shaped (parameters + 2, samples, parameters).

    These are two samples A and B from a Sobol' sequence, and then A with each column of B in turn.
    """
    a, b = np.hsplit(stats.qmc.Sobol(2 * count, seed=rng).random(samples), 2)
    return np.array([a, b, *(np.where(np.arange(count) == at, b, a) for at in range(count))])


def sobol_table(outcomes: Floats, rng: np.random.Generator) -> pd.DataFrame:
    """Return the indices and their 90% intervals, from the outcomes at a `saltelli_design`."""
    count, samples = len(outcomes) - 2, outcomes.shape[1]
    # SciPy's own bootstrap takes no seed. So the resamples go in as if they were further outcomes.
    rows = np.vstack([np.arange(samples), rng.integers(samples, size=(_RESAMPLES, samples))])
    drawn = outcomes[:, rows]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a resample may have no variance
        found = stats.sobol_indices(
            func={"f_A": drawn[0], "f_B": drawn[1], "f_AB": drawn[2:]}, n=samples
        )
    indices = {
        name: np.clip(values.reshape(-1, count), 0, 1)
        for name, values in (("first_order", found.first_order), ("total", found.total_order))
    }
    columns = {name: values[0] for name, values in indices.items()}
    for name, values in indices.items():
        columns[f"{name}_q05"], columns[f"{name}_q95"] = np.quantile(values[1:], [0.05, 0.95], 0)
    return pd.DataFrame(columns).round(4) + 0.0


def _share_of_chance(outcomes: Floats) -> float:
    """Return the share of the variance between runs' means that their replicates' noise explains.

    It is a two-way analysis of variance: what a replicate has in common over all runs cancels.
    """
    replicates = outcomes.shape[1]
    if replicates == 1:
        return 0.0
    within = (outcomes - outcomes.mean(axis=0)).var(axis=1, ddof=1).mean()
    return float(within / replicates / outcomes.mean(axis=1).var())
