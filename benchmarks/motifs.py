"""One replicate of `colombia`, its motif analysis, and what that analysis recovers.

python benchmarks/motifs.py [--replicates N] [--panel]

The exit status is 1 if a target is missed. `--panel` also times a synthetic panel of 3 million
people by 9 years, read from a CSV file.
"""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import cpu_seconds

import migrasim
from migrasim.analysis import motif_probabilities, motifs

REPLICATE_SECONDS, ANALYSIS_SECONDS = 1, 3
PANEL_PEOPLE, PANEL_YEARS = 3_000_000, 9
# Table 2 of Prieto Curiel et al., "A mobility model for return and repeated migration".
PROFILE = pd.DataFrame({"share": [0.6926, 0.2826, 0.0248], "rate": [0, 1.2827, 3.0331]})
RETURN_RATE = 0.7612


def timings(scenario: "migrasim.Scenario", results: "migrasim.Results") -> bool:
    one, three = (
        cpu_seconds(partial(migrasim.run, scenario, replicates=count, workers=1))
        for count in (1, 3)
    )
    replicate = (three - one) / 2
    reading = cpu_seconds(results.trajectories)
    analysis = cpu_seconds(lambda: motifs(results).summary())
    print(f"A run of one replicate, with its trajectories stored: {one:.2f} s")
    print(f"Each further replicate: {replicate:.2f} s (target {REPLICATE_SECONDS})")
    print(f"A motif analysis, with bootstrap: {analysis:.2f} s (target {ANALYSIS_SECONDS})")
    print(f"  of which reading trajectories: {reading:.2f} s")
    print(f"  in replicates: {analysis / replicate:.1f}")
    return replicate < REPLICATE_SECONDS and analysis < ANALYSIS_SECONDS


def recovered(results: "migrasim.Results", replicates: int) -> bool:
    chance = motif_probabilities(PROFILE, RETURN_RATE)["probability"]
    rows = []
    for replicate in range(replicates):
        found = motifs(results, replicate=replicate)
        error = found.frequencies.set_index("motif")["observed"][chance.index] - chance
        rows.append(
            {
                "return rate": found.return_rate,
                "by least squares": found.return_models.at[1, "return_rate"],
                "gini": found.gini,
                "classes": len(found.profile),
                "worst motif, in standard errors": (
                    error.abs() / np.sqrt(chance * (1 - chance) / found.people)
                ).max(),
            }
        )
    table = pd.DataFrame(rows)
    print(f"\nOver {replicates} replicates:\n{table.agg(['min', 'max']).T.round(4)}")
    return bool(
        table["return rate"].between(0.758, 0.764).all()
        and table["gini"].between(0.70, 0.74).all()
        and (table["classes"] == 3).all()
    )


def synthetic_panel() -> pd.DataFrame:
    """One in twenty moves each year among 63 places, and 3% of the rows are missing."""
    generator = np.random.default_rng(1)
    place = generator.integers(63, size=(PANEL_PEOPLE, PANEL_YEARS), dtype=np.int8)
    for year in range(1, PANEL_YEARS):
        stays = generator.random(PANEL_PEOPLE) > 0.05
        place[stays, year] = place[stays, year - 1]
    person, year = np.divmod(np.arange(place.size), PANEL_YEARS)
    panel = pd.DataFrame({"person": person, "year": 2008 + year, "place": place.ravel()})
    return panel[generator.random(len(panel)) > 0.03]


def time_panel(folder: Path) -> None:
    from pyarrow import Table, csv

    from migrasim.tables import read_panel

    file = folder / "panel.csv"
    csv.write_csv(Table.from_pandas(synthetic_panel(), preserve_index=False), file)
    reading = cpu_seconds(lambda: read_panel(file), 1)
    whole = cpu_seconds(lambda: motifs(file).summary(), 1)
    print(f"\nA synthetic panel of {PANEL_PEOPLE:,} people: {whole:.0f} s")
    print(f"  of which reading the file: {reading:.0f} s")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--panel", action="store_true")
    options = parser.parse_args()
    scenario = migrasim.load_scenario("colombia")
    with tempfile.TemporaryDirectory() as folder:
        results = migrasim.run(scenario, Path(folder, "run.h5"), replicates=options.replicates)
        met = [timings(scenario, results), recovered(results, options.replicates)]
        if options.panel:
            time_panel(Path(folder))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
