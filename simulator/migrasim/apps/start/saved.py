"""A forecast as one file, from which the page can set out again a year later."""

import json
import shutil
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from migrasim.apps.start.requests import DATA, FORECAST, KINDS, PREVIOUS, ForecastRequest
from migrasim.apps.start.uploads import safe_name
from migrasim.exceptions import Fault, InputError
from migrasim.tables.limits import MOST_BYTES
from migrasim.workflow.folder import RESULTS

ARCHIVE, SAVED = "forecast.zip", "forecast.migrasim"
_MANIFEST, _FORMAT = "start-page.json", 1
_MOST_MANIFEST_BYTES = 1_000_000


def write_archive(path: Path, folder: Path, request: ForecastRequest) -> None:
    """Pack a finished forecast. `ARCHIVE` holds all of it, and `SAVED` what opening it needs."""
    manifest = {
        "format": _FORMAT,
        "sources": [each for each in request.sources if each[0] != PREVIOUS],
        "form": request.form,
        "synthetic": bool(request.synthetic),
    }
    files = [each for each in sorted(folder.rglob("[!.]*")) if each.is_file()]
    if path.name == SAVED:
        files = [each for each in files if _is_needed(each.relative_to(folder).parts)]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("command.txt", request.command() + "\n")
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=1, default=str))
        for file in files:
            archive.write(file, file.relative_to(folder))


def _is_needed(parts: tuple[str, ...]) -> bool:
    """Say whether a file is one of the visitor's, or of the main variant's scenario and results."""
    if len(parts) != 2 or parts[1] != safe_name(parts[1]):
        return False
    is_scenario = parts[1].endswith((".yaml", ".csv", ".geojson"))
    return parts[0] == DATA or (parts[0] == FORECAST and (is_scenario or parts[1] == RESULTS))


def is_saved_forecast(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _MANIFEST in archive.namelist()
    except (zipfile.BadZipFile, OSError):
        return False


@dataclass(frozen=True)
class SavedForecast:
    """A saved forecast, unpacked into the folders `data` and `forecast`."""

    sources: list[tuple[str, str, dict[str, Any]]]
    form: Mapping[str, str]
    is_synthetic: bool

    @classmethod
    def unpacked(cls, path: Path, name: str, folder: Path) -> "SavedForecast":
        """Unpack the file at `path`, which the visitor calls `name`, into an empty folder."""
        with _refusing_damage(name), zipfile.ZipFile(path) as archive:
            with archive.open(_MANIFEST) as file:
                manifest = json.loads(file.read(_MOST_MANIFEST_BYTES))
            if manifest["format"] != _FORMAT:
                problem = "It was saved by a newer migrasim."
                raise InputError(Fault(problem, name, mend="Update migrasim to open it."))
            _extract(archive, folder, name)
            sources = [(kind, file, dict(rest)) for kind, file, rest in manifest["sources"]]
            present = {each.name for each in (folder / DATA).iterdir()}
            if not all(kind in KINDS and file in present for kind, file, _ in sources):
                raise KeyError("sources")
            form = {str(key): str(value) for key, value in manifest["form"].items()}
            return cls(sources, form, bool(manifest["synthetic"]))


def _extract(archive: zipfile.ZipFile, folder: Path, name: str) -> None:
    members: Iterable[zipfile.ZipInfo] = [
        each for each in archive.infolist() if _is_needed(tuple(each.filename.split("/")))
    ]
    if sum(each.file_size for each in members) > MOST_BYTES:
        mend = "Unpack it, and give its folder to `migrasim forecast` as the previous edition."
        raise InputError(Fault("It is too large for the page.", name, mend=mend))
    for member in members:
        (target := folder / member.filename).parent.mkdir(exist_ok=True)
        with archive.open(member) as packed, target.open("wb") as file:
            shutil.copyfileobj(packed, file)


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:  # a damaged archive or manifest can fail in any way
        mend = "Open another copy of it, or drop the files that it came from."
        raise InputError(Fault("This saved forecast is damaged.", name, mend=mend)) from None
