"""Scenarios that are too large are refused before allocation, under a cap on memory and time."""

import subprocess
import sys

import pytest

from scenario.small_files import FOUR_LINES, SIX_LINES, written

CAPPED = """
import resource, sys
import psutil
import migrasim

migrasim.check(sys.argv[1])
cap = psutil.Process().memory_info().vms + 2_000_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[2:]:
    # Each scenario gets ten more seconds of the processor, after which the process is ended.
    seconds = int(sum(psutil.Process().cpu_times()[:2])) + 11
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, resource.RLIM_INFINITY))
    try:
        print("allowed:", migrasim.check(path)["agents"])
    except migrasim.InputError as error:
        print(repr(str(error)))
"""
NO_PLACES = "start: 2023-01-01\ndays: 365\nstock: stock.csv\n"
LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
GRAVITY = "moves: {profile: [{share: 1, rate: 1}], destination: gravity}\n"


def people(count):
    return {"stock": f"nationality,count\nA,{count}\n"}


def many(places=1, nationalities=1):
    return {
        "places": "place,population,lat,lon\n"
        + "".join(f"p{n},9,{n % 80},{n // 80 % 170}\n" for n in range(places)),
        "stock": "nationality,place,count\n"
        + "".join(f"n{n},p0,1\n" for n in range(nationalities)),
    }


CASES = [
    (NO_PLACES + "arrivals: {pull_rate: 1e-4}", people(60_000_000), "allowed: 60,000,000"),
    (NO_PLACES, people(499_000_000), "of memory, and"),
    (NO_PLACES, people(2**31 + 5), "above the limit of 500,000,000 agents"),
    (NO_PLACES, people(2**32 + 5), "4,294,967,301 people"),
    (NO_PLACES, people(2**64 + 5), "too large"),
    (SIX_LINES.replace("30", str(2**32 + 5)), {}, "at most 73,050"),
    (SIX_LINES.replace("days: 30", "end: 2250-01-01"), {}, "above the limit of 73,050"),
    (SIX_LINES + f"replicates: {2**32 + 5}", {}, "at most 1,000,000"),
    (SIX_LINES + f"seed: {2**64 + 5}", {}, "less than"),
    (SIX_LINES.replace("5", "1e9"), {}, "past the limit of 500,000,000 agents"),
    (SIX_LINES.replace("5", "1e300"), {}, "at most 1e+15"),
    (SIX_LINES + "exits: {per_day: 4294967301}", {}, "above the limit of 1,000,000,000"),
    (SIX_LINES + "moves: {profile: [{share: 1, rate: 1e12}]}", {}, "most of them moves"),
    (SIX_LINES + "shocks: {add: 4294967301}", {}, "past the limit"),
    (SIX_LINES + "shocks:\n" + "- {multiply: 1e15}\n" * 40, {}, "past the limit"),
    (SIX_LINES + "shocks:\n" + "- {multiply: 1}\n" * 1001, {}, "at most 1,000 items"),
    (NO_PLACES + "diaspora: live\narrivals: {pull_rate: 0.1}", people(9), "grow without bound"),
    (FOUR_LINES, many(places=250_001), "250,001 places, above the limit"),
    (FOUR_LINES, many(nationalities=200_001), "200,001 groups"),
    (FOUR_LINES, many(20_000, 20_000), "combinations of group and place"),
    (FOUR_LINES, many(10_000, 10_000), "of memory, and"),
    (FOUR_LINES + GRAVITY, many(places=12_001), "limit of 12,000"),
    (FOUR_LINES + GRAVITY, many(places=11_000), "of memory, and"),
    (FOUR_LINES.replace("30", "73050") + "record: {every: day}", many(places=9_000), "of memory"),
    (SIX_LINES + "name: " + "[" * 100_000, {}, "nested deeper than the limit of 20"),
    (SIX_LINES + LAUGHS, {}, "more than the limit of 200,000 values"),
    (SIX_LINES + "#" * 500_000, {}, "limit of 500,000 bytes"),
    (SIX_LINES + "".join(f"key{n}: 1\n" for n in range(3_000)), {}, "There is no key"),
]


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_each_limit_holds_and_sixty_million_agents_are_allowed(tmp_path):
    paths = []
    for number, (text, tables, _) in enumerate(CASES):
        (folder := tmp_path / str(number)).mkdir()
        paths.append(written(folder, text, **tables))
    command = [sys.executable, "-c", CAPPED, written(tmp_path), *paths]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout[-500:]
    for (_, _, words), message in zip(CASES, done.stdout.splitlines(), strict=True):
        assert words in message
