"""The scenarios that come with migrasim."""

import filecmp
import re
import shutil
from pathlib import Path

import pandas as pd

from migrasim.exceptions import Fault, InputError, suggest
from migrasim.scenario.packing import make_folder
from migrasim.scenario.text.yaml_text import read_document

_PACKAGE = Path(__file__).parents[1]


def bundled_files() -> dict[str, Path]:
    """Return the YAML file of each bundled scenario, by its name."""
    # A wheel holds them inside the package, and a checkout at its top.
    installed = _PACKAGE / "scenarios"
    folder = installed if installed.is_dir() else _PACKAGE.parents[1] / "scenarios"
    return dict(sorted((path.stem, path) for path in folder.glob("*/*.yaml")))


def bundled_scenarios() -> pd.DataFrame:
    """List the scenarios that come with migrasim. Each can be run or loaded by its name.

    Returns:
        A table of `name` and `description`.

    Examples:
        >>> "austria" in list(bundled_scenarios()["name"])
        True
    """
    rows = [
        (name, read_document(path, name)[0].data["description"].strip())
        for name, path in bundled_files().items()
    ]
    return pd.DataFrame(rows, columns=["name", "description"])


def synthetic_note(source: object) -> str:
    """Return what a bundled scenario says is synthetic, if this is a copy of one of its files."""
    file = source.get("file") if isinstance(source, dict) else source
    if not isinstance(file, str | Path) or not Path(file).is_file():
        return ""
    for name, path in bundled_files().items():
        originals = [path, *path.parent.glob("*.csv")]
        if any(filecmp.cmp(file, each, shallow=False) for each in originals):
            return str(read_document(path, name)[0].data["synthetic"]).strip()
    return ""


def init(name: str, folder: str | Path) -> Path:
    """Copy a bundled scenario and its tables into a folder, to edit.

    Args:
        name: One of the names that `bundled_scenarios` lists.
        folder: Where to put the copies. It is made if need be, and no file in it is replaced.

    Returns:
        The path of the new `scenario.yaml`.

    Examples:
        >>> init("city", "my-city").parent.name
        'my-city'
    """
    files, folder = bundled_files(), Path(folder)
    if name not in files:
        raise InputError(
            Fault(f"There is no bundled scenario '{name}'.", mend=suggest(name, files))
        )
    # Those that a comment names count too, such as a history to try forecasts on.
    tables = sorted(set(re.findall(r"[\w-]+\.(?:csv|geojson)", files[name].read_text("utf-8"))))
    copies = {table: files[name].with_name(table) for table in tables}
    copies = {table: path for table, path in copies.items() if path.exists()}
    copies["scenario.yaml"] = files[name]
    make_folder(folder, list(copies))
    for copy, original in copies.items():
        shutil.copyfile(original, folder / copy)
    return folder / "scenario.yaml"
