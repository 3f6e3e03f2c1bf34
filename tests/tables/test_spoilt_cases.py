"""The cases with cells spoilt and rows lost: each is read or refused, as is each answer."""

import random
from contextlib import suppress
from pathlib import Path

import pytest

from migrasim.exceptions import InputError
from migrasim.tables import Question, read

CASES = sorted((Path(__file__).parent / "cases").glob("*.csv"))
ODD = [
    "",
    ":",
    "--",
    "0",
    "-3",
    "Total",
    "EU",
    "Asia",
    "All x",
    "F",
    "2023",
    "99",
    "²",
    "1e15",
    "0+",
]


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_no_traceback(file, path, rounds=6):
    text = path.read_bytes().decode("latin-1")
    mark = ";" if ";" in text else ","
    for seed in range(rounds):
        chance = random.Random(f"{path.stem} {seed}")
        header, *rows = [line.split(mark) for line in text.splitlines()]
        rows = [row for row in rows if chance.random() > 0.2 * (seed % 3)]
        for row in chance.choices([header, *rows], k=chance.randint(1, 5)):
            row[chance.randrange(len(row))] = chance.choice(ODD)
        source = file("\n".join(map(mark.join, [header, *rows])).encode("latin-1"))
        kind = chance.choice(["stock", "arrivals", "arrivals", "flows", "population"])
        try:
            table = read(source, kind)
        except InputError as error:
            fault = error.faults[0]
            assert fault.file
            for answer in fault.choices[:3] if isinstance(fault, Question) else ():
                with suppress(InputError):
                    read(answer.applied_to(source), kind)
        else:
            assert table.summary
            assert not (table.frame.select_dtypes(float) < 0).any(axis=None)
