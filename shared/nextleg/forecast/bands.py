"""When a truck will reach each stop, and how sure that is."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nextleg.arrays import Floats
from nextleg.compiled import kernel
from nextleg.forecast.model import Model
from nextleg.forecast.predictor import Forecast, arc_mean_s, arc_opens_s, arc_variance_s2

SERVICE_SPREAD = 0.25


class Drive(NamedTuple):
    arcs: ArrayLike
    window_start_s: float = -math.inf
    window_end_s: float = math.inf
    service_s: float = 0.0
    pause_before_s: float = 0.0


class Arrival(NamedTuple):
    eta_s: float
    low_s: float
    high_s: float
    variance_s2: float
    on_time_probability: float | None
    drive_s: float


def arrival_bands(
    model: Model,
    forecast: Forecast,
    start_s: float,
    legs: Sequence[Drive],
    service_spread: float = SERVICE_SPREAD,
) -> list[Arrival]:
    arrivals = []
    time_s, variance_s2 = float(start_s), 1e-9
    for arcs, opens_s, closes_s, service_s, pause_s in legs:
        eta_s, added_s2 = _drive(forecast, np.array(arcs, np.int32), time_s + pause_s)
        variance_s2 += added_s2
        sd_s = math.sqrt(variance_s2)
        chance = 0.5 * math.erfc((eta_s - closes_s) / sd_s / 2**0.5)
        arrivals.append(
            Arrival(
                eta_s,
                eta_s - 1.645 * sd_s,
                eta_s + 1.645 * sd_s,
                variance_s2,
                chance if closes_s < math.inf else None,
                eta_s - time_s - pause_s,
            )
        )
        time_s = max(eta_s, opens_s) + service_s
        variance_s2 += (service_spread * service_s) ** 2
    return arrivals


def arrival_spread_s(model: Model, driven_s: ArrayLike) -> Floats:
    return np.asarray(220 * (np.asarray(driven_s, float) / 3600) ** 0.7)


@kernel
def _drive(forecast: Forecast, arcs: np.ndarray, time_s: float) -> tuple[float, float]:
    variance_s2 = 0.0
    for arc in arcs:
        time_s = arc_opens_s(forecast, arc, time_s)
        variance_s2 += arc_variance_s2(forecast, arc, time_s)
        time_s += arc_mean_s(forecast, arc, time_s)
    return time_s, variance_s2
