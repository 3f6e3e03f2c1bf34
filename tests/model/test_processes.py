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

ROW = """
    ProcessType("removals", "removal", "leave", counts_out="removals"),
)
BY_NAME"""
BLOCK = """class Settings(Block):
    removals: ProcessBlock | None = None
"""
PROGRAM = """
import json, migrasim, pandas as pd
results = migrasim.run({
    "start": "2025-01-01", "days": 365, "replicates": 1, "stock": pd.DataFrame({"count": [40_000]}),
    "exits": {"rate": 0.2}, "removals": {"rate": 0.6},
    "shocks": [{"flow": "removals", "multiply": 1.5}],
})
table = results.table(each_replicate=True)
print(json.dumps({
    "counts": {row.measure: int(row.value) for row in table.itertuples()},
    "events": results.trajectories(0).event.value_counts().to_dict(),
}))
"""


def test_a_new_process_takes_two_files_and_matches_competing_risks(tmp_path):
    migrasim.run({"start": "2025-01-01", "days": 1, "arrivals": {"per_year": 1}})  # compiles
    package = shutil.copytree(Path(migrasim.__file__).parent, tmp_path / "migrasim")
    for file, old, new in [
        ("model/processes.py", "\n)\nBY_NAME", ROW),
        ("scenario/schema.py", "class Settings(Block):\n", BLOCK),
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
    found = [counts[each] for each in ("stock", "removals", "exits")]
    assert sum(found) == 40_000
    assert_near(found, 40_000 * chances, np.sqrt(40_000 * chances * (1 - chances)))
    assert [events[each] for each in ("start", "removal", "exit")] == [40_000, *found[1:]]


def test_the_constants_of_compiled_code_follow_the_tables():
    for module, names in [(recording, COMMON_COUNTERS), (arrays, get_args(Effect))]:
        assert [getattr(module, name.upper()) for name in names] == list(range(len(names)))
    events = [getattr(recording, f"{name}_EVENT") for name in ("ARRIVAL", "MOVE", "EXIT", "AGE")]
    assert events == [EVENT_NUMBERS[name] for name in ("arrivals", "moves", "exits", "ageing")]
