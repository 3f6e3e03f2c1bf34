"""The files of a forecast's folder, and telling them from files of the user's."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from migrasim.exceptions import Fault, InputError, listed
from migrasim.forecast.population.editions.runs import CENTRAL_RESULTS
from migrasim.paths import FORECAST_RECORD, checksum
from migrasim.results.opening import FORECAST_RESULTS
from migrasim.scenario.loading import Scenario, load_scenario

RESULTS, BASELINE, CENTRAL = FORECAST_RESULTS, "baseline.h5", CENTRAL_RESULTS
WORKBOOK, REPORT = "forecast.xlsx", "report.html"


def outputs_of(has_shocks: bool, is_of_residents: bool) -> list[str]:
    """Name the files that a forecast writes beside its scenario."""
    return [RESULTS, *[BASELINE] * has_shocks, *[CENTRAL] * is_of_residents, WORKBOOK, REPORT]


class ForecastFolder:
    """A folder in which a forecast may be written. One where a file would be lost is refused."""

    def __init__(self, folder: Path, outputs: Sequence[str], force: bool, resume: bool) -> None:
        """Check the folder, in which the files named in `outputs` are to be written."""
        self.path, self._record, self._force = folder, folder / FORECAST_RECORD, force
        if _is_taken(folder) and not folder.is_dir():
            raise InputError(Fault("This is a file.", str(folder), mend="Name a folder."))
        lines = self._record.read_text("utf-8", "replace") if self._record.is_file() else ""
        # A run that is resumed checks for itself that its results file is its own.
        runs = [name for name in outputs if name in (RESULTS, BASELINE)]
        kept = runs if resume and not force else []
        self._earlier = [
            name
            for name in (RESULTS, BASELINE, CENTRAL, WORKBOOK, REPORT)
            if name not in kept and (line := _line(folder / name)) and line in lines
        ]
        self._kept = [line for name in kept if (line := _line(folder / name)) and line in lines]
        wanted = [name for name in outputs if name not in kept]
        present = [name for name in ("scenario.yaml", *wanted) if _is_taken(folder / name)]
        if not (force or resume) and (in_the_way := present or self._earlier):
            raise self._in_the_way("It already exists.", in_the_way[0])
        if theirs := [name for name in wanted if name in present and name not in self._earlier]:
            problem = (
                f"It holds {listed(theirs)}, which `forecast` did not write, or you changed since."
            )
            mend = "Move that away, or name another folder."
            raise InputError(Fault(problem, str(folder), mend=mend))

    def holds(self, scenario: Scenario) -> bool:
        """Return whether this scenario is saved here. Another is refused, unless it may go."""
        if self._force or not (self.path / "scenario.yaml").exists():
            return False
        if load_scenario(self.path).packed.fingerprint() != scenario.packed.fingerprint():
            raise self._in_the_way("It is another forecast, so it is not resumed.", "scenario.yaml")
        return True

    def clear(self) -> None:
        """Remove the outputs of an earlier forecast, unless the user changed them."""
        for name in [*self._earlier, FORECAST_RECORD]:
            (self.path / name).unlink(missing_ok=True)

    def begin(self, inputs: Iterable[str]) -> None:
        """Clear the folder, and note the checksums of the inputs and of the runs that stay."""
        self.clear()
        lines = [*(f"{each}  input\n" for each in inputs), *self._kept]
        self._record.write_text("".join(lines), "utf-8")

    def written(self, name: str) -> None:
        """Note a file's checksum, by which a later forecast knows that it may replace it."""
        with self._record.open("a", encoding="utf-8") as record:
            record.write(_line(self.path / name))

    def _in_the_way(self, problem: str, name: str) -> InputError:
        mend = "Choose another folder, or replace the forecast with `force=True`."
        return InputError(Fault(problem, str(self.path / name), mend=mend))


def _is_taken(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def _line(path: Path) -> str:
    return "" if path.is_symlink() or not path.is_file() else f"{checksum(path)}  {path.name}\n"
