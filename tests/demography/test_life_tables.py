"""Life tables and model schedules against closed forms and their stated levels."""

import numpy as np
import pytest

from migrasim.demography.life_tables import by_age_at_event, life_expectancy, model_mortality
from migrasim.demography.schedules import gaussian_smoother, migration_schedule, model_fertility


def test_a_constant_death_rate_gives_its_inverse_as_life_expectancy():
    assert life_expectancy(np.full(400, 0.05)) == pytest.approx(20, abs=0.01)


def test_the_model_schedules_have_the_levels_that_they_state():
    lives = life_expectancy(model_mortality(2, 101))
    assert lives == pytest.approx([84, 79], abs=0.5)
    assert model_fertility(2, 101).sum(1) == pytest.approx([1.6, 0])
    assert migration_schedule(101).argmax() == 25


def test_regrouping_and_smoothing_keep_the_sum():
    assert by_age_at_event(np.array([2.0, 4, 8])).tolist() == [4, 6, 4]
    counts = np.random.default_rng(0).random(30)
    assert (counts @ gaussian_smoother(np.linspace(0, 4, 30))).sum() == pytest.approx(counts.sum())
