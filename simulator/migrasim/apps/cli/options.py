"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from migrasim.exceptions import Fault, InputError


def valued(metavar: str, text: str, **limits: Any) -> Any:
    """Return an option that takes a value, with the value's name and the text for `--help`."""
    return Option(metavar=metavar, help=text, **limits)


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
    str | None, valued("AGES", "Split by these ranges of ages, as in 0-5,6-14,15+.")
]
MeasureNames = Annotated[str, valued("NAMES", "Give only these measures, as in stock,births.")]
EachReplicate = Annotated[
    bool, Option("--each-replicate", help="A row for each replicate, not their mean and interval.")
]
Headship = Annotated[
    str | None, valued("FILE", "For households: your own rates of heading one, by age.")
]
Institutions = Annotated[
    str | None, valued("FILE", "For households: the rates of living in an institution.")
]
Vacancy = Annotated[
    float | None, valued("SHARE", "For households: vacant and second homes, as in 0.03.")
]
Suppress = Annotated[
    int | None, valued("N", "Hide observed counts under N, and figures that reveal them.", min=1)
]
Language = Annotated[
    str,
    Option(metavar="CODE", help="Of the page and workbook: en, de, or with a region, as in de-AT."),
]
Changes = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a scenario's key, as in diaspora=live."),
]
Replicates = Annotated[
    int | None,
    valued("N", "How many possible futures to simulate. Default: the scenario's.", min=1),
]
Seed = Annotated[
    int | None, valued("S", "The same seed gives the same numbers. Default: the scenario's.", min=0)
]
EngineName = Annotated[
    str | None,
    Option("--engine", metavar="NAME", help="agents, counts or auto. Default: the scenario's."),
]
Central = Annotated[
    bool, Option("--central", help="One pass in expected values, with no chance and no errors.")
]
Workers = Annotated[int | None, valued("N", "How many cores to use. Default: all.", min=1)]
Scheduler = Annotated[str | None, valued("ADDRESS", "Run on this Dask cluster.")]
Resume = Annotated[bool, Option("--resume", help="Go on with a run that was broken off.")]
Force = Annotated[bool, Option("--force", help="Replace existing results.")]


def parse_part(pairs: list[str] | None) -> dict[str, list[str]]:
    """Return the labels that `--where` chooses by key. A key may come several times."""
    part: dict[str, list[str]] = {}
    for key, label in (split_pair(each, "--where", "nationality=Syria") for each in pairs or []):
        part.setdefault(key, []).append(label)
    return part


def parse_changes(assignments: list[str] | None, **keys: int | str | None) -> dict[str, Any]:
    """Return the changes that `--set KEY=YAML` asks for, with those of `keys` that are given."""
    from migrasim.scenario.text.yaml_text import parse_yaml

    pairs = (split_pair(each, "--set", "arrivals.pull_rate=4e-4") for each in assignments or ())
    # To YAML a value such as #1 is a comment, which would remove the key.
    changes = {
        key: value if value.startswith("#") else parse_yaml(value, f"--set {key}")
        for key, value in pairs
    }
    return changes | {key: value for key, value in keys.items() if value is not None}


def parse_variations(assignments: list[str]) -> dict[str, list[Any]]:
    """Return the values that `--vary KEY=V1,V2,...` lists, each of which is YAML."""
    from migrasim.scenario.text.yaml_text import parse_yaml

    variations: dict[str, list[Any]] = {}
    for key, text in (
        split_pair(each, "--vary", "shocks.war.multiply=1,3") for each in assignments
    ):
        if not isinstance(values := parse_yaml(f"[{text}]", f"--vary {key}"), list):
            raise InputError(Fault("This is no list.", f"--vary {key}", mend="Write 1,3,5."))
        variations.setdefault(key, []).extend(values)
    return variations


def split_pair(text: str, flag: str, example: str) -> tuple[str, str]:
    """Return the two sides of an option's NAME=VALUE."""
    key, sign, value = text.partition("=")
    if not sign or not key.strip():
        raise InputError(Fault(f"'{text}' has no name and `=`.", flag, mend=f"Write {example}."))
    return key.strip(), value.strip()
