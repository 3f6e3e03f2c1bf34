"""The package as users get it, away from the checkout. Its dependencies are borrowed from here."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)  # a wheel, made from the sdist
    (wheel,) = folder.glob("*.whl")
    shutil.unpack_archive(wheel, folder / "site", "zip")
    return folder / "site"


def test_a_wheel_runs_austria_and_compiles_once_though_its_folder_cannot_be_written(
    installed, cli, tmp_path
):
    # Permissions would not stop root; a file in the place of the cache's folder stops anybody.
    for package in installed.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    env = os.environ | {"PYTHONPATH": str(installed), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    env.pop("NUMBA_CACHE_DIR", None)
    script = "import migrasim; print(migrasim.__file__)"
    home = subprocess.check_output([sys.executable, "-c", script], env=env, cwd=tmp_path, text=True)
    assert home.startswith(str(installed))
    first, second = (cli("run", "austria", "--replicates", 2, "--force", env=env) for _ in range(2))
    assert "Compiling" in first.stderr
    assert "Compiling" not in second.stderr
    assert "1,433,830 people" in first.stdout
    assert first.stdout == second.stdout
    assert "colombia" in cli("init", env=env).stdout
