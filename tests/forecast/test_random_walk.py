"""The report's model."""

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from nextleg.forecast.bands import Drive, arrival_bands
from nextleg.forecast.fit import fit
from nextleg.forecast.kalman import LEVEL
from nextleg.forecast.model import report_model
from nextleg.forecast.predictor import predict, profile_forecast
from nextleg.network.readings import Readings
from tests.support.forecasts import DAY_S, TUESDAY_S, fed, seen_from, series, street

# Whole numbers and halves, which a model stores exactly.
PROFILE_S = np.round(600 + 120 * np.sin(np.arange(288) / 8))
ETA_S = np.diff(PROFILE_S)
SIGMA2 = np.append(np.abs(ETA_S), 0) / 2
Q2, R2, INITIAL_S2 = 25.0, 64.0, 100.0


def walking(arcs=1):
    return report_model(street(arcs), PROFILE_S[:, None], SIGMA2[:, None], Q2, R2, INITIAL_S2)


def in_step(step):
    return TUESDAY_S + 300 * step + 1


def simulate(random, steps, runs):
    """Equation 1."""
    moves_s = random.normal(ETA_S[:steps, None], np.sqrt(SIGMA2[:steps, None]), (steps, runs))
    moves_s += random.normal(0, np.sqrt(Q2), (steps, runs))
    start_s = random.normal(PROFILE_S[0], np.sqrt(INITIAL_S2), (1, runs))
    true_s = np.concatenate([start_s, moves_s]).cumsum(axis=0)
    return true_s, true_s + random.normal(0, np.sqrt(R2), true_s.shape)


def test_the_filter_agrees_with_filterpy_through_gaps_and_wild_readings():
    random = np.random.default_rng(1)
    seen_s = simulate(random, 200, 1)[1][:, 0].astype(np.float32)
    seen_s[50] *= 40
    peer = KalmanFilter(dim_x=1, dim_z=1, dim_u=1)
    peer.x[:], peer.P[:], peer.R[:], peer.H[:] = PROFILE_S[0], INITIAL_S2, R2, 1
    filters = fed(walking())
    for step, reading_s in enumerate(seen_s):
        if step:
            peer.predict(u=ETA_S[step - 1], B=np.eye(1), Q=SIGMA2[step - 1] + Q2)
        if step and random.random() < 0.3:
            continue
        peer.update(float(reading_s))
        filters.absorb(Readings.of(in_step(step), [0], reading_s))
        (state,) = filters.states()
        estimate_s = PROFILE_S[step] + state["deviation"][LEVEL]
        assert estimate_s == pytest.approx(peer.x.item(), abs=1e-9, rel=0)
        assert state["covariance"][LEVEL, LEVEL] == pytest.approx(peer.P.item(), abs=1e-9, rel=0)


@pytest.mark.parametrize(("silent", "ahead"), [(0, 0), (0, 1), (0, 12), (5, 0), (5, 20)])
def test_runs_of_equation_1_confirm_the_predictors_mean_and_variance(silent, ahead):
    runs, last = 10_000, 10
    true_s, seen_s = simulate(np.random.default_rng(2), 40, runs)
    arcs = np.arange(runs)
    readings = [Readings.of(in_step(step), arcs, seen_s[step]) for step in range(last + 1)]
    believed = seen_from(fed(walking(runs), *readings), in_step(last + silent))
    target = last + silent + ahead

    mean_s, variance_s2 = predict(believed, arcs, in_step(target))

    errors_s = true_s[target] - mean_s
    assert abs(errors_s.mean()) < 4 * np.sqrt(variance_s2[0] / runs)
    assert errors_s.var() == pytest.approx(variance_s2[0], rel=0.05)


def test_arrival_variances_add_and_each_arc_is_taken_at_the_step_of_its_entry():
    model = walking(2)
    first, second = arrival_bands(
        model, profile_forecast(model, TUESDAY_S), TUESDAY_S, [Drive([0]), Drive([1])]
    )
    assert first.eta_s - TUESDAY_S == pytest.approx(600)
    assert second.eta_s - first.eta_s == pytest.approx(PROFILE_S[2])
    assert second.variance_s2 == pytest.approx(2 * INITIAL_S2 + SIGMA2[:2].sum() + 2 * Q2)
    assert second.high_s - second.eta_s == pytest.approx(1.645 * second.variance_s2**0.5, rel=1e-3)


def test_a_walk_that_falls_is_never_forecast_below_a_tenth_of_its_start():
    model = report_model(street(1), np.where(np.arange(288) < 5, 600, 100)[:, None], 0, 1e6, 1)
    believed = seen_from(fed(model, series([30, 30], TUESDAY_S)), in_step(2))
    assert predict(believed, 0, in_step(10))[0] == pytest.approx(60)


def test_fitting_finds_q_and_r_again():
    random, steps, arcs = np.random.default_rng(3), 14 * 288, 3
    q_s, r_s = np.array([6.0, 8.0, 5.0]), np.array([22.0, 30.0, 25.0])
    seen_s = 2000 + random.normal(0, q_s, (steps, arcs)).cumsum(axis=0)
    seen_s += random.normal(0, r_s, (steps, arcs))
    start_s = TUESDAY_S - 14 * DAY_S
    history = Readings.join([series(seen_s[:, arc], start_s, arc) for arc in range(arcs)])

    model = fit(street(arcs), history, "report")

    fitted, _, growth = model.profiles
    q2 = growth.min(axis=0)[fitted["column"]]  # Where the profile is flat, σ is zero.
    assert np.sqrt(q2) * fitted["usual_s"] == pytest.approx(q_s, rel=0.25)
    assert np.sqrt(fitted["noise"]) * fitted["usual_s"] == pytest.approx(r_s, rel=0.1)


def test_the_reports_model_fits_a_site_with_no_history():
    believed = profile_forecast(fit(street(), Readings.of(), "report"), TUESDAY_S)
    mean_s, variance_s2 = predict(believed, 0, [in_step(0), in_step(12)])
    assert mean_s == pytest.approx([100, 100])
    assert 0 < variance_s2[0] < variance_s2[1]
