"""How fast deviations fade, found from how alike they are some steps apart."""

from itertools import product

import numpy as np
from scipy.optimize import nnls

from nextleg.arrays import Floats, Floats32
from nextleg.forecast.factors import CITY_LIMIT
from nextleg.forecast.model import Model
from nextleg.forecast.parameters import Dynamics
from nextleg.forecast.profiles import profile_and_spread_s
from nextleg.forecast.recording import Recording

_LAGS = np.array([1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48])
_FAST_FADES = np.exp(-1 / np.array([0.7, 1.0, 1.4, 2.0, 3.0, 4.5]))
_SLOW_FADES = np.exp(-1 / np.array([28, 21, 37, 16, 12]))
"""The likeliest first, which wins where history shows no slow part at all."""
_CITY_FADES = np.exp(-1 / np.array([6, 9, 13, 20, 30, 45, 70]))
_LARGEST_RATIO = 10.0
_ENOUGH_PAIRS = 500
_LEAST_SHARE = 0.05
"""No part is fitted away whole: a quiet history does not rule out a bad reading."""
_PROFILE_ERROR = 0.1
"""A new day strays further from a profile than the days it was fitted on, and for hours."""


def fit_dynamics(model: Model, recording: Recording) -> Dynamics:
    """`model` gives the profiles, and the dynamics to keep where the recording is too thin."""
    rows = recording.rows
    profile_s, spread_s = profile_and_spread_s(model.profiles, rows)
    # In seconds, so that the arcs that matter most to an arrival count most.
    above_s = np.minimum(rows.travel_time_s, _LARGEST_RATIO * profile_s) - profile_s
    correlations = _correlations(recording.table(above_s), _LAGS, _ENOUGH_PAIRS)
    if np.isfinite(correlations).sum() <= len(_LAGS) // 2:
        return model.dynamics
    table = recording.table((above_s / spread_s).clip(-CITY_LIMIT, CITY_LIMIT))
    return _with_noise(_with_fading(model.dynamics, correlations), recording)._replace(
        city_fade=_city_fade(table, model.dynamics.city_fade),
        neighbour_share=_neighbour_share(model, table, recording),
    )


def _correlations(table: Floats32, lags: np.ndarray, enough_pairs: int) -> Floats:
    """Of values some steps apart; NaN for a lag with too few pairs."""
    seen = np.isfinite(table).astype(np.float32)
    values = np.nan_to_num(table)
    squares = values**2

    def total(earlier: Floats32, later: Floats32, lag: int) -> float:
        return float(np.einsum("ij,ij->i", earlier[:-lag], later[lag:]).sum(dtype=float))

    correlations = np.full(len(lags), np.nan)
    for index, lag in enumerate(lags):
        variance = (total(squares, seen, lag) + total(seen, squares, lag)) / 2
        if variance > 0 and total(seen, seen, lag) >= enough_pairs:
            correlations[index] = total(values, values, lag) / variance
    return correlations


def _with_fading(dynamics: Dynamics, correlations: Floats) -> Dynamics:
    known = np.isfinite(correlations)
    fits = [
        (*nnls(np.array(fades) ** _LAGS[known, None], correlations[known]), fades)
        for fades in product(_FAST_FADES, _SLOW_FADES)
    ]
    (fast, slow), _, (fast_fade, slow_fade) = min(fits, key=lambda fit: fit[1])
    return dynamics._replace(
        fast_fade=float(fast_fade),
        fast_variance=float(max(min(fast, 1 - slow), _LEAST_SHARE)),
        slow_fade=float(slow_fade),
        slow_variance=float(slow) + _PROFILE_ERROR,
    )


def _with_noise(dynamics: Dynamics, recording: Recording) -> Dynamics:
    """What does not last one step is noise. Half of it is put down to having few samples."""
    lasting = dynamics.fast_variance + dynamics.slow_variance - _PROFILE_ERROR
    noise = max(1 - lasting, 2 * _LEAST_SHARE)
    samples = recording.rows.samples[recording.rows.samples > 0]
    usual = float(1 / np.mean(1 / samples)) if len(samples) else dynamics.usual_samples
    return dynamics._replace(
        steady_noise=noise / 2, sample_noise=noise / 2 * usual, usual_samples=usual
    )


def _city_fade(table: Floats32, otherwise: float) -> float:
    counts = np.isfinite(table).sum(axis=1)
    city = np.nansum(table, axis=1) / np.maximum(counts, 1)
    # Nights with a few readings would drown the days in noise.
    city[counts < max(counts.max() / 2, 1)] = np.nan
    lags = _LAGS[_LAGS >= 2]
    correlations = _correlations(city[:, None], lags, enough_pairs=100)
    if not np.isfinite(correlations).all() or correlations[0] <= 0:
        return otherwise
    errors = [nnls(fade ** lags[:, None], correlations)[1] for fade in _CITY_FADES]
    return float(_CITY_FADES[np.argmin(errors)])


def _neighbour_share(model: Model, table: Floats32, recording: Recording) -> float:
    """The slope of an arc's hourly mean deviation on that of its neighbours."""
    hours = np.nan_to_num(table[: len(table) // 12 * 12]).reshape(-1, 12, table.shape[1]).mean(1)
    hours -= hours.mean(axis=1, keepdims=True)
    around = (model.neighbours[recording.arcs][:, recording.arcs] @ hours.T).T
    if not around.any():
        return model.dynamics.neighbour_share
    return float(np.clip((hours * around).sum() / (around**2).sum(), 0, 1))
