"""The files that a visitor has dropped, and the cards that the page shows for them."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from migrasim.apps.start.assumption_form import TYPED_FILE
from migrasim.apps.start.requests import DATA, FORECAST, PREVIOUS, REPEATABLE, Sources
from migrasim.apps.start.saved import SavedForecast, is_saved_forecast
from migrasim.apps.start.uploads import Upload, refuse_documents, safe_name
from migrasim.exceptions import InputError
from migrasim.scenario.bundled import bundled_files
from migrasim.tables.limits import check_bytes
from migrasim.tables.reading import Reading, setting_text
from migrasim.tables.source import as_mapping

_MOST_FILES = 20
_EXAMPLE = {f"{kind}.csv": kind for kind in ("population", "components", "places")}
_EXAMPLE_PLANS = {
    "dwellings.csv": "dwellings",
    "building-plan.csv": "dwellings",
    "households.csv": "households",
    "care-rates.csv": "needs",
}


class VisitFiles:
    """The uploads in one folder. The page calls the methods that take a form."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.made_up: set[str] = set()
        self.reopened: dict[str, Any] | None = None
        """The `name` and `form` of the saved forecast that was opened last."""
        self._uploads: dict[str, Upload] = {}
        folder.mkdir()

    def upload(self, name: str, size: int, pieces: Iterable[bytes]) -> None:
        """Store and read a file. One of the same name stays, until the visitor replaces it."""
        name = safe_name(name)
        check_bytes(size, Reading(as_mapping(name), name))
        refuse_documents(draft := self._drafted(pieces), name)
        if is_saved_forecast(draft):
            self._reopen(draft, name)
            return
        self._remove_made_up()
        stem, dot, suffixes = name.partition(".")
        names = (f"{stem} ({n}){dot}{suffixes}" if n > 1 else name for n in count(1))
        taken = {*self._uploads, PREVIOUS, TYPED_FILE}
        new = self._keep(draft, next(each for each in names if each not in taken))
        new.namesake = name if new.path.name != name and name in self._uploads else ""
        self._guess(new)

    def example(self, form: Mapping[str, Any]) -> None:
        """Add the synthetic city's counts, or with `plans` its dwellings, households and needs."""
        wants_plans = bool(form.get("plans") and self.made_up)
        for name in [] if wants_plans else list(self._uploads):
            self.remove({"name": name})
        for name, kind in (_EXAMPLE_PLANS if wants_plans else _EXAMPLE).items():
            content = bundled_files()["city"].with_name(name).read_bytes()
            self._keep(self._drafted([content]), name).read(kind)
            self.made_up.add(name)

    def forget(self, _: Mapping[str, Any]) -> None:
        """Do without the previous edition. The files that came with it stay."""
        shutil.rmtree(self.folder / PREVIOUS, ignore_errors=True)
        self.reopened = None

    def read(self, form: Mapping[str, Any]) -> None:
        self._named(form).read(str(form.get("kind")), str(form.get("settings", "")))

    def remove(self, form: Mapping[str, Any]) -> None:
        path = self._named(form).path
        path.unlink()
        del self._uploads[path.name]
        self.made_up.discard(path.name)
        for each in self._uploads.values():
            each.namesake = each.namesake if each.namesake != path.name else ""

    def replace(self, form: Mapping[str, Any]) -> None:
        """Let a file take the place of the earlier one that its card names."""
        new = self._named(form)
        if (old := self._replaceable(new)) is None:
            raise InputError("The earlier file is no longer here.")
        is_namesake = bool(new.namesake)
        self.remove({"name": old.path.name})
        if is_namesake:
            del self._uploads[new.path.name]
            self._guess(self._keep(new.path, old.path.name))
        else:
            new.read(old.kind)

    def keep(self, form: Mapping[str, Any]) -> None:
        """Keep a file beside the earlier one of the same name."""
        self._named(form).namesake = ""

    def sources(self) -> Sources:
        uploads = self._uploads.values()
        if not uploads or any(each.table is None or each.namesake for each in uploads):
            raise InputError("Each file must be read first. Answer its question, or remove it.")
        own = tuple((each.kind, each.path.name, each.settings) for each in uploads)
        return (*own, (PREVIOUS, PREVIOUS, {})) if self.has_previous else own

    def cards(self, worded: Callable[[str], str]) -> list[dict[str, Any]]:
        return [self._card(each, worded) for each in self._uploads.values()]

    def _reopen(self, draft: Path, name: str) -> None:
        """Take a saved forecast's files, but for the kinds that are here already, and its form.

        If it is of residents, its scenario and results become the previous edition.
        """
        with tempfile.TemporaryDirectory(dir=self.folder.parent) as unpacked:
            saved = SavedForecast.unpacked(draft, name, folder := Path(unpacked))
            self._remove_made_up()
            if saved.is_synthetic and self._uploads:
                raise InputError(f"{name} is of the synthetic city. Remove your own files first.")
            self.forget({})
            present = {each.kind for each in self._uploads.values()}
            for kind, file, settings in saved.sources:
                if kind not in present and file not in self._uploads:
                    self._keep(folder / DATA / file, file).read(kind, setting_text(settings))
                    self.made_up |= {file} if saved.is_synthetic else set()
            is_edition = any(kind == "population" for kind, _, _ in saved.sources)
            if is_edition and (folder / FORECAST).is_dir():
                (folder / FORECAST).replace(self.folder / PREVIOUS)
        self.reopened = {"name": name, "form": saved.form, "key": folder.name}

    @property
    def has_previous(self) -> bool:
        return (self.folder / PREVIOUS).is_dir()

    def _remove_made_up(self) -> None:
        """Real counts are not to be mixed with the example's."""
        if self.made_up:
            self.forget({})
        for name in list(self.made_up):
            self.remove({"name": name})

    def _card(self, upload: Upload, worded: Callable[[str], str]) -> dict[str, Any]:
        card = upload.shown(self._kinds_beside(upload))
        if old := self._replaceable(upload):
            card["faults"] = [_replacement_question(upload, old, card)]
        for fault in card.get("faults", ()):
            fault["text"] = worded(fault["text"])
        notices = list(map(worded, card.get("notices", ())))
        offers = upload.offers([*notices, *(each["text"] for each in card.get("faults", ()))])
        is_made_up = upload.path.name in self.made_up
        return card | {"notices": notices, "offers": offers, "synthetic": is_made_up}

    def _replaceable(self, upload: Upload) -> Upload | None:
        """Return an earlier file of the same name, or of a kind that there can be only one of."""
        if upload.namesake:
            return self._uploads[upload.namesake]
        uploads = list(self._uploads.values())
        kind = upload.kind or "population"
        earlier = (each for each in uploads[: uploads.index(upload)] if each.kind == kind)
        return None if kind in REPEATABLE else next(earlier, None)

    def _guess(self, new: Upload) -> None:
        new.guess(self._kinds_beside(new))
        # So that the order of the files does not matter.
        for each in self._uploads.values():
            if each is not new and each.is_guessed and (each.kind == "flows" or not each.table):
                each.guess(self._kinds_beside(each))

    def _kinds_beside(self, upload: Upload) -> list[str]:
        return [
            each.kind
            for name, each in self._uploads.items()
            if each is not upload and each.table and not each.namesake and name != upload.namesake
        ]

    def _drafted(self, pieces: Iterable[bytes]) -> Path:
        draft = self.folder.with_name("upload")
        with draft.open("wb") as file:
            file.writelines(pieces)
        return draft

    def _keep(self, draft: Path, name: str) -> Upload:
        if len(self._uploads) >= _MOST_FILES:
            raise InputError(f"The page takes {_MOST_FILES} files. Remove one first.")
        self._uploads[name] = Upload(draft.replace(self.folder / name))
        return self._uploads[name]

    def _named(self, form: Mapping[str, Any]) -> Upload:
        if str(form.get("name")) not in self._uploads:
            raise InputError("That file is no longer here. Drop it again.")
        return self._uploads[form["name"]]


def _replacement_question(new: Upload, old: Upload, card: dict[str, Any]) -> dict[str, Any]:
    replace = {"label": f"Replace {old.path.name} with this file", "action": "replace"}
    if new.namesake:
        text = f"You have already added a file named {old.path.name}."
        return {"text": text, "choices": [replace, {"label": "Keep both", "action": "keep"}]}
    if new.kind:
        return {
            "text": f"{old.path.name} holds the same, and only one file can.",
            "choices": [replace],
        }
    (question,) = card["faults"]
    replace["label"] = f"residents: replace {old.path.name} with this file"
    return question | {"choices": [replace, *question["choices"]]}
