import numpy as np
import pytest

from nextleg.forecast.days import STEP_S
from nextleg.forecast.predictor import predict
from nextleg.simulation.experiments.world import START_S, Conditions, Trial, World, stand_in_network

NETWORK = stand_in_network()
ARCS = np.arange(NETWORK.arc_count)


def at(step):
    return START_S + step * STEP_S


def ratios(trial, step):
    return np.array([trial.travel_time_s(arc, at(step)) for arc in ARCS]) / NETWORK.free_flow_s


@pytest.mark.parametrize(("noise", "steps_added"), [("walk", 30), ("white", 1)])
def test_variance_grows_with_each_step_only_in_a_walk(noise, steps_added):
    world = World(Conditions(sigma_percent=0.3, q_percent=0.4), noise)

    drawn = [ratios(Trial(world, 0, number), 30) for number in range(20)]

    assert np.std(drawn) == pytest.approx(0.005 * steps_added**0.5, rel=0.06)


def test_the_wave_has_the_amplitude_mu_and_sigma_scales_its_steps():
    wave = Trial(World(Conditions(mu_percent=25), "walk"), 0, 0)
    flat = Trial(World(Conditions(sigma_percent=40, mu_percent=0), "walk"), 0, 0)

    assert [ratios(wave, step)[0] for step in (0, 12, 36)] == pytest.approx([1, 1.25, 0.75])
    assert ratios(flat, 20) == pytest.approx(1)


def test_no_time_falls_below_a_tenth_of_its_start():
    assert ratios(Trial(World(Conditions(40, 35, 5), "walk"), 0, 0), 40).min() == pytest.approx(0.1)


def test_a_trials_traffic_does_not_depend_on_what_was_asked_before():
    world = World(Conditions(5, 5, 2), "walk")
    asked, unasked = Trial(world, 7, 3), Trial(world, 7, 3)
    asked.forecast(at(3))
    asked.travel_time_s(0, at(400))

    assert np.array_equal(ratios(asked, 60), ratios(unasked, 60))
    assert not np.array_equal(ratios(Trial(world, 8, 3), 60), ratios(unasked, 60))


def test_the_forecast_knows_this_steps_reading_and_no_later_one():
    trial = Trial(World(Conditions(1, 1, 0.001), "walk"), 0, 0)
    now, later = ratios(trial, 10), ratios(trial, 14)

    mean_s, variance_s2 = predict(trial.forecast(at(10)), ARCS, at(14))

    assert mean_s / NETWORK.free_flow_s == pytest.approx(now, abs=1e-4)
    assert now != pytest.approx(later, abs=1e-2)
    assert variance_s2 == pytest.approx(4 * 2 * (0.01 * NETWORK.free_flow_s) ** 2, rel=1e-3)
