"""The state of the start page and its actions, which work in a private folder."""

import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from migrasim.apps.forms import describe, field_titles, in_form_words
from migrasim.apps.start.assumption_form import TITLES
from migrasim.apps.start.files import VisitFiles
from migrasim.apps.start.jobs import Job
from migrasim.apps.start.preview import Preview
from migrasim.apps.start.requests import DATA, FORECAST, KINDS, ForecastRequest, in_page_words
from migrasim.apps.start.saved import ARCHIVE, SAVED, write_archive
from migrasim.apps.start.shock_form import FIELDS, shock_lists, shock_of
from migrasim.exceptions import InputError
from migrasim.forecast import fit
from migrasim.scenario.loading import Scenario
from migrasim.tables.limits import MOST_BYTES
from migrasim.viz.live.shocks import with_shock
from migrasim.viz.translation import language_choices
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
from migrasim.workflow.needs import with_needs

# Each tab shows its own forecast, so the latest few are kept.
_MOST_FORECASTS = 8
_CITY = "The city and all its counts are made up."


@dataclass(frozen=True, eq=False)
class FinishedForecast:
    """A finished forecast. Its folder holds the files that it came from, too."""

    request: ForecastRequest
    fitted: Fitted
    outlook: Outlook
    folder: Path
    plain: "FinishedForecast | None"
    """The same forecast without shocks, if this one has any."""


class Visit:
    """One visitor's files and forecasts. The server lets in one request at a time."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.files = VisitFiles(folder / DATA)
        self._job: Job | None = None
        self._preview = Preview(folder)
        self._is_shock_job = False
        self._form: Mapping[str, Any] = {}
        self._forecasts: dict[str, FinishedForecast] = {}  # by key, the latest last

    def state(self) -> dict[str, Any]:
        job = self._job and self._job.shown()  # first, as its end brings the answer
        latest = None if job else next(reversed(self._forecasts.values()), None)
        if preview := self._preview.shown():
            preview["problem"] = self.worded(preview["problem"])
        return {
            "kinds": KINDS,
            "titles": TITLES,
            "preview": preview,
            "reopened": self.files.reopened,
            "has_previous": self.files.has_previous,
            "languages": language_choices(),
            "most_bytes": MOST_BYTES,
            "files": self.files.cards(self.worded),
            "form": self._form,
            "job": job,
            "is_shock_job": self._is_shock_job,
            "has_failed": bool(self._job and not job and not self._job.has_succeeded),
            "problem": self.worded(self._job.problem if self._job else ""),
            "answer": latest and self._described(latest),
        }

    def run(self, form: Mapping[str, Any]) -> None:
        request = self._request(form)
        self._start(request, self.files.folder, None)
        self._form = request.form

    def preview(self, form: Mapping[str, Any]) -> None:
        """Begin to work out the central runs of the form, with its `changed` variant first."""
        self._preview.stop()
        if not any(kind == "population" for kind, _, _ in self.files.sources()):
            raise InputError("Assumptions can be stated only for a file of residents.")
        self._preview.start(self._request(form), self.files.folder, str(form.get("changed")))

    def _request(self, form: Mapping[str, Any]) -> ForecastRequest:
        return ForecastRequest.of(self.files.sources(), form, _CITY * bool(self.files.made_up))

    def shock(self, form: Mapping[str, Any]) -> None:
        """Add a shock to those of the forecast that the form's `key` names, and run it."""
        shown = self._named(form.get("key"))
        scenario = shown.fitted.scenario
        try:
            shock = shock_of(form, (shown.plain or shown).fitted.scenario)
            with_shock(scenario, shock, scenario.start)
        except InputError as error:
            raise InputError(in_form_words(error, FIELDS)) from None
        self._with_shocks(shown, (*shown.request.shocks, shock))

    def unshock(self, form: Mapping[str, Any]) -> None:
        """Remove the shock whose `number` the form gives, counting from 0, or else all of them."""
        shown = self._named(form.get("key"))
        kept = (
            each for at, each in enumerate(shown.request.shocks) if at != form.get("number", at)
        )
        self._with_shocks(shown, tuple(kept))

    def stop(self, _: Mapping[str, Any], wait: float = 0) -> None:
        self._preview.stop(wait)
        if self._job:
            self._job.stop(wait)

    def download(self, name: str, key: str) -> Path | None:
        """Return a file of the forecast with this key, or None if there is no such file."""
        answer = self._forecasts.get(key)
        if answer is None or name not in (ARCHIVE, SAVED, REPORT, WORKBOOK, RESULTS):
            return None
        if name not in (ARCHIVE, SAVED):
            return answer.outlook.folder / name
        (path := self._folder / name).unlink(missing_ok=True)
        write_archive(path, answer.folder, answer.request)
        return path

    def check(self, form: Mapping[str, Any]) -> None:
        """Refuse a forecast that is no longer kept, so that the page can say so."""
        self._named(form.get("key"))

    def worded(self, text: str) -> str:
        return in_page_words(text, self._folder)

    def _named(self, key: object) -> FinishedForecast:
        if not self._forecasts:
            raise InputError("Run a forecast first.")
        if str(key) not in self._forecasts:
            raise InputError("Newer forecasts in another tab have replaced this one. Run it again.")
        return self._forecasts[str(key)]

    def _require_rest(self) -> None:
        if self._job and self._job.shown():
            raise InputError("A forecast is still running. Wait for it, or stop it.")

    def _with_shocks(self, shown: FinishedForecast, shocks: tuple[Mapping[str, Any], ...]) -> None:
        plain = shown.plain or shown
        if shocks:
            self._start(replace(shown.request, shocks=shocks), plain.folder / DATA, plain)
        else:
            self._require_rest()
            self._job = None
            self._keep(plain)

    def _start(self, request: ForecastRequest, data: Path, plain: FinishedForecast | None) -> None:
        self._require_rest()
        folder = Path(tempfile.mkdtemp(dir=self._folder))
        shutil.copytree(data, folder / DATA)
        request.write_typed(folder / DATA)
        self._preview.stop()
        self._job = Job(partial(self._work, request, folder, plain))
        self._is_shock_job = plain is not None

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
                fitted = fit(**request.fit_inputs(folder / DATA))
                keys = {"replicates": request.replicates, "synthetic": request.synthetic}
                fitted = amended(fitted, name=request.title, **keys)
                fitted = with_needs(fitted, request.need_inputs(folder / DATA), None)
            else:
                fitted = shocked(plain.fitted, request.shocks)
            unshocked = plain.outlook.folder / RESULTS if plain else None
            outlook = deliver(
                fitted,
                folder / FORECAST,
                progress,
                suppress=request.suppress,
                language=request.language or "en",
                unshocked=unshocked,
            )
            progress("Finishing", 0, 0)  # hears a Stop that came during the last stage
        except Exception:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        self._keep(FinishedForecast(request, fitted, outlook, folder, plain))

    def _keep(self, latest: FinishedForecast) -> None:
        """Make a forecast the latest, and delete the oldest. A plain one outlasts its shocks."""
        renewed = [each for each in (latest.plain, latest) if each]
        ordered = [*(each for each in self._forecasts.values() if each not in renewed), *renewed]
        kept = {each for recent in ordered[-_MOST_FORECASTS:] for each in (recent, recent.plain)}
        self._forecasts = {each.folder.name: each for each in ordered if each in kept}
        for each in set(ordered) - kept:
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
            "titles": {flow: field_titles(flow) for flow in lists["flow"]},
            "lists": {name: list(options.items()) for name, options in lists.items()},
        }
