"""The files of a run on disk: one writer at a time, and no half-written file under its name."""

import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, cast

from filelock import FileLock, Timeout

from migrasim.ensemble.journal import Journal
from migrasim.errors import Fault, InputError, Notice
from migrasim.results.reading import ResultsFile
from migrasim.results.writing import write_results
from migrasim.scenario.loading import Scenario
from migrasim.version import __version__


class Output:
    def __init__(self, path: Path, scenario: Scenario, resume: bool, force: bool) -> None:
        self._path, self._scenario, self._resume, self._force = path, scenario, resume, force
        self._owner = {"scenario": scenario.packed.fingerprint(), "migrasim": __version__}

    @contextmanager
    def locked(self) -> Iterator[None]:
        if self._path.is_dir():
            raise self._error("This is a folder.", "Name a file, such as results.h5.")
        lock = FileLock(self._beside("lock"), blocking=False)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            mend = "Wait for it to end, or choose another name."
            raise self._error("Another run is writing this file.", mend) from None
        except OSError as error:
            mend = "Choose another folder."
            raise self._error(f"It cannot be written: {error.strerror}.", mend) from None
        try:
            yield
        finally:
            with suppress(OSError):
                self._beside("lock").unlink()
            lock.release()

    def is_complete(self) -> bool:
        """Whether there is nothing left to resume. Refuses a file that may not be replaced."""
        if not self._path.exists():
            return False
        if self._resume:
            with suppress(InputError):
                stored = ResultsFile(self._path, str(self._path)).manifest.fingerprint
                if stored == self._owner["scenario"]:
                    self._drop_own_journal()
                    return True
        if self._force:
            return False
        if self._resume:
            problem = "It holds other results, so the scenario has changed since they were run."
            raise self._error(problem, "Choose another name, or replace it with --force.")
        raise self._error("It already exists.", "Choose another name, or replace it with --force.")

    @contextmanager
    def journal(self) -> Iterator[Journal]:
        """The journal, which becomes the results file when the block ends without a fault."""
        path = self._beside("journal")
        path.touch()
        try:
            with path.open("r+b") as file:
                journal = Journal(file)
                self._continue_or_restart(journal)
                yield journal
                self._finish(journal)
        except OSError as error:
            mend = "Finished replicates are kept: free some space, and go on with --resume."
            cause = error.strerror or error
            raise OSError(f"{self._path} could not be written: {cause}. {mend}") from error
        path.unlink()

    def _continue_or_restart(self, journal: Journal) -> None:
        is_ours = journal.owner == self._owner
        if is_ours and (self._resume or not self._force):
            if len(journal):
                _notice(f"Resuming: {len(journal):,} replicates are already done.")
            return
        if len(journal) and self._resume and not self._force:
            same = (
                journal.owner is not None and journal.owner["scenario"] == self._owner["scenario"]
            )
            problem = f"{'migrasim' if same else 'The scenario'} has changed since this run began."
            raise self._error(problem, "Change it back, or start afresh with --force.")
        if len(journal):
            _notice(f"An unfinished run of {len(journal):,} replicates to this file was dropped.")
        journal.restart(self._owner)

    def _finish(self, journal: Journal) -> None:
        partial = self._beside("partial")
        try:
            with _ForgivingFile(partial, "w+") as file:
                write_results(cast(BinaryIO, file), self._scenario, file.until_failure(journal))
                file.raise_any_failure()
                os.fsync(file.fileno())
            partial.replace(self._path)
        finally:
            partial.unlink(missing_ok=True)

    def _drop_own_journal(self) -> None:
        """A kill may have come between naming the results file and removing its journal."""
        with suppress(FileNotFoundError):
            with self._beside("journal").open("rb") as file:
                is_ours = Journal(file).owner == self._owner
            if is_ours:
                self._beside("journal").unlink()

    def _beside(self, suffix: str) -> Path:
        return self._path.with_name(f"{self._path.name}.{suffix}")

    def _error(self, problem: str, mend: str) -> InputError:
        return InputError(Fault(problem, str(self._path), mend=mend))


class _ForgivingFile(io.FileIO):
    """Keeps a failed write from HDF5, which may crash the process when the disk is full."""

    _failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        with self._noting_failure():
            while left and self._failure is None:
                left = left[super().write(left) :]
        return size

    def truncate(self, size: int | None = None) -> int:
        with self._noting_failure():
            super().truncate(size)
        return size or 0

    def until_failure(self, journal: Journal) -> Iterator[Any]:
        for finished in journal:
            self.raise_any_failure()
            yield finished

    def raise_any_failure(self) -> None:
        if self._failure is not None:
            raise self._failure

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failure = error


def _notice(text: str) -> None:
    warnings.warn(text, Notice, stacklevel=2)
