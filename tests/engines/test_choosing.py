"""Which engine runs a scenario, and the key that says why."""

import pytest

import migrasim
from migrasim.engines.choosing import choose_engine
from migrasim.engines.pools.engine import PoolsEngine
from migrasim.model.model import Need
from small_country import MOVES, country

SHARED = {"per_day": 20, "uncertainty": {"errors": [{"level": 0.1}, {"shared": "economy"}]}}


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({}, "pools, because no key needs the life course"),
        ({"deaths": {"rate": 0.01}}, "individuals, because `deaths.rate`"),
        ({"capacity": {"limit": "population"}}, "individuals, because `capacity`"),
        ({"shocks": [{"flow": "deaths", "add": 5}]}, "individuals, because `shocks.0.flow`"),
        ({"arrivals": SHARED}, "individuals, because `arrivals.uncertainty.errors.1.shared`"),
        ({"arrivals": SHARED, "deaths": {"rate": 0.01}}, "individuals, because `deaths.rate`"),
    ],
)
def test_check_names_the_engine_and_only_a_key_of_errors_brings_a_notice(keys, reason):
    scenario = country(**keys)
    assert migrasim.check(scenario)["engine"].startswith(reason)
    assert any(reason in notice for notice in scenario.notices) == ("uncertainty" in reason)


def test_each_need_comes_with_its_key():
    keys = {"diaspora": "live", "moves": MOVES, "capacity": {"limit": "population"}}
    assert country(**keys, deaths={"rate": 0.01}).resolved.model.needs == {
        Need.LIFE_COURSE: "deaths.rate",
        Need.CAPACITY: "capacity",
        Need.LIVE_DIASPORA: "diaspora",
        Need.COUNTED_EVENTS: "exits.per_day",
        Need.FORMER_HOMES: "moves.return_rate",
        Need.MOBILITY_CLASSES: "moves.profile",
    }


def test_a_model_that_no_offered_engine_can_run_is_refused_with_its_key():
    model = country(deaths={"rate": 0.01}).resolved.model
    with pytest.raises(migrasim.InputError, match=r"`deaths\.rate` needs the life course.*'pools'"):
        choose_engine(model, [PoolsEngine])
