"""Fitting the destination models to an observed origin–destination table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from migrasim.exceptions import Fault, InputError
from migrasim.spatial.destinations import MODELS, ORIGIN_PARAMETERS, model_parameters
from migrasim.spatial.likelihood import (
    STEP,
    Likelihood,
    Parameters,
    limits,
    maximise,
    standard_errors,
)
from migrasim.spatial.observed import Observed, read_observed
from migrasim.spatial.scores import score
from migrasim.tables import Source


@dataclass(frozen=True, eq=False, repr=False)
class DestinationFit:
    """A fitted model. `standard_errors` has the exponents that were searched."""

    model: str
    parameters: dict[str, float | bool]
    standard_errors: pd.Series
    scores: pd.Series
    notices: list[str]
    _likelihood: Likelihood = field(repr=False)

    @property
    def destination(self) -> dict[str, Any]:
        """The value of a scenario's `moves.destination`."""
        return {"model": self.model} | {
            name: value if isinstance(value, bool) else round(value, 6) + 0.0
            for name, value in self.parameters.items()
            if name not in ORIGIN_PARAMETERS
        }

    def to_yaml(self) -> str:
        """The `destination:` line to put under a scenario's `moves:`."""
        entries = ", ".join(f"{key}: {_text(value)}" for key, value in self.destination.items())
        return f"destination: {{{entries}}}"

    def flows(self) -> pd.DataFrame:
        """origin, destination, distance, moves and expected, for each pair of different places."""
        observed = self._likelihood.observed
        logs = np.vstack([block for _, block in self._likelihood.log_expected(self.parameters)])
        pairs = origins, destinations = np.nonzero(~np.eye(len(logs), dtype=bool))
        return pd.DataFrame(
            {
                "origin": observed.labels[origins],
                "destination": observed.labels[destinations],
                "distance": observed.places.distances[pairs],
                "moves": observed.moves[pairs],
                "expected": np.exp(logs[pairs]),
            }
        )

    def summary(self) -> str:
        """The line for a scenario, then the parameters and scores as comments."""
        errors = {name: f" ± {error:.2g}" for name, error in self.standard_errors.items()}
        lines = [self.to_yaml()]
        for name, value in self.parameters.items():
            shown = _text(value) if isinstance(value, bool) else f"{value:.4g}"
            lines.append(f"# {name:<24}{shown}{errors.get(name, '')}")
        lines += [f"# {name:<24}{value:,.3f}" for name, value in self.scores.items()]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *self.notices])


def fit_destinations(
    moves: Source,
    places: Source,
    model: str = "gravity",
    *,
    distances: Source | None = None,
    fixed: Mapping[str, float | bool] | None = None,
    fix_origin_totals: bool = True,
) -> DestinationFit:
    """The parameters under which the observed moves are most likely, as Poisson counts.

    `moves` has origin, destination and moves; pairs that it lacks count as zero. `places` has
    place, population, lat and lon. `distances`, with origin, destination and distance, replaces
    the coordinates. Parameters named in `fixed` keep the value given.

    By default each origin's total is taken as observed, as in a scenario, where the model only
    chooses destinations. With `fix_origin_totals=False`, k and a are fitted too.
    """
    fixed = _checked_fixed(model, fixed or {}, fix_origin_totals)
    return _fit(read_observed(moves, places, distances), model, fixed, fix_origin_totals)


def score_destinations(
    moves: Source,
    places: Source,
    destination: Mapping[str, Any],
    *,
    distances: Source | None = None,
) -> pd.Series:
    """The scores of a `destination` block as it stands, say on a year that it was not fitted to.

    `attrs["notices"]` says how the tables were read.
    """
    if not isinstance(destination, Mapping) or "model" not in destination:
        mend = "Give a mapping such as {'model': 'gravity', 'b': 1, 'c': 2}."
        raise InputError(Fault("The destination names no model.", mend=mend))
    given = dict(destination)
    model = given.pop("model")
    parameters = model_parameters(model, given)
    fit = _fit(read_observed(moves, places, distances), model, parameters, fix_origin_totals=True)
    fit.scores.attrs["notices"] = fit.notices
    return fit.scores


def compare_destinations(
    moves: Source, places: Source, *, distances: Source | None = None
) -> pd.DataFrame:
    """Every model fitted, with its parameters and scores, the lowest AIC first.

    `attrs["notices"]` holds the notices of all the fits.
    """
    observed = read_observed(moves, places, distances)
    # With origin totals fixed, Xia's model is gravity.
    fits = [_fit(observed, model, {}, fix_origin_totals=True) for model in MODELS if model != "xia"]
    parameters = pd.DataFrame([fit.destination for fit in fits])
    scores = pd.DataFrame([fit.scores.to_dict() for fit in fits])
    table = parameters.join(scores).sort_values("aic", kind="stable", ignore_index=True)
    table.attrs["notices"] = list(dict.fromkeys(notice for fit in fits for notice in fit.notices))
    return table


def _checked_fixed(model: str, fixed: Mapping[str, Any], fix_origin_totals: bool) -> Parameters:
    parameters = model_parameters(model, fixed)
    for name in ORIGIN_PARAMETERS if fix_origin_totals else ["k"]:
        if name in fixed:
            problem = f"{name} cannot be fixed: the observed totals set the size of the flows."
            raise InputError(Fault(problem, mend="Leave it out of `fixed`."))
    return {name: parameters[name] for name in fixed}


def _fit(
    observed: Observed, model: str, fixed: Parameters, fix_origin_totals: bool
) -> DestinationFit:
    if MODELS[model].uses_populations:
        observed.refuse_empty_places(as_origins=not fix_origin_totals)
    likelihood = Likelihood(MODELS[model], observed, fix_origin_totals)
    cancelled = ORIGIN_PARAMETERS if fix_origin_totals else ()
    defaults = {key: value for key, value in MODELS[model].defaults.items() if key not in cancelled}
    unknown = [name for name in defaults if name not in fixed]
    exponents = [name for name in unknown if name not in ("k", "include_home")]

    # From delta = 0, which is gravity, the search for competing destinations can only do better.
    start = defaults | ({"delta": 0.0} if "delta" in defaults else {}) | fixed
    starts = [start, start | {"include_home": True}] if "include_home" in unknown else [start]
    maxima = [maximise(likelihood, start, exponents) for start in starts]
    best = max(maxima, key=lambda parameters: likelihood.by_origin(parameters).sum())
    if not fix_origin_totals:
        best["k"] = likelihood.best_k(best)

    inside = [name for name in exponents if not _at_limit(name, best[name], observed)]
    errors = pd.Series(standard_errors(likelihood, best, inside), dtype=float).reindex(exponents)
    scores = score(observed, likelihood.log_expected(best), fitted=len(unknown))
    notices = observed.notices + _doubts(model, best, errors, inside)
    return DestinationFit(model, best, errors, scores, notices, likelihood)


def _at_limit(name: str, value: float, observed: Observed) -> bool:
    lowest, highest = limits(name, observed)
    return not lowest + STEP < value < highest - STEP


def _doubts(model: str, best: Parameters, errors: pd.Series, inside: list[str]) -> list[str]:
    doubts = []
    for name, error in errors.items():
        if name not in inside:
            doubts.append(f"{model}: {name} stopped at {best[name]:.3g}, the end of its range.")
        elif error == np.inf:
            doubts.append(
                f"{model}: these moves do not determine {name}; other values fit as well."
            )
    return doubts


def _text(value: str | float | bool) -> str:
    if isinstance(value, float):
        return np.format_float_positional(value, trim="-")
    return str(value).lower()
