import os
import re
import shlex
import subprocess
import sys

import pytest

import migrasim


def test_read_writes_the_clean_table_and_its_account(cli, tmp_path):
    (tmp_path / "a.csv").write_text("Land;2022;2023\nSyria;100;:\nIraq;200;250\n")
    done = cli("read", "a.csv", "--as", "exits", "--column", "nationality=Land")
    assert done.stdout.splitlines()[:3] == [
        "start,end,nationality,exits",
        "2022-01-01,2022-12-31,Syria,100",
        "2023-01-01,2023-12-31,Syria,",
    ]
    assert "nationality from 'Land'" in done.stderr
    assert "550" in done.stderr


def test_read_never_replaces_its_source(cli, tmp_path):
    (tmp_path / "a.csv").write_text(text := "place,sex,count\nA,f,1\nA,m,2\n")
    cli("read", "a.csv", "--as", "stock", "-o", "./a.csv", status=2)
    assert (tmp_path / "a.csv").read_text() == text


def test_an_unknown_kind_names_the_nearest():
    with pytest.raises(migrasim.InputError, match="Did you mean 'flows'"):
        migrasim.read("a.csv", "flow")


MEASURES = "Obec;Rok;Ukaz;Hodnota\nAu;2023;Stav;9100\nAu;2023;Prirastok;90\n"


def test_expect_chooses_a_reading_or_refuses(cli, tmp_path):
    (tmp_path / "a.csv").write_text(MEASURES)
    assert "Au,9100" in cli("read", "a.csv", "--as", "population", "--expect", "9,000").stdout
    done = cli("fit", "--population", "a.csv", "--expect", "500", "--years", 5, "-o", "f", status=2)
    assert "'Stav' (9,100 on 2023-01-01)" in done.stderr


@pytest.mark.skipif(os.name == "nt", reason="Windows has no pseudo-terminals")
def test_at_a_terminal_the_question_is_asked(cli, tmp_path):
    (tmp_path / "a.csv").write_text(MEASURES)
    ours, theirs = os.openpty()
    os.write(ours, b"nonsense\n2\n")
    command = [sys.executable, "-m", "migrasim", "read", "a.csv", "--as=population"]
    done = subprocess.run(
        command, stdin=theirs, stderr=theirs, stdout=subprocess.PIPE, cwd=tmp_path, timeout=120
    )
    os.close(theirs)
    shown = b""
    while b"Last date" not in shown:
        shown += os.read(ours, 10_000)
    os.close(ours)
    assert b"2. 'Prirastok': last total 90" in shown
    assert done.stdout.decode() == "date,place,count\n2023-01-01,Au,90\n"
    repeated = re.search(r"To repeat this answer: migrasim (.*)", shown.decode())[1]
    assert cli(*shlex.split(repeated)).stdout == done.stdout.decode()
