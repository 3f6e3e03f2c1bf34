"""How many replicates pairing saves, for shocks to the bundled `austria`.

python benchmarks/pairing.py [--replicates N]

The saving is the variance of the difference between runs with other seeds, over that between runs
with one seed. The exit status is 1 if the spread of a 2% rise is not that of its extra arrivals.
"""

import argparse
import sys

import numpy as np
import pandas as pd

import migrasim

LIVE = {"diaspora": "live", "arrivals.pull_rate": 3.47e-4, "exits.push_rate": 1.65e-4}
RISE = {"multiply": 1.02}
WAR = {"nationality": "Ukraine", "multiply": 5, "start": "2023-03-01", "end": "2023-08-31"}
CASES = {
    "all arrivals + 2%": {"shocks": [RISE]},
    "the same, live diaspora": {"shocks": [RISE], **LIVE},
    "all exits + 2%": {"shocks": [RISE | {"flow": "exits"}]},
    "Ukraine x 5 for six months": {"shocks": [WAR]},
}


def final_stock(scenario: migrasim.Scenario) -> pd.DataFrame:
    """A row for each replicate, and a column for each place."""
    table = migrasim.run(scenario).table("place", each_replicate=True).query("measure == 'stock'")
    return table.pivot(index="replicate", columns="place", values="value")


def measured(changes: dict[str, object], replicates: int) -> dict[str, float]:
    common = {"replicates": replicates, "record": {"every": "year", "trajectories": 0}}
    shocked = migrasim.load_scenario("austria", changes | common)
    twin, stock = shocked.without_shocks(), final_stock(shocked)
    paired, unpaired = (stock - final_stock(twin.changed({"seed": seed})) for seed in (1, 2))
    total, unpaired_total = paired.sum(axis=1), unpaired.sum(axis=1)
    return {
        "effect": total.mean(),
        "its root": np.sqrt(abs(total.mean())),
        "sd paired": total.std(),
        "sd unpaired": unpaired_total.std(),
        "saving": unpaired_total.var() / total.var(),
        "saving by place": unpaired.var().sum() / paired.var().sum(),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=400)
    replicates = parser.parse_args().replicates
    table = pd.DataFrame({name: measured(case, replicates) for name, case in CASES.items()}).T
    print(f"The stock at the end, over {replicates} replicates\n\n{table.round(1).to_string()}")
    ratio = table["sd paired"].iloc[0] / table["its root"].iloc[0]
    return 0 if abs(ratio - 1) < 4 / np.sqrt(2 * replicates) else 1


if __name__ == "__main__":
    sys.exit(main())
