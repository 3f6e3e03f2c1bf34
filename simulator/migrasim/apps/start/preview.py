"""What the stated assumptions lead to, worked out in the background while the visitor types."""

import tempfile
import threading
import uuid
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from migrasim.apps.start.jobs import Job
from migrasim.apps.start.requests import ForecastRequest
from migrasim.experiments.running import simulate
from migrasim.forecast import fit
from migrasim.forecast.population.assumptions.reading import MAIN
from migrasim.forecast.population.trying import AssumptionTrials
from migrasim.results.counting import Progress
from migrasim.scenario.loading import Scenario
from migrasim.workflow.forecasting import FITTING, Stages

REPLICATES = 30
# A single count can be fitted only beside a table of assumptions, even one that states nothing.
_NOTHING_STATED = pd.DataFrame({"year": [2000]})


class Preview:
    """The central run of each variant, and then the interval of the one that was changed.

    The fit is kept for as long as the files, the dates and the years stay the same.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._turn = threading.Lock()  # a job that was stopped still ends its stage
        self._job: Job | None = None
        self._found: dict[str, Any] = {}
        self._order: list[str] = []
        self._fitted_for: object = None
        self._trials: AssumptionTrials | None = None

    def start(self, request: ForecastRequest, data: Path, changed: str) -> None:
        """Work out a request for the files in `data`, beginning with the `changed` variant."""
        self.stop()
        self._found = {"key": uuid.uuid4().hex, "variants": {}}
        self._found |= dict.fromkeys(("past", "columns", "interval"))
        self._job = Job(partial(self._work, request, data, changed, self._found))

    def stop(self, wait: float = 0) -> None:
        if self._job:
            self._job.stop(wait)

    def shown(self) -> dict[str, Any] | None:
        """Return what is known so far, with the `job` while there is more to come."""
        if self._job is None:
            return None
        job = self._job.shown()  # first, as its end brings the rest
        return {"job": job, "problem": self._job.problem, **self._found, "order": [*self._order]}

    def _work(
        self,
        request: ForecastRequest,
        data: Path,
        changed: str,
        found: dict[str, Any],
        progress: Stages,
    ) -> None:
        with self._turn, tempfile.TemporaryDirectory(dir=self._folder) as name:
            progress(FITTING, 0, 0)
            request.write_typed(typed := Path(name))
            inputs = request.fit_inputs(data, typed)
            trials = self._fitted(request, data, inputs)
            found["past"] = _columns(trials.past)
            found["columns"] = trials.columns
            progress("Working out the central run", 0, 0)
            is_standard = "standard_variants" in request.switches
            solved = trials.variants(inputs.get("assumptions"), is_standard, changed)
            for variant, table in solved:
                # A variant keeps its colour, whichever is solved first.
                self._order += [variant] * (variant not in self._order)
                found["variants"] = found["variants"] | {variant: _columns(table)}
                progress("Working out the other variants", 0, 0)
            self._order = [each for each in self._order if each in found["variants"]]
            changed = changed if changed in trials.names else MAIN
            progress(stage := f"Simulating the interval of {changed}", 0, 0)
            scenario = trials.scenario(changed)
        progress(stage, 0, 0)
        found["interval"] = {"variant": changed} | _interval(scenario, partial(progress, stage))

    def _fitted(
        self, request: ForecastRequest, data: Path, inputs: dict[str, Any]
    ) -> AssumptionTrials:
        sources = [each for each in request.sources if each[0] != "assumptions"]
        stamps = [(data / name).stat().st_mtime_ns for _, name, _ in sources]
        wanted = sources, stamps, request.years, request.dates
        if self._trials is None or self._fitted_for != wanted:
            # An earlier edition and single ages change no total of people.
            left_out = ("previous", "single_ages", "standard_variants")
            own = {key: each for key, each in inputs.items() if key not in left_out}
            fitted = fit(**own | {"assumptions": _NOTHING_STATED})
            self._trials, self._fitted_for = AssumptionTrials(fitted), wanted
        return self._trials


def _interval(scenario: Scenario, progress: Progress) -> dict[str, Any]:
    """Simulate a scenario, and return the middle 90% of its residents at the end of each year."""
    results = simulate(scenario.changed({"replicates": REPLICATES}), workers=1, progress=progress)
    low, high = np.quantile(results.counted("year").of("stock"), [0.05, 0.95], axis=0).tolist()
    return {"low": low, "high": high, "replicates": REPLICATES}


def _columns(table: pd.DataFrame) -> dict[str, list[list[float]]]:
    """Return each column as pairs of a year and a value, without the unknown ones."""
    return {
        str(name): [[int(year), float(value)] for year, value in column.dropna().items()]
        for name, column in table.items()
    }
