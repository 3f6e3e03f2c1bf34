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
    score,
    standard_errors,
)
from migrasim.spatial.observed import ObservedMoves, read_observed
from migrasim.tables import Source


@dataclass(frozen=True, eq=False, repr=False)
class DestinationFit:
    """A destination model fitted to observed moves, as `fit_destinations` returns it.

    Attributes:
        model: The model's name.
        parameters: The value of each parameter, fitted or fixed.
        standard_errors: Sandwich standard errors of the fitted exponents, clustered by origin.
        scores: The measures of fit that `score_destinations` describes.
        notices: How the tables were read, and any parameter that the moves do not determine.

    Examples:
        >>> import pandas as pd
        >>> places = pd.DataFrame({"place": [*"ABC"], "lat": [0, 1, 2], "lon": 0})
        >>> places["population"] = 900
        >>> moves = pd.DataFrame({"origin": [*"AABBCC"], "destination": [*"BCACAB"]})
        >>> moves["moves"] = [20, 10, 20, 20, 10, 20]
        >>> fit = fit_destinations(moves, places, "diffusion")
        >>> round(fit.parameters["c"], 2)
        1.0
    """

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
        """Write the fitted model for a scenario.

        Returns:
            The `destination:` line to put under a scenario's `moves:`.

        Examples:
            >>> import pandas as pd
            >>> places = pd.DataFrame({"place": [*"ABC"], "lat": [0, 1, 2], "lon": 0})
            >>> places["population"] = 900
            >>> moves = pd.DataFrame({"origin": [*"AABBCC"], "destination": [*"BCACAB"]})
            >>> moves["moves"] = [20, 10, 20, 20, 10, 20]
            >>> fit = fit_destinations(moves, places, "diffusion")
            >>> fit.to_yaml()
            'destination: {model: diffusion, c: ...}'
        """
        entries = ", ".join(f"{key}: {_text(value)}" for key, value in self.destination.items())
        return f"destination: {{{entries}}}"

    def flows(self) -> pd.DataFrame:
        """Set the observed moves beside those that the fitted model expects.

        Returns:
            A table of `origin`, `destination`, `distance`, `moves` and `expected`, with a row for
            each pair of different places.

        Examples:
            >>> import pandas as pd
            >>> places = pd.DataFrame({"place": [*"ABC"], "lat": [0, 1, 2], "lon": 0})
            >>> places["population"] = 900
            >>> moves = pd.DataFrame({"origin": [*"AABBCC"], "destination": [*"BCACAB"]})
            >>> moves["moves"] = [20, 10, 20, 20, 10, 20]
            >>> fit = fit_destinations(moves, places, "diffusion")
            >>> fit.flows()["expected"].round().tolist()
            [20.0, 10.0, 20.0, 20.0, 10.0, 20.0]
        """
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
        """Describe the fit in text that can be pasted into a scenario.

        Returns:
            The `destination:` line, and then the parameters and scores as comments.

        Examples:
            >>> import pandas as pd
            >>> places = pd.DataFrame({"place": [*"ABC"], "lat": [0, 1, 2], "lon": 0})
            >>> places["population"] = 900
            >>> moves = pd.DataFrame({"origin": [*"AABBCC"], "destination": [*"BCACAB"]})
            >>> moves["moves"] = [20, 10, 20, 20, 10, 20]
            >>> fit = fit_destinations(moves, places, "diffusion")
            >>> print(fit.summary())
            destination: {model: diffusion, c: ...
        """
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
    """Fit a destination model to observed moves, by Poisson maximum likelihood.

    Args:
        moves: A table of `origin`, `destination` and `moves`. Pairs that it lacks count as zero.
        places: A table of `place`, `population`, `lat` and `lon`.
        model: "gravity", or the name of another model of this package.
        distances: A table of `origin`, `destination` and `distance`, in place of coordinates.
        fixed: Parameters to hold at a given value, as in `{"b": 1}`.
        fix_origin_totals: Whether each origin's total is taken as observed, as in a scenario, where
            the model only chooses destinations. If not, `k` and `a` are fitted too.

    Returns:
        A DestinationFit, with the parameters, their standard errors and the scores.

    Examples:
        >>> import pandas as pd
        >>> places = pd.DataFrame({"place": [*"ABC"], "lat": [0, 1, 2], "lon": 0})
        >>> places["population"] = 900
        >>> moves = pd.DataFrame({"origin": [*"AABBCC"], "destination": [*"BCACAB"]})
        >>> moves["moves"] = [20, 10, 20, 20, 10, 20]
        >>> round(fit_destinations(moves, places, "diffusion").parameters["c"], 2)
        1.0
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
    """Score a given destination model against observed moves, such as those of another year.

    Args:
        moves: A table of `origin`, `destination` and `moves`. Pairs that it lacks count as zero.
        places: A table of `place`, `population`, `lat` and `lon`.
        destination: The model and its parameters, as in a scenario's `moves.destination`.
        distances: A table of `origin`, `destination` and `distance`, in place of coordinates.

    Returns:
        The `common_part` (Sørensen's index), the `deviance_explained` beyond uniform choice, the
        `log_likelihood`, the `aic`, and the modelled `mean_distance` beside the
        `observed_mean_distance`. `attrs["notices"]` says how the tables were read.

    Examples:
        >>> import pandas as pd
        >>> places = pd.DataFrame({"place": [*"ABC"], "lat": [0, 1, 2], "lon": 0})
        >>> places["population"] = 900
        >>> moves = pd.DataFrame({"origin": [*"AABBCC"], "destination": [*"BCACAB"]})
        >>> moves["moves"] = [20, 10, 20, 20, 10, 20]
        >>> scores = score_destinations(moves, places, {"model": "diffusion", "c": 0})
        >>> round(float(scores["common_part"]), 2)
        0.9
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
    """Fit every destination model to observed moves, and rank them by Akaike's criterion.

    Args:
        moves: A table of `origin`, `destination` and `moves`. Pairs that it lacks count as zero.
        places: A table of `place`, `population`, `lat` and `lon`.
        distances: A table of `origin`, `destination` and `distance`, in place of coordinates.

    Returns:
        A row for each model, with its parameters and scores, the lowest AIC first.
        `attrs["notices"]` holds the notices of all the fits.

    Examples:
        >>> import pandas as pd
        >>> places = pd.DataFrame({"place": [*"ABC"], "lat": [0, 1, 2], "lon": 0})
        >>> places["population"] = 900
        >>> moves = pd.DataFrame({"origin": [*"AABBCC"], "destination": [*"BCACAB"]})
        >>> moves["moves"] = [20, 10, 20, 20, 10, 20]
        >>> compare_destinations(moves, places).set_index("model").loc["diffusion", "c"].round(2)
        np.float64(1.0)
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
    """Check the parameters that the caller holds fixed, and refuse any that the totals set."""
    parameters = model_parameters(model, fixed)
    for name in ORIGIN_PARAMETERS if fix_origin_totals else ["k"]:
        if name in fixed:
            problem = f"{name} cannot be fixed: the observed totals set the size of the flows."
            raise InputError(Fault(problem, mend="Leave it out of `fixed`."))
    return {name: parameters[name] for name in fixed}


def _fit(
    observed: ObservedMoves, model: str, fixed: Parameters, fix_origin_totals: bool
) -> DestinationFit:
    """Maximise the likelihood over the parameters that are not fixed, and score the result."""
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

    bounds = {name: limits(name, observed) for name in exponents}
    inside = [name for name, (low, high) in bounds.items() if low + STEP < best[name] < high - STEP]
    errors = pd.Series(standard_errors(likelihood, best, inside), dtype=float).reindex(exponents)
    scores = score(observed, likelihood.log_expected(best), fitted=len(unknown))
    notices = observed.notices + _fit_notices(model, best, errors, inside)
    return DestinationFit(model, best, errors, scores, notices, likelihood)


def _fit_notices(model: str, best: Parameters, errors: pd.Series, inside: list[str]) -> list[str]:
    """Return a notice for each exponent that ended at a bound, or that is not identified."""
    notices = []
    for name, error in errors.items():
        if name not in inside:
            notices.append(f"{model}: {name} stopped at {best[name]:.3g}, the end of its range.")
        elif error == np.inf:
            notices.append(
                f"{model}: these moves do not determine {name}; other values fit as well."
            )
    return notices


def _text(value: str | float | bool) -> str:
    if isinstance(value, float):
        return np.format_float_positional(value, trim="-")
    return str(value).lower()
