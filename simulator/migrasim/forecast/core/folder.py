"""Saving a fitted scenario, without ever losing a file of the user's.

`scenario.yaml` ends with a checksum of each file that was written, its own included.
"""

import hashlib
import re
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from itertools import count
from pathlib import Path

import pandas as pd

from migrasim.exceptions import Fault, InputError, listed
from migrasim.paths import staging_folder, user_path
from migrasim.scenario.loading import Scenario
from migrasim.scenario.packing import Packed, make_folder

SCENARIO = "scenario.yaml"
_HEADING = "\n# Checksums, by which `migrasim fit --force` knows the files that it may replace:\n"
_CHECKSUM = re.compile(r"^#   ([0-9a-f]{16}) (\w[\w.-]*)$\n?", re.MULTILINE)
# A forecast with no checksums has this first line, and tables of these names.
_SIGNATURE = "# Written by `migrasim fit"
_USUAL_TABLES = re.compile(r"(places|stock|arrivals|exits|register)[a-z-]*\.csv")


class FittedForecast:
    """A fitted scenario with its tables, which can be run as it is or saved as a folder."""

    notices: list[str]
    _files: Packed

    @cached_property
    def scenario(self) -> Scenario:
        """The forecast as an ordinary scenario, for `run`, `compare` and `sweep`."""
        return Scenario(self._files.document("scenario.yaml"))

    def save(self, folder: str | Path, *, force: bool = False) -> Path:
        """Write `scenario.yaml` and its tables to a folder.

        Args:
            folder: Where to write. It is made if it does not exist.
            force: Whether to replace an earlier forecast there. A file that `fit` did not write,
                or that was changed since, is never lost.

        Returns:
            The path of `scenario.yaml`.

        Examples:
            >>> import migrasim
            >>> import pandas as pd
            >>> months = pd.date_range("2022-01-01", periods=36, freq="MS")
            >>> flows = pd.DataFrame({"date": months, "arrivals": range(300, 336)})
            >>> path = migrasim.fit(flows, days=90).save("forecast")
        """
        files = replace(self._files, tables={**self._files.tables, **self._further_tables()})
        return save_folder(files, folder, force=force, notices=self.notices)

    def _further_tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that are saved beside the scenario, though it does not use them."""
        return {}


def save_folder(
    files: Packed, folder: str | Path, *, force: bool = False, notices: list[str] | None = None
) -> Path:
    """Write a forecast's `files` (scenario.yaml and tables) to `folder`, and return the YAML's
    path. `force` replaces an earlier forecast; an edited one moves to a subfolder, and a sentence
    on that is appended to `notices`. A file of the user's that is in the way raises an InputError.
    """
    folder = user_path(folder)
    make_folder(folder, [] if force else [SCENARIO, *files.tables])
    try:
        # Written apart, so that a full disk leaves the earlier forecast whole.
        with staging_folder(folder, ".fit-") as staged:
            _sign(files.save(staged))
            written = sorted(staged.iterdir(), key=lambda file: file.name == SCENARIO)
            kept = _make_room(folder, [file.name for file in written])
            for file in written:
                file.replace(folder / file.name)
    except OSError as error:
        raise InputError(Fault(f"It cannot be written: {error.strerror}.", str(folder))) from None
    if kept and notices is not None:
        notices.append(f"The earlier forecast may hold changes of yours, so it is kept in {kept}.")
    return folder / SCENARIO


def remove_forecast(folder: Path, notices: list[str]) -> None:
    """Take a saved forecast out of its folder. What `fit` did not write stays, with a notice."""
    _make_room(folder, [])
    if any(folder.iterdir()):
        notices.append(f"{folder} is no part of this forecast. It is left for the files in it.")
    else:
        folder.rmdir()


def _sign(scenario: Path) -> None:
    """Append to `scenario.yaml` a comment with the checksum of each file in its folder."""
    tables = sorted(set(scenario.parent.iterdir()) - {scenario})
    lines = [_HEADING, *(f"#   {_checksum(file)} {file.name}\n" for file in tables)]
    text = scenario.read_text("utf-8") + "".join(lines)
    scenario.write_text(text, "utf-8")
    scenario.write_text(f"{text}#   {_checksum(scenario)} {SCENARIO}\n", "utf-8")


def _checksum(file: Path) -> str | None:
    """Return a file's short SHA-256 hash, or None if it is not a regular file.

    The line that holds the scenario's own checksum is left out of that hash.
    """
    if file.is_symlink() or not file.is_file():
        return None
    content = file.read_bytes()
    if file.name == SCENARIO:
        content = re.sub(rb"#   \w{16} scenario\.yaml\r?\n", b"", content)
    return hashlib.sha256(content).hexdigest()[:16]


def replaceable_files(folder: Path, wanted: Collection[str]) -> tuple[set[str], set[str], bool]:
    """Look at an earlier forecast in `folder`, before the `wanted` files are written there.

    It returns the files that `fit` wrote, those of `wanted` that exist, and whether the scenario is
    unedited. It raises an InputError if a file of the user's is in the way.
    """
    scenario = folder / SCENARIO
    text = scenario.read_text("utf-8", "replace") if scenario.is_file() else ""
    checksums = {name: checksum for checksum, name in _CHECKSUM.findall(text)}
    ours = {name for name in checksums if _checksum(folder / name) == checksums[name]}
    is_untouched = SCENARIO in ours
    present = {name for name in wanted if (folder / name).is_symlink() or (folder / name).exists()}
    if checksums:
        ours.add(SCENARIO)
    elif text.startswith(_SIGNATURE):
        named = {name for name in present if f": {name}" in text or name.startswith("register-")}
        ours = {SCENARIO, *filter(_USUAL_TABLES.fullmatch, named)}
    if theirs := sorted(present - ours):
        problem = f"It holds {listed(theirs)}, which `fit` did not write, or you changed since."
        raise InputError(
            Fault(problem, str(folder), mend="Move that away, or name another folder.")
        )
    return ours, present, is_untouched


def _make_room(folder: Path, wanted: Collection[str]) -> Path | None:
    """Clear an earlier forecast out of `folder`, so that the `wanted` files can be written.

    One that was edited is moved to a subfolder, whose path is returned. It raises an InputError if
    a file of the user's is in the way.
    """
    ours, present, is_untouched = replaceable_files(folder, wanted)
    if is_untouched or not ours:
        for name in ours - present:
            (folder / name).unlink()
        return None
    kept = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
    kept.mkdir()
    for name in ours:
        (folder / name).rename(kept / name)
    return kept
