"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from migrasim.exceptions import Fault, InputError

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A YAML file, its folder, or a bundled name.")
]
ResultsPath = Annotated[Path, Argument(metavar="FILE.h5", help="Results of `run` or `forecast`.")]
TableOutput = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="A .csv, .xlsx or .parquet file to write."),
]
Keys = Annotated[
    str,
    Option(
        "--by",
        metavar="KEYS",
        help="What to split by, as in place,date: any of place, cohort (age), nationality, "
        "date, year, and attributes such as sex.",
    ),
]
Part = Annotated[
    list[str] | None,
    Option("--where", metavar="KEY=LABEL", help="Count only this part, as in cohort=6-14."),
]
Cohorts = Annotated[
    str | None, Option(metavar="AGES", help="Split by these ranges of ages, as in 0-5,6-14,15+.")
]
EachReplicate = Annotated[
    bool, Option("--each-replicate", help="A row for each replicate, not their mean and interval.")
]
Suppress = Annotated[
    int | None,
    Option(min=1, metavar="N", help="Hide observed counts under N, and figures that reveal them."),
]
Changes = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a scenario's key, as in diaspora=live."),
]
Replicates = Annotated[
    int | None,
    Option(
        min=1, metavar="N", help="How many possible futures to simulate. Default: the scenario's."
    ),
]
Seed = Annotated[
    int | None,
    Option(
        min=0, metavar="S", help="The same seed gives the same numbers. Default: the scenario's."
    ),
]
Workers = Annotated[
    int | None, Option(min=1, metavar="N", help="How many cores to use. Default: all.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Resume = Annotated[bool, Option("--resume", help="Go on with a run that was broken off.")]
Force = Annotated[bool, Option("--force", help="Replace existing results.")]


def parse_part(pairs: list[str] | None) -> dict[str, list[str]]:
    """The same key may come several times, for several labels."""
    part: dict[str, list[str]] = {}
    for pair in pairs or []:
        key, equals, label = pair.partition("=")
        if not equals:
            mend = "Write KEY=LABEL, as in nationality=Syria."
            raise InputError(Fault(f"--where '{pair}' chooses nothing.", mend=mend))
        part.setdefault(key.strip(), []).append(label.strip())
    return part
