"""`motifs`: the way in to the analysis of a panel or a run."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from migrasim.analysis.findings import MotifAnalysis
from migrasim.analysis.panel import panel_paths
from migrasim.analysis.paths import Paths
from migrasim.analysis.sequences import catalogue
from migrasim.analysis.subgroups import split
from migrasim.exceptions import Fault, InputError
from migrasim.tables import Source, read_panel

if TYPE_CHECKING:
    from migrasim.results.opening import Results


def motifs(
    source: "Source | Results",
    by: str | Sequence[str] | None = None,
    *,
    quarters: str | None = None,
    years: tuple[int, int] | None = None,
    replicate: int | None = None,
    snapshots: bool = False,
    seed: int = 0,
) -> MotifAnalysis:
    """Motif frequencies, mobility profile, return rate and Gini of a panel or a run.

    Args:
        source: a table of `person`, `year` and `place`; a results file; or a Results object.
        by: attributes whose subgroups are analysed too. `place` is the first place.
        quarters: a numeric attribute, such as age, to split at its quartiles.
        years: the first and last year of a panel to use; by default all.
        replicate: the replicate of a run; by default the first.
        snapshots: see a run once a year, as a panel would, instead of its true paths.
        seed: of the bootstrap.

    >>> import pandas as pd
    >>> panel = pd.DataFrame({"person": 1, "year": [1, 2, 3], "place": ["Cali", "Buga", "Cali"]})
    >>> motifs(panel).frequencies["motif"].tolist()
    ['ABA']
    """
    columns = [name.strip() for name in by.split(",")] if isinstance(by, str) else list(by or [])
    columns = list(dict.fromkeys(filter(None, [*columns, quarters])))
    if seed < 0:
        raise InputError(f"The seed is {seed}, but must be zero or more.")
    paths = _read(source, columns, years, replicate, snapshots)
    found = catalogue(paths.stays, len(paths.places) if paths.has_every_place else np.inf)
    return MotifAnalysis(paths, found, seed, split(paths.traits, quarters))


def _read(
    source: Any,
    by: list[str],
    years: tuple[int, int] | None,
    replicate: int | None,
    snapshots: bool,
) -> Paths:
    results = _results(source)
    if results is None:
        if replicate is not None or snapshots:
            raise InputError("`replicate=` and `snapshots=` are for a run, but this is a panel.")
        return panel_paths(read_panel(source), by, years)
    if years is not None:
        raise InputError("`years=` is for a panel, but this is a run.")
    from migrasim.analysis.run import run_paths

    return run_paths(results, by, replicate or 0, snapshots)


def _results(source: Any) -> "Results | None":
    if not hasattr(source, "columns") and hasattr(source, "trajectories"):
        return source
    file = source.get("file") if isinstance(source, Mapping) else source
    if not isinstance(file, str | Path) or not _is_results_file(Path(file)):
        return None
    if isinstance(source, Mapping) and len(source) > 1:
        raise InputError(Fault("Options for reading a table do not apply to a run.", str(file)))
    from migrasim.results.opening import open_results

    return open_results(file)


def _is_results_file(path: Path) -> bool:
    if path.suffix.lower() in (".h5", ".hdf5"):
        return True
    # Whatever keeps a file from being read is for the table reader to report.
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) == b"\x89HDF"
    return False
