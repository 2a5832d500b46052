"""Each arc's travel time at any later instant."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nextleg.arrays import Floats, Floats32
from nextleg.compiled import kernel, step
from nextleg.forecast.filter import Belief
from nextleg.forecast.model import STEP_S, Model
from nextleg.network.closures import Closure

_ROAD = np.dtype([("usual_s", "f4"), ("shape", "i4"), ("fast", "f4"), ("closure", "i4")])
_STEP = np.dtype([("slot", "i4"), ("fast", "f4")])
_CLOSURE = np.dtype([("arc", "i8"), ("start_s", "f8"), ("end_s", "f8")])


class Forecast(NamedTuple):
    start_s: float
    step_s: float
    roads: np.ndarray
    steps: np.ndarray
    shapes: Floats32
    closures: np.ndarray


def forecast(
    model: Model, belief: Belief, now_s: float, closures: Iterable[Closure] = ()
) -> Forecast:
    now = int(now_s // STEP_S)
    roads = np.zeros(model.arc_count, _ROAD)
    roads["usual_s"], roads["shape"] = model.usual_s, model.shape
    states = belief.states
    roads["fast"][states["arc"]] = states["fast"] * 0.96 ** np.maximum(now - states["step"], 0)
    steps = np.zeros(576, _STEP)
    steps["slot"] = model.slots(now + np.arange(576))
    steps["fast"] = (0.96 if model.kind == "fading" else 1) ** np.arange(576)
    shut = _mark(roads, closures)
    return Forecast(float(now * STEP_S), float(STEP_S), roads, steps, model.shapes, shut)


def profile_forecast(model: Model, now_s: float, closures: Iterable[Closure] = ()) -> Forecast:
    return forecast(model, Belief.prior(model), now_s, closures)


def table_forecast(
    start_s: float, step_s: float, mean_s: ArrayLike, closures: Iterable[Closure] = ()
) -> Forecast:
    table = np.array(mean_s, np.float32, order="C", ndmin=2)
    roads, steps = np.zeros(table.shape[1], _ROAD), np.zeros(len(table), _STEP)
    roads["usual_s"], roads["shape"] = 1, np.arange(len(roads))
    steps["slot"] = np.arange(len(steps))
    return Forecast(float(start_s), float(step_s), roads, steps, table, _mark(roads, closures))


def _mark(roads: np.ndarray, closures: Iterable[Closure]) -> np.ndarray:
    shut = np.array([(-1, 0, 0), *sorted(map(tuple, closures)), (-1, 0, 0)], _CLOSURE)
    for index in range(len(shut) - 2, 0, -1):
        roads["closure"][shut["arc"][index]] = index
    return shut


@step
def arc_mean_s(forecast: Forecast, arc: int, enter_s: float) -> float:
    ahead = (enter_s - forecast.start_s) / forecast.step_s
    when = forecast.steps[int(min(max(ahead, 0.0), len(forecast.steps) - 1.0))]
    road = forecast.roads[arc]
    usual_s = road.usual_s * forecast.shapes[when.slot, road.shape]
    return np.float64(usual_s * (1.0 + road.fast * when.fast))


@step
def arc_variance_s2(forecast: Forecast, arc: int, enter_s: float) -> float:
    return (0.3 * arc_mean_s(forecast, arc, enter_s)) ** 2


@step
def arc_opens_s(forecast: Forecast, arc: int, enter_s: float) -> float:
    index = forecast.roads[arc].closure
    while forecast.closures[index].arc == arc:
        closure = forecast.closures[index]
        if closure.start_s <= enter_s < closure.end_s:
            enter_s = closure.end_s
        index += 1
    return enter_s


def predict(forecast: Forecast, arcs: ArrayLike, enter_s: ArrayLike) -> tuple[Floats, Floats]:
    each_arc, each_s = np.broadcast_arrays(np.asarray(arcs, np.int32), np.asarray(enter_s, float))
    mean_s, variance_s2 = np.empty(each_s.size), np.empty(each_s.size)
    _predict(forecast, each_arc.flatten(), each_s.flatten(), mean_s, variance_s2)
    return mean_s.reshape(each_s.shape), variance_s2.reshape(each_s.shape)


@kernel
def _predict(
    forecast: Forecast, arcs: np.ndarray, enter_s: Floats, mean_s: Floats, variance_s2: Floats
) -> None:
    for row in range(len(arcs)):
        mean_s[row] = arc_mean_s(forecast, arcs[row], enter_s[row])
        variance_s2[row] = arc_variance_s2(forecast, arcs[row], enter_s[row])
