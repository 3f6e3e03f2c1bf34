"""Write the tables of scenarios/asylum. All of it is invented, and the same on every run.

It takes the map, the local people and the vital rates of scenarios/city, so run city.py first.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

CITY = Path(__file__).parents[1] / "scenarios" / "city"
FOLDER = CITY.with_name("asylum")

FIRST_AGES = [0, 6, 15, 18, 25, 35, 50, 65, 80]
COHORTS = ["0-5", "6-14", "15-17", "18-24", "25-34", "35-49", "50-64", "65-79", "80+"]
STATUSES = ["settled", "applicant", "appellant", "recognised", "relative", "refused"]

# The shares of asylum seekers by cohort: mostly young men, and some families.
SEEKERS = {
    "female": [0.055, 0.06, 0.015, 0.05, 0.07, 0.045, 0.012, 0.003, 0],
    "male": [0.055, 0.07, 0.05, 0.19, 0.2, 0.1, 0.022, 0.003, 0],
}
RELATIVES = {
    "female": [0.08, 0.14, 0.03, 0.07, 0.17, 0.11, 0.02, 0, 0],
    "male": [0.08, 0.15, 0.03, 0.02, 0.05, 0.04, 0.01, 0, 0],
}
LOCALS = [60, 70, 20, 200, 230, 140, 70, 30, 0]
"""Those of each sex who come from other towns in a year, by cohort."""
# By nationality: the first stock of each status, the claims a year, and where its people live.
STOCK = {"Eastland": [2500, 700, 150, 1200, 500, 50], "Southland": [1500, 500, 250, 300, 100, 250]}
CLAIMS = {"Eastland": 600, "Southland": 400}
LIKING = {
    "Eastland": {"Harbour": 14, "Foundry": 5, "Oldtown": 2},
    "Southland": {"Foundry": 12, "Millrace": 5, "Harbour": 2},
}


def rows(header: str, *lines: list[object]) -> pd.DataFrame:
    return pd.DataFrame(lines, columns=header.split())


def by_sex_and_cohort(shares: dict[str, list[float]], name: str) -> pd.DataFrame:
    table = pd.DataFrame(shares, pd.Index(COHORTS, name="cohort")).rename_axis(columns="sex")
    return table.stack().rename(name).reset_index().query(f"{name} > 0")


def stock() -> pd.DataFrame:
    """The city's people as locals, and whole numbers of each foreign nationality and status."""
    city = pd.read_csv(CITY / "stock.csv", dtype={"cohort": str}).query("nationality == 'Local'")
    band = np.searchsorted(FIRST_AGES, city["cohort"].str.rstrip("+").astype(int), "right") - 1
    keys = ["place", "nationality", "sex", "cohort", "status"]
    local = city.assign(cohort=np.take(COHORTS, band), status="settled")
    parts = [local.groupby(keys, as_index=False, sort=False)["count"].sum()]
    places = pd.read_csv(CITY / "places.csv")[["place", "population"]]
    for nationality, sizes in STOCK.items():
        for status, size in zip(STATUSES, sizes, strict=True):
            mix = by_sex_and_cohort(RELATIVES if status == "relative" else SEEKERS, "share")
            part = places.merge(mix, how="cross").assign(nationality=nationality, status=status)
            liking = part["place"].map(LIKING[nationality]).fillna(1)
            running = (part["share"] * part["population"] * liking).cumsum()
            counts = np.diff(np.rint(size * running / running.iloc[-1]), prepend=0).astype(int)
            parts.append(part.assign(count=counts).query("count > 0")[[*keys, "count"]])
    people = pd.concat(parts)
    is_recent = people["status"].isin(["applicant", "appellant", "refused"])
    return people.assign(
        since=np.select([is_recent, people["status"] == "settled"], ["0", "10+"], "0-4")
    )


def tables() -> dict[str, pd.DataFrame]:
    seekers = by_sex_and_cohort(SEEKERS, "per_year")
    claims = [
        seekers.assign(nationality=name, status="applicant", per_year=seekers["per_year"] * size)
        for name, size in CLAIMS.items()
    ]
    others = by_sex_and_cohort({"female": LOCALS, "male": LOCALS}, "per_year")
    arrivals = pd.concat([*claims, others.assign(nationality="Local", status="settled")])
    fertility = pd.read_csv(CITY / "fertility.csv")
    abroad = fertility.query("nationality == 'Overseas'")
    places = pd.read_csv(CITY / "places.csv")
    return {
        "stock": stock(),
        "arrivals": arrivals[["nationality", "status", "sex", "cohort", "per_year"]],
        "quota": places.assign(status="applicant", weight=places["population"])[
            ["status", "place", "weight"]
        ],
        "fertility": pd.concat(
            [
                fertility.query("nationality == 'Local'"),
                *(abroad.assign(nationality=name) for name in STOCK),
            ]
        ),
        "decisions": rows(
            "nationality to share",
            *(
                ["Eastland", to, share]
                for to, share in (("recognised", 0.65), ("appellant", 0.25), ("refused", 0.1))
            ),
            *(
                ["Southland", to, share]
                for to, share in (("recognised", 0.25), ("appellant", 0.5), ("refused", 0.25))
            ),
        ),
        "relatives": by_sex_and_cohort(RELATIVES, "weight"),
        "reunification": rows("since factor", ["0-1", 1], ["2-4", 0.4], ["5+", 0.05]),
        "exits": rows(
            "status since rate",
            *(
                [status, "0+", rate]
                for status, rate in zip(STATUSES[:5], [0.022, 0.08, 0.08, 0.02, 0.02], strict=True)
            ),
            ["refused", "0", 0.7],
            ["refused", "1+", 0.25],
        ),
        "returns": rows(
            "status since rate",
            ["recognised", "0-2", 0.2],
            ["recognised", "3+", 0.03],
            ["relative", "0-2", 0.2],
            ["relative", "3+", 0.03],
            ["settled", "0-2", 0.06],
            ["settled", "3+", 0.02],
            *([status, "0+", 0.03] for status in ("applicant", "appellant", "refused")),
        ),
        "moves": rows(
            "status since rate",
            ["settled", "0+", 0.05],
            ["applicant", "0+", 0],
            ["appellant", "0+", 0],
            ["recognised", "0", 0.6],
            ["recognised", "1+", 0.12],
            ["relative", "0+", 0.12],
            ["refused", "0+", 0.15],
        ),
    }


if __name__ == "__main__":
    for name in ("places.csv", "districts.geojson", "mortality.csv"):
        shutil.copyfile(CITY / name, FOLDER / name)
    for name, table in tables().items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, float_format="%.6g", lineterminator="\n")
