import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from analysis.motif_cases import COLOMBIA
from migrasim.analysis import fit_profile, gini, lorenz, top_share
from migrasim.exceptions import InputError

MOVES = np.arange(80)


def histogram(seed, people, shares, rates):
    chances = stats.poisson.pmf(MOVES[:, None], rates) @ shares
    return np.random.default_rng(seed).multinomial(people, chances / chances.sum())


def test_hasselblads_death_notices():
    profile = fit_profile(range(10), [162, 267, 271, 185, 111, 61, 27, 8, 3, 1])
    assert profile["share"].tolist() == pytest.approx([0.35989, 0.64011], abs=1e-5)
    assert profile["rate"].tolist() == pytest.approx([1.25610, 2.66340], abs=1e-5)
    assert profile.attrs["log_likelihood"] == pytest.approx(-1989.94586, abs=1e-5)


@pytest.mark.parametrize("classes", [None, 4, 7])
def test_thai_cohort(real_data, classes):
    table = pd.read_csv(real_data / "mixtures/thai_cohort.csv")
    profile = fit_profile(table["count"], table["frequency"], classes=classes)
    assert len(profile) == 4
    assert profile.attrs["log_likelihood"] == pytest.approx(-1553.8102, abs=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_colombia_has_three_classes_whatever_the_seed(seed):
    truth = pd.DataFrame(COLOMBIA)
    profile = fit_profile(MOVES, histogram(seed, 3_300_000, truth["share"], truth["rate"]))
    assert len(profile) == 3
    assert profile["rate"][0] == 0
    assert gini(profile) == pytest.approx(0.7206, abs=0.003)  # its standard error is 0.0005


@pytest.mark.parametrize("seed", range(6))
def test_no_fit_from_many_random_starts_is_likelier(seed):
    generator = np.random.default_rng(seed)
    people = histogram(seed, 2000, generator.dirichlet([0.7] * 5), generator.uniform(0, 6, 5) ** 2)
    moves, people = MOVES[people > 0, None], people[people > 0, None]
    shares, rates = np.full((40, 1, 3), 1 / 3), generator.uniform(0, moves.max(), (40, 1, 3))
    for _ in range(300):
        joint = shares * stats.poisson._pmf(moves, rates)
        members = people * joint / joint.sum(axis=2, keepdims=True)
        sizes = members.sum(axis=1, keepdims=True)
        shares, rates = sizes / 2000, (members * moves).sum(axis=1, keepdims=True) / sizes
    best = (np.log(joint.sum(axis=2)) @ people).max()
    assert fit_profile(moves, people, classes=3).attrs["log_likelihood"] >= best - 1e-4


def test_one_poisson_is_one_class():
    profile = fit_profile(MOVES, histogram(1, 100_000, [1], [2]))
    assert profile["rate"].tolist() == pytest.approx([2], abs=4 * (2 / 100_000) ** 0.5)


def test_a_far_outlier_gets_its_own_class():
    profile = fit_profile([0] * 99 + [3000])
    assert profile.to_numpy() == pytest.approx(np.array([[0.99, 0], [0.01, 3000]]))


@settings(max_examples=20)
@given(st.lists(st.integers(0, 60), min_size=1, max_size=40))
def test_a_fit_keeps_the_mean_and_reports_its_own_likelihood(moves):
    profile = fit_profile(moves)
    assert profile["share"].sum() == pytest.approx(1)
    assert profile["share"] @ profile["rate"] == pytest.approx(np.mean(moves), rel=1e-5)
    chances = stats.poisson.pmf(np.c_[moves], profile["rate"]) @ profile["share"]
    assert profile.attrs["log_likelihood"] == pytest.approx(np.log(chances).sum())


def test_colombias_concentration():
    assert gini(COLOMBIA) == pytest.approx(0.7206, abs=5e-5)
    assert top_share(COLOMBIA, [0.05, 0.24]) == pytest.approx([0.246, 0.802], abs=5e-4)


@given(st.lists(st.integers(0, 20), min_size=1, max_size=12).filter(any))
def test_concentration_against_individuals(rates):
    profile = [{"share": 1 / len(rates), "rate": rate} for rate in rates]
    curve = lorenz(profile)
    area = np.trapezoid(curve["share_of_rate"], curve["share_of_people"])
    assert gini(profile) == pytest.approx(1 - 2 * area)
    assert top_share(profile, 1 / len(rates)) == pytest.approx(max(rates) / sum(rates))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_profile([]), "no people"),
        (lambda: fit_profile([1.5]), "whole numbers"),
        (lambda: fit_profile([1, -1]), "moves is -1"),
        (lambda: fit_profile([1], classes=0), "1 or more"),
        (lambda: gini([{"share": 69, "rate": 1}]), "sum to 69"),
        (lambda: gini([{"share": 1}]), "`rate`"),
        (lambda: top_share(COLOMBIA, 5), "0.05 for 5%"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
