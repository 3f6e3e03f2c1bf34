import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from analysis.motif_cases import RETURN_RATE, panel, panel_of_motifs, walks
from migrasim.analysis import motif_probabilities, motifs

PROFILE = [{"share": 0.4, "rate": 0}, {"share": 0.6, "rate": 1.5}]


@pytest.fixture(scope="module")
def found():
    return motifs(panel_of_motifs(walks(3, 6000, PROFILE)))


@pytest.fixture(scope="module")
def models(found):
    return found.return_models.set_index("model")


def squared_error(found, return_rate):
    modelled = motif_probabilities(found.profile, return_rate, 8)["probability"]
    observed = found.frequencies.set_index("motif")["observed"]
    return (observed.sub(modelled, fill_value=0) ** 2).sum()


def test_least_squares_against_a_search_over_every_motif(found, models):
    best = minimize_scalar(lambda rate: squared_error(found, rate), bounds=(0, 1))
    assert models.at["least squares", "return_rate"] == pytest.approx(best.x, abs=2e-5)
    for row in models.itertuples():
        assert row.squared_error == pytest.approx(squared_error(found, row.return_rate), abs=1e-8)


def test_each_estimate_wins_by_its_own_measure(models):
    assert models["squared_error"].idxmin() == "least squares"
    assert models["log_likelihood"].idxmax() == "maximum likelihood"


def test_null_models(found, models):
    nulls = models.loc[["no return", "random return", "always return"]]
    assert nulls["return_rate"].tolist() == [0, 1 / (len(found.places) - 1), 1]
    assert np.isinf(nulls["log_likelihood"]).tolist() == [True, False, True]


def test_log_likelihood_by_hand():
    models = motifs(panel("ABCA", "ABAA")).return_models.set_index("model")
    by_hand = np.log((1 / 3 * 2 / 3 / 2) * (2 / 3))
    assert models.at["maximum likelihood", "log_likelihood"] == pytest.approx(by_hand)


def test_the_likelihood_interval_is_the_binomials(found, models):
    later = found.frequencies["people"] @ (found.frequencies["moves"] - 1).clip(lower=0)
    error = np.sqrt(RETURN_RATE * (1 - RETURN_RATE) / later)
    estimate, low, high = models.loc["maximum likelihood", ["return_rate", "low", "high"]]
    assert estimate == pytest.approx(RETURN_RATE, abs=4 * error)
    assert [low, high] == pytest.approx(estimate + 1.96 * error * np.array([-1, 1]), abs=error / 2)


def test_the_least_squares_interval_matches_the_spread_between_samples():
    samples = [motifs(panel_of_motifs(walks(seed, 800, PROFILE))) for seed in range(25)]
    rows = np.array(
        [s.return_models.loc[1, ["return_rate", "low", "high"]] for s in samples], float
    )
    claimed = np.mean(rows[:, 2] - rows[:, 1]) / (2 * 1.96)
    # A standard deviation of 25 values has a relative error of 0.14.
    assert rows[:, 0].std(ddof=1) / claimed == pytest.approx(1, abs=0.4)


def test_the_bootstrap_follows_its_seed_and_not_the_row_order():
    frame = panel_of_motifs(walks(1, 300, PROFILE))
    first = motifs(frame, seed=5).return_models
    assert first.equals(motifs(frame[::-1], seed=5).return_models)
    assert not first.equals(motifs(frame, seed=6).return_models)


@pytest.mark.parametrize(("path", "rate"), [("ABAB", 1), ("ABCD", 0)])
def test_estimates_reach_the_ends(path, rate):
    found = motifs(panel(path, "AAAA"))
    assert found.return_models["return_rate"][:2].tolist() == [rate, rate]
