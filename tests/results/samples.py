"""Digests of all that a run gives, kept beside the samples in `formats`.

To add a sample, write its scenario and run `python tests/results/samples.py SCENARIO.yaml`. It
stores the results and their digests. Never change a sample that has been released.
"""

import hashlib
import json
import sys
from pathlib import Path

import migrasim

SAMPLES = Path(__file__).with_name("formats")
BUNDLED = SAMPLES / "bundled.json"
GROUPINGS = ("nationality,cohort,date", "place,date", "cohort,place", "nationality,state,date")


def digest(frame):
    text = frame.to_csv(index=False, lineterminator="\n")
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def digests(results):
    groupings = GROUPINGS if "state" in results.places else GROUPINGS[:-1]
    found = {by: digest(results.table(by, each_replicate=True)) for by in groupings}
    for replicate in range(results.replicates):
        found[f"trajectories {replicate}"] = digest(results.trajectories(replicate))
    return found


def bundled_digests(name):
    scenario = migrasim.load_scenario(name, {"replicates": 1, "record.trajectories": 0})
    results = migrasim.run(scenario)
    return {by: digest(results.table(by, each_replicate=True)) for by in (GROUPINGS[0], "place")}


def kept(path):
    return json.loads(path.read_text("utf-8"))


def _keep(path, found):
    path.write_text(json.dumps(found, indent=1) + "\n", "utf-8")


if __name__ == "__main__":
    for given in map(Path, sys.argv[1:]):
        if given.suffix == ".yaml":
            results = migrasim.run(given, given.with_suffix(".h5"))
            _keep(given.with_suffix(".json"), digests(results))
        else:
            known = kept(BUNDLED) if BUNDLED.exists() else {}
            _keep(BUNDLED, {given.name: bundled_digests(given.name)} | known)
