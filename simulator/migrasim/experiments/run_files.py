"""The files of a run on disk: one writer at a time, and no half-written file under its name."""

import io
import os
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, cast

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from migrasim.exceptions import Fault, InputError, notify
from migrasim.experiments.journal import Journal, code_stamp, owner_of
from migrasim.results.file_reader import NO_LOCKS, ResultsFile
from migrasim.results.file_writer import write_results
from migrasim.results.replicate import Finished
from migrasim.rules.functions import RuleError
from migrasim.rules.scenarios import rule_names
from migrasim.scenario.loading import Scenario

_REPLACE = "Choose another name, or replace it with `force=True`."
_OTHER_SUFFIXES = {
    *(".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet"),
    *(".yaml", ".yml", ".json", ".geojson", ".html"),
}


class ForgivingFile(io.FileIO):
    """A file that hides a failed write from HDF5, which may crash when the disk is full."""

    _failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while left and self._failure is None:
                left = left[super().write(left) :]
        except OSError as error:
            self._failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            super().truncate(size)
        except OSError as error:
            self._failure = error
        return size or 0

    def raise_any_failure(self) -> None:
        """Raise the error of a failed write, if there was one."""
        if self._failure is not None:
            raise self._failure


class RunFiles:
    """The results file of one run, with the lock and the journal that lie beside it."""

    def __init__(self, path: Path, scenario: Scenario, resume: bool, force: bool) -> None:
        # Two names for one file must share its lock and its journal.
        self._name, self._path = str(path), Path(os.path.realpath(path))
        self._scenario, self._resume, self._force = scenario, resume, force
        if path.suffix.lower() in _OTHER_SUFFIXES:
            mend = "Name a .h5 file, then make a table of it with `table`."
            raise self._error(f"A run's results are HDF5, not {path.suffix}.", mend)
        self._fingerprint = _with_rules(scenario.packed.fingerprint(), rule_names(scenario))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the lock for the block, and refuse to start if another run has it."""
        try:
            if self._path.exists() and not self._path.is_file():
                kind = "a folder" if self._path.is_dir() else "no ordinary file"
                raise self._error(f"This is {kind}.", "Name a file, such as results.h5.")
            self._path.parent.mkdir(parents=True, exist_ok=True)
            lock = self._acquired()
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
        """Return whether nothing is left to resume. Refuse a file that may not be replaced."""
        if not self._path.exists():
            return False
        begun = owner_of(self._beside("journal"))
        is_begun = begun.get("scenario") == self._fingerprint
        if self._resume and is_begun and begun.get("replaces") == self._stamp():
            return False  # that run was told to replace this very file
        if self._resume and self._stored_fingerprint() == self._fingerprint:
            if is_begun:  # the kill came between naming the results and removing their journal
                self._beside("journal").unlink()
            return True
        if self._force:
            return False
        if self._resume:
            problem = "It holds other results, so the scenario has changed since they were run."
            raise self._error(problem, _REPLACE)
        raise self._error("It already exists.", _REPLACE)

    @contextmanager
    def journal(self) -> Iterator[Journal]:
        """Give the journal, which becomes the results file when the block ends without a fault."""
        path, journal = self._beside("journal"), None
        try:
            path.touch()
            with path.open("r+b") as file:
                journal = Journal(file)
                self._continue_or_restart(journal)
                yield journal
                self._finish(journal)
            path.unlink()
        except RuleError as error:
            if journal:
                kept = f"{len(journal):,} finished replicates are kept"
                error.add_note(f"{kept}: mend the rule, and go on with `resume=True`.")
            raise
        except OSError as error:
            kept = "No replicate was finished."
            if journal:
                kept = f"{len(journal):,} finished replicates are kept: go on with `resume=True`."
            if isinstance(error, ConnectionError):
                raise ConnectionError(f"{error} {kept}") from error
            cause = error.strerror or error
            raise OSError(f"{self._name} could not be written: {cause}. {kept}") from error
        finally:
            if journal is not None and len(journal) == 0:
                path.unlink(missing_ok=True)

    def _acquired(self) -> BaseFileLock:
        """Take the lock: the system's, or on a drive that has none, a file with our process id."""
        path = self._beside("lock")
        for _ in range(3):
            lock: BaseFileLock = FileLock(path, blocking=False, fallback_to_soft=False)
            with suppress(FileNotFoundError), path.open("a") as held:
                try:
                    lock.acquire()
                except OSError as error:
                    if error.errno not in NO_LOCKS:
                        raise
                    path.unlink()
                    lock = SoftFileLock(self._beside("pid"))
                    lock.acquire(timeout=0.5)  # time to remove the file of a run that was killed
                    return lock
                # A run removes its lock file as it ends, and a lock on that shuts nobody out.
                if os.fstat(held.fileno()).st_nlink > 0:
                    return lock
                lock.release()
        raise Timeout(str(path))

    def _continue_or_restart(self, journal: Journal) -> None:
        """Go on with a journal of this very run, even unasked. Refuse or restart any other."""
        owner = {"scenario": self._fingerprint, "migrasim": code_stamp()}
        differing = [key for key in owner if journal.owner.get(key) != owner[key]]
        has_rules = bool(rule_names(self._scenario))
        if len(journal) and not differing and has_rules and not (self._resume or self._force):
            # Nothing tells whether a rule of the same name still does the same.
            problem = f"An unfinished run with rules has done {len(journal):,} replicates."
            mend = "If the rules still do the same, give `resume=True`, and else `force=True`."
            raise self._error(problem, mend)
        if len(journal) and not differing and (self._resume or not self._force):
            done = f"{len(journal):,} of {self._scenario.replicates:,} replicates are already done"
            notify(f"Resuming {self._name}: {done}.")
            return
        if len(journal) and not self._force:
            what = "The scenario" if "scenario" in differing else "The release of migrasim"
            if "scenario" in differing and "(rules" in f"{journal.owner['scenario']}{owner}":
                what = "The scenario or its list of rules"
            problem = (
                f"{what} has changed since an unfinished run to this file began, and that run "
                f"has done {len(journal):,} replicates."
            )
            raise self._error(problem, "Change it back, or drop them with `force=True`.")
        journal.restart(owner | {"replaces": self._stamp()})

    def _finish(self, journal: Journal) -> None:
        partial = self._beside("partial")
        try:
            with ForgivingFile(partial, "w+") as file:
                write_results(cast(BinaryIO, file), self._scenario, _until_failure(journal, file))
                file.raise_any_failure()
                os.fsync(file.fileno())
            partial.replace(self._path)
        finally:
            partial.unlink(missing_ok=True)

    def _stored_fingerprint(self) -> str | None:
        try:
            # It is worked out afresh, since earlier releases stored one made in another way.
            file = ResultsFile(self._path, self._name)
            return _with_rules(file.packed().fingerprint(), file.manifest.rules)
        except InputError as error:
            if self._force:
                return None
            raise self._error(error.faults[0].problem, _REPLACE) from None

    def _stamp(self) -> list[Any] | None:
        """Return the file's size and time, which tell it from any that is put there later."""
        with suppress(FileNotFoundError):
            return [self._path.stat().st_size, self._path.stat().st_mtime_ns]
        return None

    def _beside(self, suffix: str) -> Path:
        return self._path.with_name(f"{self._path.name}.{suffix}")

    def _error(self, problem: str, mend: str) -> InputError:
        return InputError(Fault(problem, self._name, mend=mend))


def _with_rules(fingerprint: str, rules: list[str]) -> str:
    """Return a scenario's fingerprint, with the names and parameters of any rules."""
    return f"{fingerprint} (rules {rules})" if rules else fingerprint


def _until_failure(journal: Journal, file: ForgivingFile) -> Generator[Finished, None, None]:
    for finished in journal:
        file.raise_any_failure()
        yield finished
