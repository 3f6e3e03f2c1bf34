"""The folders of a forecast's variants, and their runs."""

from collections.abc import Callable, Mapping
from pathlib import Path

from migrasim.engines.limits import AgentsNeededError
from migrasim.experiments.running import simulate
from migrasim.forecast.population import PopulationForecast
from migrasim.forecast.population.editions.runs import VARIANTS_FOLDER
from migrasim.results.opening import Results
from migrasim.scenario.loading import Scenario
from migrasim.workflow.folder import CENTRAL, RESULTS, ForecastFolder


def write_central(scenario: Scenario, folder: ForecastFolder, notices: list[str]) -> None:
    """Write `central.h5`, or say in `notices` why the scenario can have none."""
    try:
        central = simulate(scenario.changed({"engine": "central"}))
    except AgentsNeededError as error:
        notices.append(f"There is no central run, so figures are means: {error.cause}.")
        return
    central.file.copy_to(folder.path / CENTRAL)
    folder.written(CENTRAL)


class VariantFolders:
    """The folders under `variants`. It is refused at once if a file of the user's would be lost."""

    def __init__(
        self, folder: Path, variants: Mapping[str, PopulationForecast], force: bool, resume: bool
    ) -> None:
        """Check the folder of each variant, and find those of an earlier forecast's others."""
        self._variants, self._force, self._resume = variants, force, resume
        parent = folder / VARIANTS_FOLDER
        self._folders = {
            name: ForecastFolder(parent / name, [RESULTS, CENTRAL], force, resume)
            for name in variants
        }
        self._former = [
            ForecastFolder(each.parent, [], force, resume)
            for each in sorted(parent.glob("*/scenario.yaml"))
            if force and each.parent.name not in variants
        ]

    def unsaved(self) -> list[str]:
        """Name the variants that a resumed forecast lacks. One that differs is refused."""
        return [k for k, v in self._variants.items() if not self._folders[k].holds(v.scenario)]

    def clear_former(self) -> None:
        """Remove the runs of the variants that the forecast no longer has."""
        for folder in self._former:
            folder.clear()

    def begin(self) -> None:
        """Remove the earlier runs of all variants, so that none lies beside a newer scenario."""
        for folder in self._folders.values():
            folder.begin(())

    def run(
        self, run: Callable[[Scenario, Path, str], Results], notices: list[str]
    ) -> dict[str, Results]:
        """Write each variant's runs. `run` takes a scenario, its file and the name of the stage."""
        found = {}
        for name, variant in self._variants.items():
            folder, scenario = self._folders[name], variant.scenario
            found[name] = run(scenario, folder.path / RESULTS, f"Simulating the variant {name}")
            folder.written(RESULTS)
            write_central(scenario, folder, notices)
        return found
