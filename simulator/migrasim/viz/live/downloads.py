"""The scenario that a visitor has changed, as files that `migrasim run` takes."""

import io
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from migrasim.paths import user_path
from migrasim.scenario.loading import Scenario
from migrasim.scenario.text.document import Document, Key, as_text, value_at
from migrasim.scenario.text.yaml_text import yaml_text
from migrasim.viz.live.shocks import written_shocks


def has_files(scenario: Scenario) -> bool:
    """Whether all its tables are files on disk, so that a YAML file alone can name them."""
    return None not in _files(scenario).values()


def scenario_yaml(original: Scenario, changed: Scenario) -> str:
    """The original with the added shocks. Its paths are absolute, so it runs from any folder."""
    data = {"name": original.name} | as_text(original.inputs.document.data)
    if shocks := written_shocks(data):
        data["shocks"] = shocks
    for key, path in _files(original).items():
        value_at(data, key[:-1])[key[-1]] = str(path)
    if added := written_shocks(changed.inputs.document.data)[len(shocks) :]:
        data["shocks"] = shocks + added
    return yaml_text(data)


def scenario_zip(scenario: Scenario) -> bytes:
    """`scenario.yaml` with clean copies of its tables, to run on any machine."""
    content = io.BytesIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for path in sorted(scenario.save(folder).parent.iterdir()):
            archive.write(path, path.name)
    return content.getvalue()


def _files(scenario: Scenario) -> dict[Key, Path | None]:
    """Where the document names each file, and the file."""
    inputs = scenario.inputs
    data = inputs.document.data
    if isinstance(data.get("shocks"), dict):
        data = data | {"shocks": written_shocks(data)}
    files = {}
    for key in [*inputs.tables, *([("boundaries",)] if inputs.settings.boundaries else [])]:
        key = (*key, "file") if isinstance(value_at(data, key), dict) else key
        files[key] = _on_disk(value_at(data, key), key, inputs.document)
    return files


def _on_disk(name: Any, key: Key, document: Document) -> Path | None:
    if not isinstance(name, str):
        return None
    candidates = [user_path(name)] if document.was_changed(key) else []
    if document.folder is not None:
        candidates += [document.folder / name, document.folder / name.replace("\\", "/")]
    return next((path.resolve() for path in candidates if path.is_file()), None)
