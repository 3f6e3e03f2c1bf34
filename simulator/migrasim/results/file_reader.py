"""Reading the parts of a results file, and refusing one that is damaged."""

import errno
import io
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from math import prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from isal import isal_zlib

from migrasim.arrays import Ints
from migrasim.exceptions import Fault, InputError
from migrasim.model.calendar import Calendar
from migrasim.model.dimensions import Labels
from migrasim.results.factors import FACTORS, by_replicate, factor_frame
from migrasim.results.hdf5 import get_frame, get_text, own, unpacked
from migrasim.results.manifest import FORMAT_VERSION, Manifest
from migrasim.results.trajectories import Events
from migrasim.rules.scenarios import RuledScenario, without_rules
from migrasim.scenario.loading import Scenario
from migrasim.scenario.packing import Packed
from migrasim.scenario.text.document import TableOrigin

NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
"""How a drive that cannot lock files answers, as some shared ones do."""
_DAMAGE: Any = (OSError, LookupError, ValueError, TypeError, RuntimeError, isal_zlib.error)


class ResultsFile:
    """A file on disk or in memory. It is open only while it is read, so it needs no closing."""

    def __init__(self, source: Path | bytes, name: str) -> None:
        self.source, self.name = source, name
        with self._opened() as file:
            self.version = self._checked_version(file)
            self.manifest = Manifest.model_validate_json(get_text(file, "manifest"))
            self.labels = Labels(self.manifest.dimensions, get_frame(own(file, "places")))
        manifest = self.manifest
        self.calendar = Calendar(manifest.start, manifest.days, manifest.every, manifest.years)

    @contextmanager
    def counts(self) -> Iterator["StoredCounts"]:
        """Open the file, and give its stored counts."""
        with self._same_file() as file:
            yield StoredCounts(file, self.manifest.count_type)

    @cached_property
    def first_stock(self) -> Ints:
        """The people of the first morning, shaped (groups, places)."""
        with self.counts() as stored:
            nationalities = range(self.labels.shape[0])
            stock = np.concatenate([stored.read("initial_stock", each) for each in nationalities])
            return stock.reshape(self.labels.group_count, len(self.labels.places))

    def events(self, replicate: int) -> Events | None:
        """Return a replicate's events by column, or None if they are not stored."""
        with self._same_file() as file:
            if str(replicate) not in own(file, "trajectories"):
                return None
            group = own(file, f"trajectories/{replicate}")
            return {name: own(group, name)[:] for name in group if name != "row"}

    @cached_property
    def factors(self) -> pd.DataFrame:
        """The factors that rules put in force, as `factors.factor_frame` has them."""
        with self._same_file() as file:
            return get_frame(own(file, FACTORS)) if self.manifest.rules else factor_frame({})

    def as_run(self, scenario: Scenario) -> Scenario:
        """Return the file's scenario, under the stored factors if it was run with rules."""
        if not self.manifest.rules:
            return scenario
        stored = (self.manifest.rules, by_replicate(self.factors))
        return RuledScenario(without_rules(scenario), {}, stored)

    def packed(self) -> Packed:
        """Return the scenario that was run, with its clean tables."""
        with self._same_file() as file:
            group = own(file, "scenario")
            tables = {name: get_frame(own(group, name)) for name in self.manifest.tables}
            text, boundaries = get_text(group, "yaml"), json.loads(get_text(group, "boundaries"))
        return Packed(text, tables, boundaries, self.origins())

    def origins(self) -> dict[str, TableOrigin]:
        """Return the `scale` that each table was read with, and the checksum of its file."""
        with self._same_file() as file:
            notes = {name: own(file, f"scenario/{name}").attrs for name in self.manifest.tables}
            return {
                name: TableOrigin(float(of.get("scale", "nan")), str(of.get("source_sha256", "")))
                for name, of in notes.items()
            }

    def copy_to(self, path: Path) -> None:
        """Copy the file to `path`, where it appears whole or not at all."""
        partial = path.with_name(path.name + ".partial")
        try:
            if isinstance(self.source, bytes):
                partial.write_bytes(self.source)
            else:
                shutil.copyfile(self.source, partial)
                self._check_same(ResultsFile(partial, self.name).manifest.fingerprint)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    @contextmanager
    def _same_file(self) -> Iterator[h5py.File]:
        with self._opened() as file:
            self._check_same(json.loads(get_text(file, "manifest"))["fingerprint"])
            yield file

    def _check_same(self, fingerprint: str) -> None:
        if fingerprint != self.manifest.fingerprint:
            raise self._error("It was replaced after it was opened.", "Open it again.")

    @contextmanager
    def _opened(self) -> Iterator[h5py.File]:
        """Open the file, and turn any failure to read it into a fault that says why."""
        source = self.source
        if isinstance(source, Path) and not source.is_file():
            unfinished = source.with_name(source.name + ".journal").exists()
            mend = "Its run is unfinished: run it again with `resume=True`." if unfinished else ""
            raise self._error("There is no such file.", mend)
        try:
            with _open_hdf5(source) as file:
                yield file
        except InputError:
            raise
        except _DAMAGE as error:
            if isinstance(error, BlockingIOError) or "already open for write" in str(error):
                problem = "It is open in another program, which may write to it."
                raise self._error(problem, "Close it there, and try again.") from None
            if isinstance(error, PermissionError):
                raise self._error("It may not be read.", "Check its permissions.") from None
            if isinstance(source, Path) and not h5py.is_hdf5(source):
                mend = "Give the .h5 file that `migrasim run` writes."
                raise self._error("This is not a results file, or it is damaged.", mend) from None
            cause = str(error).splitlines()[0][:120] if str(error) else type(error).__name__
            mend = "Copy it again, or run its scenario again."
            raise self._error(f"The results file is damaged ({cause}).", mend) from None

    def _checked_version(self, file: h5py.File) -> int:
        if "format_version" not in file.attrs:
            raise self._error("This HDF5 file is not a migrasim results file.")
        version = int(file.attrs["format_version"])
        if version > FORMAT_VERSION:
            problem = (
                f"It has the newer format {version}; this release reads up to {FORMAT_VERSION}."
            )
            raise self._error(problem, "Upgrade migrasim to open it.")
        return version

    def _error(self, problem: str, mend: str = "") -> InputError:
        return InputError(Fault(problem, self.name, mend=mend))


def _open_hdf5(source: Path | bytes) -> h5py.File:
    try:
        return h5py.File(io.BytesIO(source) if isinstance(source, bytes) else source)
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
        return h5py.File(source, locking=False)


class StoredCounts:
    """The datasets of counts in an open file. Any thread may read."""

    def __init__(self, file: h5py.File, count_type: str) -> None:
        self._file, self._count_type = file, count_type
        self._datasets: dict[str, tuple[h5py.Dataset, tuple[int, ...], bool]] = {}

    def __contains__(self, name: str) -> bool:
        """An older file lacks what later releases began to store."""
        return name in self._file

    def read(self, name: str, index: int) -> Ints:
        """Return one step of a dataset's first dimension, shaped (second dimension, the rest)."""
        count_type = "<i4" if name == "initial_stock" else self._count_type
        if name not in self._datasets:
            dataset = own(self._file, name)
            self._datasets[name] = dataset, dataset.shape[1:], _is_as_written(dataset, count_type)
        dataset, shape, is_as_written = self._datasets[name]
        if not is_as_written:
            return np.asarray(dataset[index], count_type).reshape(shape[0], -1)
        _, chunk = dataset.id.read_direct_chunk((index, *[0] * len(shape)))
        return unpacked(chunk, count_type, prod(shape)).reshape(shape[0], -1)


def _is_as_written(dataset: h5py.Dataset, count_type: str) -> bool:
    """Return whether a dataset still has our chunks and filters, which h5repack may change."""
    filters = (dataset.shuffle, dataset.compression, dataset.fletcher32, dataset.scaleoffset)
    layout = (dataset.chunks, dataset.dtype)
    return filters == (True, "gzip", False, None) and layout == (
        (1, *dataset.shape[1:]),
        count_type,
    )
