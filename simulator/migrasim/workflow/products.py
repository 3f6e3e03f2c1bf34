"""The files that follow from a forecast's scenario, and knowing them from files of the user's."""

import hashlib
from pathlib import Path

from migrasim.exceptions import Fault, InputError, listed
from migrasim.results.opening import FORECAST_RESULTS

RESULTS, BASELINE = FORECAST_RESULTS, "baseline.h5"
WORKBOOK, REPORT = "forecast.xlsx", "report.html"
_RECORD = ".forecast-checksums"


class Products:
    """Refuses a folder in which writing the `wanted` files would lose one."""

    def __init__(self, folder: Path, wanted: list[str], force: bool) -> None:
        self._folder, self._record = folder, folder / _RECORD
        if _is_taken(folder) and not folder.is_dir():
            raise InputError(Fault("This is a file.", str(folder), mend="Name a folder."))
        lines = self._record.read_text("utf-8", "replace") if self._record.is_file() else ""
        self._earlier = [
            name
            for name in (RESULTS, BASELINE, WORKBOOK, REPORT)
            if (line := _line(folder / name)) and line in lines
        ]
        present = [name for name in ("scenario.yaml", *wanted) if _is_taken(folder / name)]
        if not force and (in_the_way := present or self._earlier):
            mend = "Choose another folder, or replace the forecast with `force=True`."
            raise InputError(Fault("It already exists.", str(folder / in_the_way[0]), mend=mend))
        if theirs := [name for name in wanted if name in present and name not in self._earlier]:
            problem = (
                f"It holds {listed(theirs)}, which `forecast` did not write, or you changed since."
            )
            mend = "Move that away, or name another folder."
            raise InputError(Fault(problem, str(folder), mend=mend))

    def clear(self) -> None:
        """Remove those of an earlier forecast, so that none outlives its scenario."""
        for name in [*self._earlier, _RECORD]:
            (self._folder / name).unlink(missing_ok=True)

    def written(self, name: str) -> None:
        with self._record.open("a", encoding="utf-8") as record:
            record.write(_line(self._folder / name))


def _is_taken(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def _line(path: Path) -> str:
    if path.is_symlink() or not path.is_file():
        return ""
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.name}\n"
