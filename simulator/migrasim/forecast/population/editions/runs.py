"""Finding the runs that belong to a forecast's results: its central run, and its variants."""

from dataclasses import replace
from pathlib import Path
from weakref import WeakKeyDictionary

from migrasim.exceptions import InputError
from migrasim.experiments.running import simulate
from migrasim.forecast.core.folder import SCENARIO
from migrasim.results.opening import FORECAST_RESULTS, Results, open_results
from migrasim.scenario.packing import Packed
from migrasim.scenario.text.yaml_text import yaml_text

CENTRAL_RESULTS, VARIANTS_FOLDER = "central.h5", "variants"
# Keys that make no difference to a central run.
_OF_THE_RUN = ("engine", "seed", "replicates", "name", "description")
_FOR_REPORTS = ("assumptions", "history", "track_record")
_CENTRAL_OF: WeakKeyDictionary[Results, Results | None] = WeakKeyDictionary()


def is_same_forecast(first: Packed, second: Packed) -> bool:
    """Say whether two scenarios differ in no more than their texts and how they are run."""

    def fingerprint(packed: Packed) -> str:
        """Return the scenario's fingerprint without those keys."""
        data = packed.document("").data
        kept = {k: v for k, v in data.items() if k not in (*_OF_THE_RUN, *_FOR_REPORTS)}
        tables = {k: v for k, v in packed.tables.items() if Path(k).stem not in _FOR_REPORTS}
        return replace(packed, text=yaml_text(kept), tables=tables).fingerprint()

    return fingerprint(first) == fingerprint(second)


def central_results(results: Results) -> Results | None:
    """Return the central run of a forecast of residents, or None if these results have none.

    It is read from `central.h5` beside them if that is of the same scenario, and else worked out.
    """
    if results.file.manifest.is_central:
        return results
    if results.file.manifest.rules:  # a central run would leave out what they did
        return None
    if results not in _CENTRAL_OF:
        _CENTRAL_OF[results] = _stored_central(results) or _simulated_central(results)
    return _CENTRAL_OF[results]


def _stored_central(results: Results) -> Results | None:
    """Return the central run beside the results' file, if it is theirs and can be read."""
    source = results.file.source
    if not isinstance(source, Path) or not source.with_name(CENTRAL_RESULTS).is_file():
        return None
    try:
        central = open_results(source.with_name(CENTRAL_RESULTS))
        is_theirs = is_same_forecast(central.file.packed(), results.file.packed())
    except InputError:
        return None
    return central if is_theirs and central.file.manifest.is_central else None


def _simulated_central(results: Results) -> Results | None:
    """Return the central run in memory, or None if the scenario needs agents or cannot be read."""
    try:
        return simulate(results.scenario.changed({"engine": "central"}))
    except InputError:
        return None


def variants_in(folder: Path) -> dict[str, Results]:
    """Open the results of each variant in a forecast's folder, by name."""
    files = sorted(folder.glob(f"{VARIANTS_FOLDER}/*/{FORECAST_RESULTS}"))
    return {
        file.parent.name: open_results(file) for file in files if file.with_name(SCENARIO).exists()
    }
