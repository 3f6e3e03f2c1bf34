"""Processes are data: a new one needs a row in their table, a key, and no change to an engine."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import get_args

import numpy as np

import migrasim
from migrasim.engines import recording
from migrasim.engines.individuals import arrays
from migrasim.model.processes import COMMON_COUNTERS, EVENT_NUMBERS, Effect
from small_country import assert_near

ROWS = """
    ProcessType("recognitions", "recognition", "change_stratum", "recognised_in", "recognised_out"),
    ProcessType("removals", "removal", "leave", counts_out="removals"),
)
BY_NAME"""
BLOCK = """class Recognitions(StratumChange):
    changes = "status"


class Settings(Block):
    recognitions: Recognitions | None = None
    removals: ProcessBlock | None = None
"""
IMPORT = "from migrasim.scenario.blocks.processes import StratumChange\n"
PROGRAM = """
import json, migrasim, pandas as pd
stock = pd.DataFrame({"status": ["applicant", "refugee"], "count": [40_000, 1]})
results = migrasim.run({
    "start": "2025-01-01", "days": 365, "replicates": 1, "attributes": ["status"], "stock": stock,
    "recognitions": {"rate": 0.6, "to": "refugee"}, "removals": {"rate": 0.2},
    "shocks": [{"flow": "recognitions", "multiply": 1.5}],
})
table = results.table("status", each_replicate=True)
print(json.dumps({
    "counts": {f"{row.status} {row.measure}": int(row.value) for row in table.itertuples()},
    "events": results.trajectories(0).event.value_counts().to_dict(),
}))
"""


def test_two_new_processes_take_two_files_and_match_competing_risks(tmp_path):
    migrasim.run({"start": "2025-01-01", "days": 1, "arrivals": {"per_year": 1}})  # compiles
    package = shutil.copytree(Path(migrasim.__file__).parent, tmp_path / "migrasim")
    for file, old, new in [
        ("model/processes.py", "\n)\nBY_NAME", ROWS),
        ("scenario/schema.py", "class Settings(Block):\n", IMPORT + BLOCK),
    ]:
        text = (package / file).read_text("utf-8")
        assert old in text
        (package / file).write_text(text.replace(old, new), "utf-8")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    ran = subprocess.run(
        [sys.executable, "-c", PROGRAM], env=environment, cwd=tmp_path, capture_output=True
    )
    assert ran.returncode == 0, ran.stderr.decode()
    counts, events = json.loads(ran.stdout).values()

    staying = np.exp(-(0.9 + 0.2) * 365 / 365.25)
    chances = np.array([staying, (1 - staying) * 0.9 / 1.1, (1 - staying) * 0.2 / 1.1])
    found = [counts[f"applicant {each}"] for each in ("stock", "recognised_out", "removals")]
    assert sum(found) == 40_000
    assert_near(found, 40_000 * chances, np.sqrt(40_000 * chances * (1 - chances)))
    assert events["recognition"] == counts["refugee recognised_in"] == found[1]
    assert events["removal"] == counts["refugee removals"] + found[2]
    assert events["start"] == 40_001


def test_the_constants_of_compiled_code_follow_the_tables():
    for module, names in [(recording, COMMON_COUNTERS), (arrays, get_args(Effect))]:
        assert [getattr(module, name.upper()) for name in names] == list(range(len(names)))
    events = [getattr(recording, f"{name}_EVENT") for name in ("ARRIVAL", "MOVE", "EXIT", "AGE")]
    assert events == [EVENT_NUMBERS[name] for name in ("arrivals", "moves", "exits", "ageing")]
