"""The yearly cohort step against closed forms and the exponential of the process's generator."""

import numpy as np
import pytest
from scipy.linalg import expm

from migrasim.demography.cohort_step import CohortEvent, one_year_older, step_year

ROUTES = np.array([[0, 0.7, 0.3], [0.5, 0, 0.5], [1, 0, 0]])


def moved(movers):
    return ROUTES.T @ movers


def born(births):
    return np.eye(births.shape[-1])[0] * births.sum(-1, keepdims=True)


def random_year(seed, scale):
    """Three places of four ages, with rates of up to `scale`."""
    people, arrivals, *rates = np.random.default_rng(seed).random((5, 3, 4))
    deaths, moves, births = scale * np.array(rates)
    transitions = {
        "deaths": CohortEvent(deaths),
        "moves": CohortEvent(moves, moved),
        "births": CohortEvent(births, born, leaves_cell=False),
    }
    return 1000 * people, 50 * arrivals, transitions


def exact(people, arrivals, transitions):
    """Solve dn/dt = Qn + arrivals over one year."""
    size = people.size
    generator = np.zeros((size + 1, size + 1))
    for cell, one in enumerate(np.eye(size).reshape(size, *people.shape)):
        for rate, destination, leaves_cell in transitions.values():
            change = (destination(rate * one) if destination else 0) - leaves_cell * rate * one
            generator[:size, cell] += change.ravel()
    generator[:size, size] = arrivals.ravel()
    return (expm(generator) @ np.r_[one_year_older(people).ravel(), 1])[:size].reshape(people.shape)


def test_ageing_empties_the_first_age_and_gathers_the_last():
    assert one_year_older(np.array([[1.0, 2, 4, 8]])).tolist() == [[0, 1, 2, 12]]
    assert one_year_older(np.array([[5.0], [7.0]])).tolist() == [[5], [7]]


@pytest.mark.parametrize("length", [1, 366 / 365.25, 0.25])
def test_competing_risks_and_arrivals_have_their_closed_form(length):
    risks = {"deaths": CohortEvent(np.array([0.1])), "exits": CohortEvent(np.array([0.3]))}
    year = step_year(np.array([1000.0]), 200.0, risks, length)
    survival = np.exp(-0.4 * length)
    left = 1000 * survival + 200 * (1 - survival) / (0.4 * length)
    assert year.people == pytest.approx([left])
    assert year.survival == pytest.approx([survival])
    assert year.events["deaths"] == pytest.approx([(1200 - left) / 4])
    assert year.person_years == pytest.approx([(1200 - left) / 0.4])


def test_with_no_risk_everybody_stays_and_arrivals_live_half_a_year():
    year = step_year(np.array([100.0, 0]), np.array([10.0, 0]), {})
    assert year.people.tolist() == [10, 100]
    assert year.person_years == pytest.approx([5, 100])


@pytest.mark.parametrize("seed", range(5))
def test_moves_and_births_approach_the_matrix_exponential_as_the_square_of_the_rates(seed):
    errors = []
    for scale in (0.2, 0.02):
        case = random_year(seed, scale)
        truth = exact(*case)
        errors.append(np.abs(step_year(*case).people - truth).sum() / truth.sum())
    assert errors[0] < 1e-3
    assert errors[1] < errors[0] / 50


@pytest.mark.parametrize("rounds", [1, 3])
@pytest.mark.parametrize("seed", range(5))
def test_the_balancing_equation_holds_in_every_cell(seed, rounds):
    people, arrivals, transitions = random_year(seed, 2.0)
    year = step_year(people, arrivals, transitions, rounds=rounds)
    came = arrivals + year.entrants["moves"] + year.entrants["births"]
    went = year.events["deaths"] + year.events["moves"]
    assert year.people == pytest.approx(one_year_older(people) + came - went)
    assert year.entrants["moves"].sum() == pytest.approx(year.events["moves"].sum())


def test_a_first_guess_of_the_entrants_saves_rounds():
    case = random_year(0, 0.5)
    guess = sum(step_year(*case, rounds=4).entrants.values())
    resumed = step_year(*case, rounds=1, entering=guess)
    assert resumed.people == pytest.approx(step_year(*case, rounds=5).people, rel=1e-12)
