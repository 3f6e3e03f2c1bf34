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
