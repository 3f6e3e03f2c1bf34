"""Rules as a user meets them: mistakes, files, clusters and experiments."""

import datetime as dt
from functools import partial

import pandas as pd
import pytest

import migrasim
from migrasim import InputError, Notice, RuleError
from small_country import country, counts


def slow(state, factor=0.5, limit: int = 6000):
    if state.count(place="Aub") > limit:
        state.multiply("arrivals", factor, place="Aub")


def fragile(state, breaks=True):
    slow(state)
    if breaks and (state.replicate, state.date.month) == (2, 3):
        raise OSError("my own mistake")


def test_the_factors_are_listed_and_survive_the_file(tmp_path):
    results = migrasim.run(country(), rules=[slow])
    results.save(tmp_path / "a.h5")
    stored = migrasim.open_results(tmp_path / "a.h5")
    stock = counts(results, ["date", "place"], "stock").xs("Aub", level="place")[:-1]
    crowded = stock.T.stack()[lambda people: people > 6000].index
    assert 0 < len(crowded) < stock.size
    assert list(stored.factors) == ["replicate", "date", "rule", "flow", "factor", "place"]
    listed = list(stored.factors.itertuples(index=False, name=None))
    day = pd.Timedelta(days=1)
    assert listed == [(at, eve + day, "slow", "arrivals", 0.5, "Aub") for at, eve in crowded]
    assert stored.rules == ["slow(factor=0.5, limit=6000)"]
    assert migrasim.run(country()).factors.empty
    assert "slow(factor=0.5" in migrasim.report(stored).html


def test_a_run_is_not_resumed_with_another_list_as_a_parameter(tmp_path):
    def closed(state, places=("Aub",)):
        state.multiply("arrivals", 0, place=places)

    migrasim.run(country(), tmp_path / "a.h5", rules=[closed])
    with pytest.raises(InputError, match="other results"):
        migrasim.run(
            country(), tmp_path / "a.h5", rules=[partial(closed, places=["Bex"])], resume=True
        )


def test_stored_factors_are_never_used_for_another_run(tmp_path):
    scenario = country(shocks=[{"multiply": 2}])
    live = migrasim.run(scenario, tmp_path / "a.h5", rules=[slow])
    stored = migrasim.open_results(tmp_path / "a.h5")
    for attempt in (migrasim.run, migrasim.compare):
        with pytest.raises(InputError, match="whose code no file holds: slow"):
            attempt(stored)
    assert counts(migrasim.run(stored, rules=[slow])).equals(counts(live))
    unshocked = migrasim.run(country(), rules=[slow])
    assert migrasim.compare(live).equals(migrasim.compare(unshocked, stored))


def test_a_failure_names_its_place_and_keeps_the_finished_replicates():
    with pytest.raises(RuleError) as caught:
        migrasim.run(country(), replicates=5, rules=[fragile])
    error = caught.value
    assert (error.rule, error.replicate, error.date) == ("fragile", 2, dt.date(2024, 3, 1))
    assert isinstance(error.__cause__, OSError)
    assert 'raise OSError("my own mistake")' in str(error)
    whole = migrasim.run(country(), replicates=2, rules=[slow])
    assert counts(error.results, ["date", "place", "cohort"]).equals(
        counts(whole, ["date", "place", "cohort"])
    )


def test_a_run_to_a_file_goes_on_with_a_mended_rule_but_only_when_asked(tmp_path):
    path, mended = tmp_path / "a.h5", partial(fragile, breaks=False)
    with pytest.raises(RuleError, match="2 finished replicates are kept"):
        migrasim.run(country(), path, rules=[fragile])
    with pytest.raises(InputError, match="resume=True"):
        migrasim.run(country(), path, rules=[fragile])
    with pytest.raises(InputError, match="rules"):
        migrasim.run(country(), path, resume=True)
    with pytest.raises(InputError, match="rules"):
        migrasim.run(country(), path, rules=[mended], resume=True)  # another parameter

    def fragile_again(state, breaks=True):
        slow(state)

    fragile_again.__name__ = "fragile"
    with pytest.warns(Notice, match="2 of 3 replicates are already done"):
        resumed = migrasim.run(country(), path, rules=[fragile_again], resume=True)
    assert counts(resumed, "place").equals(counts(migrasim.run(country(), rules=[slow]), "place"))
    with pytest.raises(InputError, match="other results"):
        migrasim.run(country(), path, resume=True)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda state: state.count(place="Aubb") and None, "Did you mean 'Aub'"),
        (lambda state: state.table("plaec"), "Did you mean 'place'"),
        (lambda state: state.multiply("births", 2), "has no 'births'"),
        (lambda state: state.multiply("exits", 1, sex="female"), "no key 'sex'"),
        (lambda state: state.multiply("exits", -1), "from 0 to 64"),
        (lambda state: state.multiply("exits", float("nan")), "from 0 to 64"),
        (lambda state: state.multiply("exits", "2"), "from 0 to 64"),
        (lambda state: [state.multiply("exits", 9) for _ in "ab"], "multiply to 81"),
        (lambda state: 0.5, "is not used"),
        (lambda state: state.memory.setdefault(0, state).multiply("exits", 2), "was kept"),
    ],
)
def test_a_mistake_in_a_rule_is_explained(rule, message):
    with pytest.raises(RuleError, match=message):
        migrasim.run(country(), rules=[rule])


@pytest.mark.parametrize("rules", [slow, "slow", ["slow"], [lambda: None], [lambda state: (yield)]])
def test_what_is_no_list_of_rules_is_refused(rules):
    with pytest.raises(InputError, match="rule"):
        migrasim.run(country(), rules=rules)


def test_memory_and_random_numbers_belong_to_one_rule_in_one_replicate():
    seen = []

    def note(state):
        state.memory["calls"] = state.memory.get("calls", 0) + 1
        seen.append((state.date.month, state.memory["calls"], state.rng.random()))

    migrasim.run(country(), rules=[note, note], workers=2)
    first, seen[:] = sorted(seen), []
    migrasim.run(country(), rules=[note, note], workers=1)
    assert sorted(seen) == first
    assert all(month == calls for month, calls, _ in seen)
    assert len({draw for *_, draw in seen}) == 2 * 3 * 4


def test_counts_refuse_rules_and_auto_takes_agents():
    yearly = {"days": 366, "record": {"every": "year"}, "exits": {"rate": 0.1}}
    with pytest.raises(InputError, match="Rules need agents"):
        migrasim.run(country(**yearly), central=True, rules=[slow])
    rules = [partial(slow, limit=0)]
    with pytest.warns(Notice, match="it has rules"):
        auto = migrasim.run(country(**yearly), engine="auto", rules=rules)
    assert auto.trajectories(2).equals(migrasim.run(country(**yearly), rules=rules).trajectories(2))


def test_a_rules_parameter_is_swept_ranked_and_calibrated():
    scenario, rules = country(), [partial(slow, limit=0)]
    swept = migrasim.sweep(
        scenario, {"rules.slow.factor": [1, 0]}, rules=rules, where={"place": "Aub"}
    )
    plain = migrasim.run(scenario).table(measure="arrivals", where={"place": "Aub"})["mean"][0]
    assert list(swept.loc[swept["measure"] == "arrivals", "mean"]) == [plain, 0]

    vary = {"rules.slow.limit": (0, 10), "rules.slow.factor": (0, 3)}
    ranked = migrasim.sensitivity(scenario, vary, rules=rules, samples=8, replicates=2)
    assert (ranked["parameter"][0], ranked["total"][1]) == ("rules.slow.factor", 0)

    world = migrasim.run(
        scenario, seed=99, replicates=1, rules=[partial(slow, factor=1.7, limit=0)]
    )
    observed = world.table("place", measure="arrivals", each_replicate=True)
    with pytest.warns(Notice, match="cannot tell 'rules.slow.limit'"):
        fitted = migrasim.calibrate(scenario, vary, observed, rules=rules, replicates=10)
    found = fitted.parameters.iloc[1]
    assert abs(found["mean"] - 1.7) < 3 * found["sd"] < 0.15
    assert isinstance(fitted.values["rules.slow.limit"], int)
    assert set(migrasim.run(fitted).factors["factor"]) == {fitted.values["rules.slow.factor"]}
    with pytest.raises(InputError, match=r"Did you mean 'rules\.slow\.factor'"):
        migrasim.sensitivity(scenario, {"rules.slow.facter": (0, 1)}, rules=rules)
