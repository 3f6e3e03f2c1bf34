import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("MIGRASIM_REAL_DATA")
    if not folder:
        pytest.skip("MIGRASIM_REAL_DATA does not name the folder of real data")
    return Path(folder).resolve()


@pytest.fixture
def cli(tmp_path):
    """Runs the command in a temporary folder, and checks its exit status."""

    def run(*arguments, status=0, **options):
        command = [sys.executable, "-m", "migrasim", *map(str, arguments)]
        options.setdefault("cwd", tmp_path)
        done = subprocess.run(command, capture_output=True, text=True, **options)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run
