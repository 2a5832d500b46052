"""What each policy may know of the traffic, as a forecast for any moment of a replay."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from nextleg.forecast.days import STEP_S
from nextleg.forecast.filter import Filters
from nextleg.forecast.model import Model
from nextleg.forecast.predictor import Forecast, forecast, profile_forecast, table_forecast
from nextleg.network.closures import Closure
from nextleg.network.graph import Network
from nextleg.network.readings import Readings
from nextleg.simulation.traffic import Traffic

Forecaster = Callable[[float], Forecast]
"""The forecast at an instant. Instants must be asked for in order."""

_HOUR_S = 3600
_HINDSIGHT_S = 12 * _HOUR_S


def filtered(model: Model, live: Readings, closures: Sequence[Closure]) -> Forecaster:
    """The model, corrected by the readings stamped so far."""
    filters, known = Filters.new(model), 0

    @lru_cache(maxsize=1)
    def after(count: int, step_start_s: float) -> Forecast:
        nonlocal known
        if count > known:
            filters.absorb(live[known:count])
            known = count
        return forecast(model, filters.belief(), step_start_s, closures)

    return lambda now_s: after(
        int(live.time_s.searchsorted(now_s, "right")), now_s - now_s % STEP_S
    )


def from_history(model: Model, closures: Sequence[Closure]) -> Forecaster:
    return lambda now_s: profile_forecast(model, now_s, closures)


def all_day_means(network: Network, history: Readings, closures: Sequence[Closure]) -> Forecaster:
    """One time for each arc, whatever the hour: its free-flow time where it has no history."""
    counts = np.bincount(history.arc, minlength=network.arc_count)
    totals_s = np.bincount(history.arc, history.travel_time_s, network.arc_count)
    mean_s = np.where(counts > 0, totals_s / counts.clip(1), network.free_flow_s)
    unchanging = table_forecast(0, STEP_S, mean_s[None], closures)
    return lambda _: unchanging


def hindsight(traffic: Traffic, closures: Sequence[Closure]) -> Forecaster:
    """The times that trucks will really take."""

    @lru_cache(maxsize=1)
    def since(start_s: float) -> Forecast:
        span_s = min(max(traffic.last_stamp_s - start_s, 0) + STEP_S, _HINDSIGHT_S)
        mid_steps_s = start_s + np.arange(STEP_S / 2, span_s, STEP_S)
        return table_forecast(start_s, STEP_S, traffic.table_s(mid_steps_s), closures)

    return lambda now_s: since(now_s - now_s % _HOUR_S)
