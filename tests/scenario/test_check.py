"""`check`: what a scenario holds, how its files were read, or all that is wrong with it."""

import pytest

import migrasim
from migrasim.scenario.checking import disk_bytes
from scenario.small_files import SIX_LINES, written


def test_it_says_what_is_there_and_how_each_file_was_read(tmp_path, cli):
    stock = (
        "Tabelle 1\nStaatsangehörigkeit;GKZ;Quelle;Anzahl\nTürkei;01010;ZMR;1.250,0\nSumme;;;1250"
    )
    shock = "shocks: {name: war, multiply: 3, start: 2023-01-10, end: 2023-01-12}"
    written(tmp_path, SIX_LINES + shock, stock=stock.encode("cp1252"))
    done = cli("check", "s.yaml", "--set", "days=20")
    said = " ".join(done.stdout.split())
    for fact in (
        "days 20, 2023-01-01 to 2023-01-20",
        "agents 1,250,",
        "arrivals 5.00 a day",
        "shock 'war' arrivals x 3, 2023-01-10 to 2023-01-12",
        "places.csv: 2 rows, population 3,000 in all",
        "stock.csv: 1 row, count 1,250 in all; cp1252 text; semicolon-separated; header in row 2; "
        "nationality from 'Staatsangehörigkeit'; place from 'GKZ'; count from 'Anzahl'; "
        "not used: 'Quelle'; decimal commas",
    ):
        assert fact in said
    assert "1 row above the header" in done.stderr
    assert "1 row (4) of totals" in done.stderr
    assert {path.suffix for path in tmp_path.iterdir()} == {".csv", ".yaml"}


def test_faults_go_to_standard_error_with_status_2(tmp_path, cli):
    written(tmp_path, SIX_LINES + "seed: x\nrecord: daily\n")
    done = cli("check", "s.yaml", status=2)
    assert done.stdout == ""
    assert [line[:21] for line in done.stderr.splitlines()] == [
        "error: s.yaml, line 7",
        "error: s.yaml, line 8",
    ]


def test_the_disk_that_it_foretells_is_about_right(tmp_path):
    scenario = migrasim.load_scenario("austria", {"replicates": 30})
    migrasim.run(scenario, tmp_path / "run.h5", workers=1)
    foretold = disk_bytes(scenario)
    assert 0.5 < foretold / (tmp_path / "run.h5").stat().st_size < 3


WIDE = {"wide": {"key": "nationality", "columns": ["EEA", "REU", "TCN"]}, "where": {"year": 2023}}
CENSUS = {"sheet": "QS203EW_Numbers", "wide": "nationality"}


@pytest.mark.parametrize(
    ("key", "name", "mapping", "total"),
    [
        ("stock", "vie-bez-pop-sex-age5-stk-nat-geo4-2002f.csv", WIDE, "678,866"),
        ("stock", "census2011_qs203ew.xls", CENSUS | {"where": {"place": "E09*"}}, "8,173,941"),
        # Nations, regions and counties stand among the districts, and no word marks them.
        ("stock", "census2011_qs203ew.xls", CENSUS, "56,075,912"),
        ("places", "gemliste_knz.csv", {}, "9,104,772"),
        ("places", "OGDEXT_AEST_GEMTAB_1.csv", {"where": {"year": 2015}}, "8,670,690"),
    ],
)
def test_publishers_files_need_only_a_mapping(real_data, key, name, mapping, total):
    table = {"file": real_data / "as_published" / name, **mapping}
    scenario = {"start": "2023-01-01", "days": 1, "arrivals": {"per_day": 1}, key: table}
    assert f" {total} in all" in migrasim.check(scenario)["table 1"]
