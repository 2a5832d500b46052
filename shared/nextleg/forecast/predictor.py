"""Each arc's travel time at any later instant (report, eq. 13 and 16)."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nextleg.arrays import Floats, Floats32, Ints
from nextleg.compiled import kernel, step
from nextleg.forecast.belief import COARSE_LESSON_UNIT, Belief
from nextleg.forecast.days import HOURS, STEP_S
from nextleg.forecast.factors import MOMENT, ROAD, factors
from nextleg.forecast.kalman import Record, walk_growth
from nextleg.forecast.model import Model
from nextleg.forecast.parameters import CELL
from nextleg.network.closures import Closure

_CLOSURE = np.dtype([("arc", "i8"), ("start_s", "f8"), ("end_s", "f8")])


class Forecast(NamedTuple):
    """For kernels to pass to `arc_mean_s` and its kin. It is constant outside its moments."""

    start_s: float
    step_s: float
    roads: np.ndarray
    moments: np.ndarray
    table: np.ndarray
    lessons: NDArray[np.int8]
    growth: Floats32
    closures: np.ndarray


def forecast(
    model: Model, belief: Belief, now_s: float, closures: Iterable[Closure] = ()
) -> Forecast:
    now = int(now_s // STEP_S)
    roads, moments, lessons = factors(model, belief.under(model), now)
    _, table, growth = model.profiles
    start_s, shut = float(now * STEP_S), _mark(roads, closures)
    return Forecast(start_s, float(STEP_S), roads, moments, table, lessons, growth, shut)


def profile_forecast(model: Model, now_s: float, closures: Iterable[Closure] = ()) -> Forecast:
    """What history alone expects."""
    return forecast(model, Belief.prior(), now_s, closures)


def table_forecast(
    start_s: float, step_s: float, mean_s: ArrayLike, closures: Iterable[Closure] = ()
) -> Forecast:
    """A forecast with no doubt in it, from travel times by [step, arc]."""
    means_s = np.atleast_2d(mean_s)
    table = np.zeros(means_s.shape, CELL)
    roads, moments = np.zeros(len(table.T), ROAD), np.zeros(len(table), MOMENT)
    table["shape"] = means_s
    roads["usual_s"], roads["column"] = 1, np.arange(len(roads))
    moments["slot"] = np.arange(len(moments))
    lessons, growth = np.zeros((1, HOURS), np.int8), np.zeros((0, 0), np.float32)
    shut = _mark(roads, closures)
    return Forecast(float(start_s), float(step_s), roads, moments, table, lessons, growth, shut)


def _mark(roads: np.ndarray, closures: Iterable[Closure]) -> np.ndarray:
    """Sort the closures between two that belong to no arc, and point each road at its first."""
    none = (-1, 0.0, 0.0)
    shut = np.array([none, *sorted(map(tuple, closures)), none], _CLOSURE)
    if len(shut) > 2:
        arcs, first = np.unique(shut["arc"][1:-1], return_index=True)
        roads["closure"][arcs] = first + 1
    return shut


@step
def arc_mean_s(forecast: Forecast, arc: int, enter_s: float) -> float:
    road, moment = forecast.roads[arc], forecast.moments[_steps_ahead(forecast, enter_s)]
    lesson = forecast.lessons[road.lesson, moment.hour]
    cell = forecast.table[moment.slot, road.column]
    return _likely_s(road, moment, cell, lesson) + np.float64(road.tail_s)


@step
def _likely_s(road: Record, moment: Record, cell: Record, lesson: int) -> float:
    deviation = (
        road.fast * moment.fast
        + road.slow * moment.slow
        + road.level
        + road.guessed * moment.learned
        + moment.city
        + lesson * COARSE_LESSON_UNIT
    )
    return np.float64(max(road.usual_s * (cell.shape + cell.spread * deviation), road.floor_s))


@step
def arc_variance_s2(forecast: Forecast, arc: int, enter_s: float) -> float:
    ahead = _steps_ahead(forecast, enter_s)
    road, moment = forecast.roads[arc], forecast.moments[ahead]
    variance = np.float64(road.variance - road.explained * moment.slow**2)
    if len(forecast.growth):
        grown = walk_growth(forecast.growth, road.column, moment.slot, ahead)
        return np.float64((variance + grown) * road.usual_s**2)
    cell = forecast.table[moment.slot, road.column]
    if cell.spread == 0:
        return 0.0
    likely_s = _likely_s(road, moment, cell, forecast.lessons[road.lesson, moment.hour])
    return np.float64(variance * (likely_s * cell.spread / cell.shape) ** 2)


@step
def arc_staleness(forecast: Forecast, arc: int, enter_s: float) -> float:
    """The share of the slow part's standard deviation that no reading so far can foretell."""
    left = forecast.roads[arc].fresh * forecast.moments[_steps_ahead(forecast, enter_s)].slow
    return np.float64(np.sqrt(1 - left**2))


@step
def arc_opens_s(forecast: Forecast, arc: int, enter_s: float) -> float:
    """The first instant from `enter_s` on at which the arc is not closed."""
    index = forecast.roads[arc].closure
    while forecast.closures[index].arc == arc:
        closure = forecast.closures[index]
        if closure.start_s <= enter_s < closure.end_s:
            enter_s = closure.end_s
        index += 1
    return enter_s


@step
def _steps_ahead(forecast: Forecast, time_s: float) -> int:
    ahead, last = (time_s - forecast.start_s) / forecast.step_s, len(forecast.moments) - 1
    return int(max(ahead, 0.0)) if ahead < last else last


def predict(forecast: Forecast, arcs: ArrayLike, enter_s: ArrayLike) -> tuple[Floats, Floats]:
    """The mean and variance of the time on each arc. The arguments broadcast."""
    each_arc, each_s = np.broadcast_arrays(np.asarray(arcs, np.int32), np.asarray(enter_s, float))
    check_arcs(forecast, each_arc)
    mean_s, variance_s2 = np.empty(each_s.size), np.empty(each_s.size)
    _predict(forecast, each_arc.flatten(), each_s.flatten(), mean_s, variance_s2)
    return mean_s.reshape(each_s.shape), variance_s2.reshape(each_s.shape)


def check_arcs(forecast: Forecast, arcs: Ints) -> None:
    if arcs.size and not 0 <= arcs.min() <= arcs.max() < len(forecast.roads):
        raise IndexError(f"the forecast has arcs 0 to {len(forecast.roads) - 1} only")


@kernel
def _predict(
    forecast: Forecast, arcs: Ints, enter_s: Floats, mean_s: Floats, variance_s2: Floats
) -> None:
    for row in range(len(arcs)):
        mean_s[row] = arc_mean_s(forecast, arcs[row], enter_s[row])
        variance_s2[row] = arc_variance_s2(forecast, arcs[row], enter_s[row])
