import random
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray

import migrasim
from migrasim import InputError, open_results, run
from migrasim.engines.pools import simulation
from small_country import CELL, STOCK, VARIANTS, country, counts


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("results") / "small.h5"
    run(country(**VARIANTS["everything"]), path)
    return path


@pytest.fixture
def path(original, tmp_path):
    return shutil.copy(original, tmp_path / "copy.h5")


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_opens_it_with_named_labelled_dimensions(path, engine):
    results = open_results(path)
    with xarray.open_dataset(path, engine=engine) as data:
        assert data["arrivals"].dims == ("replicate", "date", "nationality", "cohort")
        assert data["stock_by_place"].dims == ("replicate", "date", "place")
        exits = data["exits"].sel(nationality="Peru", cohort="35+", date="2024-02-29")
        stock = data["stock_by_place"].sel(place="Cay", date="2024-04-29")
        by_group = counts(results, "nationality,cohort,date", "exits")
        assert exits.to_numpy().tolist() == by_group.loc["Peru", "35+", "2024-02-29"].tolist()
        assert stock.to_numpy().tolist() == counts(results, "place", "stock").loc["Cay"].tolist()
        assert data.attrs["seed"] == 7
        assert data.attrs["migrasim_version"] == migrasim.__version__
    with xarray.open_datatree(path, engine=engine) as tree:
        assert tree["trajectories/0"]["agent"].size > 1000


def test_it_uses_built_in_filters_only(path):
    filters = set()

    def collect(_, member):
        if isinstance(member, h5py.Dataset):
            plan = member.id.get_create_plist()
            filters.update(plan.get_filter(at)[0] for at in range(plan.get_nfilters()))

    with h5py.File(path) as file:
        file.visititems(collect)
    assert filters == {h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE}


def test_any_replicate_is_replayed_from_the_file_alone(tmp_path):
    scenario = country(**VARIANTS["everything"])
    folder = scenario.save(tmp_path / "inputs").parent
    run(folder / "scenario.yaml", tmp_path / "first.h5")
    shutil.rmtree(folder)
    stored = run(scenario.changed({"record.trajectories": 3}))
    replayed = open_results(tmp_path / "first.h5").trajectories(2)
    pd.testing.assert_frame_equal(replayed, stored.trajectories(2))
    assert not replayed.equals(stored.trajectories(1))


def test_when_a_release_draws_differently_it_says_so_and_gives_what_was_stored(path, monkeypatch):
    before = open_results(path)
    stored = [before.table("date,cohort"), before.table("place"), before.trajectories(0)]
    address = simulation.address
    monkeypatch.setattr(simulation, "address", lambda *parts: address("later", *parts))
    after = open_results(path)
    for one, other in zip(
        stored,
        [after.table("date,cohort"), after.table("place"), after.trajectories(0)],
        strict=True,
    ):
        pd.testing.assert_frame_equal(one, other)
    for replay in (lambda: after.table([*CELL, "date"]), lambda: after.trajectories(1)):
        with pytest.raises(InputError, match="differs from the totals"):
            replay()


def test_labels_stay_text_and_never_become_paths(tmp_path):
    odd = {"Iran": "../a/b", "Peru": "$Δ$ 中国"}
    stock = STOCK.replace({"nationality": odd}).assign(**{"income/year": "."})
    run(country(stock=stock, attributes=["income/year"]), tmp_path / "odd.h5")
    table = open_results(tmp_path / "odd.h5").table(["nationality", "income/year", "place"])
    assert set(table["nationality"]) == set(odd.values())
    with xarray.open_dataset(tmp_path / "odd.h5") as data:
        assert set(data["nationality"].to_numpy()) == set(odd.values())


def test_saving_keeps_everything_and_replaces_nothing(tmp_path):
    results = run(country())
    results.save(tmp_path / "saved.h5")
    pd.testing.assert_frame_equal(
        open_results(tmp_path / "saved.h5").table(CELL), results.table(CELL)
    )
    with pytest.raises(InputError, match="already exists"):
        results.save(tmp_path / "saved.h5")


def test_a_newer_format_is_refused(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match=r"newer format 99.*Upgrade"):
        open_results(path)


def test_other_files_are_refused_by_name(tmp_path):
    (tmp_path / "text.h5").write_text("nationality,count")
    h5py.File(tmp_path / "foreign.h5", "w").close()
    for name, cause in {
        "text": "not a results",
        "foreign": "not a migrasim",
        "no": "no such",
    }.items():
        with pytest.raises(InputError, match=rf"{name}\.h5.*{cause}"):
            open_results(tmp_path / f"{name}.h5")


def test_a_link_to_another_file_is_not_followed(path, original):
    with h5py.File(path, "r+") as file:
        del file["arrivals"]
        file["arrivals"] = h5py.ExternalLink(original, "arrivals")
    with pytest.raises(InputError, match="damaged"):
        open_results(path).table("cohort,date")


def test_a_file_that_was_replaced_after_opening_is_not_mixed_in(path):
    results = open_results(path)
    run(country(), path, force=True)
    with pytest.raises(InputError, match="replaced"):
        results.table()


def test_a_damaged_file_gives_a_message_or_the_right_numbers(path):
    def everything():
        results = open_results(path)
        tables = [results.table(by, each_replicate=True) for by in ("date,cohort", "date,state")]
        return [*tables, results.trajectories(), results.file.packed().fingerprint()]

    sound, content, chance = everything(), path.read_bytes(), random.Random(1)
    refused = 0
    for trial in range(40):
        at = chance.randrange(len(content) - 64)
        damaged = content[:at] + (chance.randbytes(64) + content[at + 64 :] if trial % 8 else b"")
        path.write_bytes(damaged)
        try:
            found = everything()
        except InputError as error:
            assert "copy.h5" in str(error)
            refused += 1
        else:
            assert all(map(np.array_equal, sound, found))
    assert refused > 10


def test_saving_after_the_file_was_replaced_is_refused(path, tmp_path):
    results = open_results(path)
    run(results.scenario, path, seed=8, force=True)
    with pytest.raises(InputError, match="replaced"):
        results.save(tmp_path / "saved.h5")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("locking", [True, False])
def test_a_file_that_another_program_writes_to_is_not_called_damaged(path, locking):
    script = f"import h5py; f = h5py.File({str(path)!r}, 'r+', locking={locking}); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", script], **pipes) as other:
        other.stdout.readline()
        with pytest.raises(InputError, match="open in another program"):
            open_results(path)
        other.communicate(b"\n")
    assert open_results(path).replicates == 3


def test_a_forecasts_folder_stands_for_its_results(tmp_path):
    results = migrasim.run(country(days=2, replicates=2), tmp_path / "results.h5")
    assert migrasim.open_results(tmp_path).table().equals(results.table())
