"""The state of the start page and its actions, which work in a private folder."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from migrasim.apps.forms import describe, in_form_words
from migrasim.apps.start.jobs import Job
from migrasim.apps.start.requests import DATA, FORECAST, KINDS, ForecastRequest, in_page_words
from migrasim.apps.start.shock_form import FIELDS, shock_lists, shock_of
from migrasim.apps.start.uploads import Upload, safe_name
from migrasim.exceptions import InputError
from migrasim.forecast import fit
from migrasim.scenario.bundled import bundled_files
from migrasim.scenario.loading import Scenario
from migrasim.tables.limits import MOST_BYTES, check_bytes
from migrasim.tables.reading import Reading
from migrasim.tables.source import as_mapping
from migrasim.viz.live.shocks import with_shock
from migrasim.workflow.folder import REPORT, RESULTS, WORKBOOK
from migrasim.workflow.forecasting import (
    ASSUMED_FLOWS,
    FITTING,
    Fitted,
    Outlook,
    Stages,
    amended,
    deliver,
    has_assumed_flows,
    shocked,
)

ARCHIVE = "forecast.zip"
_MOST_FILES = 20
_CITY = "The city and all its counts are made up."


@dataclass(frozen=True, eq=False)
class FinishedForecast:
    """A finished forecast. Its folder holds the files that it came from, too."""

    request: ForecastRequest
    fitted: Fitted
    outlook: Outlook
    folder: Path


class Visit:
    """One visitor's files and forecasts. The server lets in one request at a time."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._uploads: dict[str, Upload] = {}
        self._made_up: set[str] = set()
        self._job: Job | None = None
        self._plain: FinishedForecast | None = None
        self._shown: FinishedForecast | None = None
        (folder / DATA).mkdir()

    def state(self) -> dict[str, Any]:
        job = self._job and self._job.shown()  # first, as its end brings the answer
        return {
            "kinds": KINDS,
            "most_bytes": MOST_BYTES,
            "files": list(map(self._card, self._uploads.values())),
            "job": job,
            "problem": self.worded(self._job.problem if self._job else ""),
            "answer": None if job or self._shown is None else self._described(self._shown),
        }

    def upload(self, name: str, size: int, pieces: Iterable[bytes]) -> None:
        name = safe_name(name)
        check_bytes(size, Reading(as_mapping(name), name))
        self._store(name, pieces)
        for other in list(self._made_up):  # real counts are not to be mixed with the example's
            self.remove({"name": other})
        new = self._uploads[name]
        new.guess(self._kinds_beside(new))
        # So that the order of the files does not matter.
        for each in self._uploads.values():
            if each is not new and each.is_guessed and (each.kind == "flows" or not each.table):
                each.guess(self._kinds_beside(each))

    def example(self, _: Mapping[str, Any]) -> None:
        for name in list(self._uploads):
            self.remove({"name": name})
        for kind in ("population", "components", "places"):
            name = f"{kind}.csv"
            self._store(name, [bundled_files()["city"].with_name(name).read_bytes()])
            self._uploads[name].read(kind)
            self._made_up.add(name)

    def read(self, form: Mapping[str, Any]) -> None:
        self._named(form).read(str(form.get("kind")), str(form.get("settings", "")))

    def remove(self, form: Mapping[str, Any]) -> None:
        path = self._named(form).path
        path.unlink()
        del self._uploads[path.name]
        self._made_up.discard(path.name)

    def run(self, form: Mapping[str, Any]) -> None:
        uploads = self._uploads.values()
        if not uploads or any(each.table is None for each in uploads):
            raise InputError("Each file must be read first. Answer its question, or remove it.")
        sources = tuple((each.kind, each.path.name, each.settings) for each in uploads)
        request = ForecastRequest.of(sources, form, _CITY if self._made_up else "")
        self._start(request, self._folder / DATA, None)

    def shock(self, form: Mapping[str, Any]) -> None:
        """Add a shock to those of the forecast that is shown, and run it."""
        plain, shown = self._answers()
        scenario = shown.fitted.scenario
        try:
            shock = shock_of(form, plain.fitted.scenario)
            with_shock(scenario, shock, scenario.start)
        except InputError as error:
            raise InputError(in_form_words(error, FIELDS)) from None
        request = replace(shown.request, shocks=(*shown.request.shocks, shock))
        self._start(request, plain.folder / DATA, plain)

    def unshock(self, _: Mapping[str, Any]) -> None:
        self._require_rest()
        self._show(self._answers()[0], self._plain)

    def stop(self, _: Mapping[str, Any], wait: float = 0) -> None:
        if self._job:
            self._job.stop(wait)

    def download(self, name: str) -> Path | None:
        answer = self._shown
        if answer is None or name not in (ARCHIVE, REPORT, WORKBOOK, RESULTS):
            return None
        if name != ARCHIVE:
            return answer.outlook.folder / name
        (path := self._folder / ARCHIVE).unlink(missing_ok=True)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("command.txt", answer.request.command() + "\n")
            for file in sorted(answer.folder.glob("*/[!.]*")):
                archive.write(file, file.relative_to(answer.folder))
        return path

    def worded(self, text: str) -> str:
        return in_page_words(text, self._folder)

    def _card(self, upload: Upload) -> dict[str, Any]:
        card = upload.shown(self._kinds_beside(upload))
        for fault in card.get("faults", ()):
            fault["text"] = self.worded(fault["text"])
        notices = list(map(self.worded, card.get("notices", ())))
        offers = upload.offers([*notices, *(each["text"] for each in card.get("faults", ()))])
        is_made_up = upload.path.name in self._made_up
        return card | {"notices": notices, "offers": offers, "synthetic": is_made_up}

    def _kinds_beside(self, upload: Upload) -> list[str]:
        return [each.kind for each in self._uploads.values() if each is not upload and each.table]

    def _store(self, name: str, pieces: Iterable[bytes]) -> None:
        if len(self._uploads.keys() | {name}) > _MOST_FILES:
            raise InputError(f"The page takes {_MOST_FILES} files. Remove one first.")
        draft = self._folder / "upload"
        with draft.open("wb") as file:
            file.writelines(pieces)
        self._uploads[name] = Upload(draft.replace(self._folder / DATA / name))
        self._made_up.discard(name)

    def _named(self, form: Mapping[str, Any]) -> Upload:
        if str(form.get("name")) not in self._uploads:
            raise InputError("That file is no longer here. Drop it again.")
        return self._uploads[form["name"]]

    def _answers(self) -> tuple[FinishedForecast, FinishedForecast]:
        if self._plain is None or self._shown is None:
            raise InputError("Run a forecast first.")
        return self._plain, self._shown

    def _require_rest(self) -> None:
        if self._job and self._job.shown():
            raise InputError("A forecast is still running. Wait for it, or stop it.")

    def _start(self, request: ForecastRequest, data: Path, plain: FinishedForecast | None) -> None:
        self._require_rest()
        folder = Path(tempfile.mkdtemp(dir=self._folder))
        shutil.copytree(data, folder / DATA)
        self._job = Job(partial(self._work, request, folder, plain))

    def _work(
        self,
        request: ForecastRequest,
        folder: Path,
        plain: FinishedForecast | None,
        progress: Stages,
    ) -> None:
        """Make a forecast and show it. Shocks reuse the fit and results of the `plain` one."""
        try:
            if plain is None:
                progress(FITTING, 0, 0)
                fitted = fit(**request.inputs(folder / DATA))
                keys = {"replicates": request.replicates, "synthetic": request.synthetic}
                fitted = amended(fitted, name=request.title, **keys)
            else:
                fitted = shocked(plain.fitted, request.shocks)
            unshocked = plain.outlook.folder / RESULTS if plain else None
            outlook = deliver(
                fitted, folder / FORECAST, progress, suppress=request.suppress, unshocked=unshocked
            )
        except Exception:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        answer = FinishedForecast(request, fitted, outlook, folder)
        self._show(answer, plain or answer)

    def _show(self, shown: FinishedForecast, plain: FinishedForecast | None) -> None:
        outdated = {self._plain, self._shown} - {shown, plain}
        self._shown, self._plain = shown, plain
        for each in filter(None, outdated):
            shutil.rmtree(each.folder, ignore_errors=True)

    def _described(self, answer: FinishedForecast) -> dict[str, Any]:
        scenario: Scenario = answer.fitted.scenario
        lists = shock_lists(scenario)
        return {
            "key": answer.folder.name,
            "command": answer.request.command(),
            "notices": list(map(self.worded, answer.outlook.notices)),
            "suppress": answer.request.suppress,
            "caution": ASSUMED_FLOWS if has_assumed_flows(answer.fitted) else "",
            "shocks": [describe(each, scenario) for each in scenario.inputs.settings.shocks],
            "lists": {name: list(options.items()) for name, options in lists.items()},
        }
