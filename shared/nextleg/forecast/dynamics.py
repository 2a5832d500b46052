"""How fast deviations fade, found from how alike they are some steps apart."""

from itertools import product

import numpy as np
from scipy.optimize import nnls

from nextleg.arrays import Floats, Floats32
from nextleg.forecast.model import Model
from nextleg.forecast.outlook import CITY_LIMIT
from nextleg.forecast.parameters import Dynamics
from nextleg.forecast.profiles import deviations
from nextleg.forecast.recording import Recording

_LAGS = np.array([1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48])
_FAST_FADES = np.exp(-1 / np.array([0.7, 1.0, 1.4, 2.0, 3.0, 4.5]))
_SLOW_FADES = np.exp(-1 / np.array([12, 16, 21, 28, 37, 50]))
_CITY_FADES = np.exp(-1 / np.array([6, 9, 13, 20, 30, 45, 70]))
_LARGEST_DEVIATION = 6.0
_ENOUGH_PAIRS = 500
_LEAST_SHARE = 0.05
"""No part is fitted away whole: a quiet history does not rule out a jam, or a bad reading."""


def fit_dynamics(model: Model, recording: Recording) -> Dynamics:
    """`model` gives the profiles, and the dynamics to keep where the recording is too thin."""
    found = deviations(model.profiles, recording.rows)
    table = recording.table(found.clip(-_LARGEST_DEVIATION, _LARGEST_DEVIATION))
    covariances = _covariances(table, np.concatenate([[0], _LAGS]))
    if np.isfinite(covariances).sum() <= len(_LAGS) // 2:
        return model.dynamics
    dynamics = _with_fading(model.dynamics, max(covariances[0], 0.5), covariances[1:])
    dynamics = _with_noise(dynamics, max(covariances[0], 0.5), recording)
    return dynamics._replace(
        city_fade=_city_fade(table, dynamics.slow_fade),
        neighbour_share=_neighbour_share(model, table, recording),
    )


def _covariances(table: Floats32, lags: np.ndarray, enough: int = _ENOUGH_PAIRS) -> Floats:
    """The mean product of values some steps apart; NaN for a lag with too few pairs."""
    seen = np.isfinite(table)
    values = np.where(seen, table, 0)
    covariances = np.full(len(lags), np.nan)
    for index, lag in enumerate(lags):
        earlier = slice(max(len(table) - lag, 0))
        if (pairs := np.count_nonzero(seen[earlier] & seen[lag:])) >= enough:
            covariances[index] = np.einsum("ij,ij->i", values[earlier], values[lag:]).sum() / pairs
    return covariances


def _with_fading(dynamics: Dynamics, variance: float, covariances: Floats) -> Dynamics:
    known = np.isfinite(covariances)
    fits = [
        (*nnls(np.array(fades) ** _LAGS[known, None], covariances[known]), fades)
        for fades in product(_FAST_FADES, _SLOW_FADES)
    ]
    (fast, slow), _, (fast_fade, slow_fade) = min(fits, key=lambda fit: fit[1])
    slow = max(slow, _LEAST_SHARE * variance)
    return dynamics._replace(
        fast_fade=float(fast_fade),
        fast_variance=float(max(min(fast, variance - slow), _LEAST_SHARE * variance)),
        slow_fade=float(slow_fade),
        slow_variance=float(slow),
    )


def _with_noise(dynamics: Dynamics, variance: float, recording: Recording) -> Dynamics:
    """What does not last one step is noise. Half of it is put down to having few samples."""
    lasting = dynamics.fast_variance + dynamics.slow_variance
    noise = float(max(variance - lasting, 2 * _LEAST_SHARE * variance))
    samples = recording.rows.samples[recording.rows.samples > 0]
    usual = float(1 / np.mean(1 / samples)) if len(samples) else dynamics.usual_samples
    return dynamics._replace(
        steady_noise=noise / 2, sample_noise=noise / 2 * usual, usual_samples=usual
    )


def _city_fade(table: Floats32, otherwise: float) -> float:
    counts = np.isfinite(table).sum(axis=1)
    city = np.nansum(table.clip(-CITY_LIMIT, CITY_LIMIT), axis=1) / np.maximum(counts, 1)
    # Nights with a few readings would drown the days in noise.
    city[counts < max(counts.max() / 2, 1)] = np.nan
    lags = _LAGS[_LAGS >= 2]
    covariances = _covariances(city[:, None], lags, enough=100)
    if not np.isfinite(covariances).all() or covariances[0] <= 0:
        return otherwise
    errors = [nnls(fade ** lags[:, None], covariances)[1] for fade in _CITY_FADES]
    return float(_CITY_FADES[np.argmin(errors)])


def _neighbour_share(model: Model, table: Floats32, recording: Recording) -> float:
    """The slope of an arc's hourly mean deviation on that of its neighbours."""
    hours = np.nan_to_num(table[: len(table) // 12 * 12]).reshape(-1, 12, table.shape[1]).mean(1)
    hours -= hours.mean(axis=1, keepdims=True)
    around = (model.neighbours[recording.arcs][:, recording.arcs] @ hours.T).T
    if not around.any():
        return model.dynamics.neighbour_share
    return float(np.clip((hours * around).sum() / (around**2).sum(), 0, 1))
