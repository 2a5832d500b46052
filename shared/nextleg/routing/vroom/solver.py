"""`nextleg.solve`."""

import gc
import math
from collections.abc import Mapping, Sequence
from functools import cache
from numbers import Integral, Real
from time import perf_counter
from typing import Any, NamedTuple

from nextleg.errors import InputError
from nextleg.routing.search import TravelTimes, evaluate, search
from nextleg.routing.sharing import Consignment, share
from nextleg.routing.vroom.answer import Json, write_answer, write_route
from nextleg.routing.vroom.matrices import read_travel
from nextleg.routing.vroom.request import Vehicle, read_request
from nextleg.routing.vroom.tasks import Order, Stop, orders_of, problem_of

DEFAULT_TIME_LIMIT_S = 1.0
_TIGHT_LIMIT_S = 1.0
"""A full garbage collection takes some 80 ms with Numba loaded, so it waits for so short a call."""
_SHARING_PART = 0.8
_SHORTEST_SEARCH_S = 0.003
_WRITING_S_PER_STOP = 2e-5
_WRITING_S_PER_ROUTE = 4e-4
_NO_SKILLS = "no vehicle has the skills that it needs"


def solve(
    problem: Mapping[str, Any],
    time_limit_s: float | None = None,
    *,
    iterations: int | None = None,
    seed: int = 0,
) -> dict[str, Any]:
    """Solve a problem in VROOM's JSON format, and answer in that format.

    A truck serves the most jobs, then finishes earliest, then drives least. A fleet first shares
    its jobs for the most served and then the least driving, so some trucks may stay at home.

    It stops at `time_limit_s` or after `iterations`, and after one second if given neither. With
    `iterations` alone, the same `seed` gives the same routes. The first call in a process also
    loads the compiled code, before its time starts to count. Raises `InputError` for a fault in
    the problem.
    """
    _check_limits(time_limit_s, iterations, seed)
    if time_limit_s is None and iterations is None:
        time_limit_s = DEFAULT_TIME_LIMIT_S
    _load_kernels()
    # NumPy's narrow numbers would overflow, or round the clock.
    limit_s = math.inf if time_limit_s is None else float(time_limit_s)
    if collector_paused := limit_s <= _TIGHT_LIMIT_S and gc.isenabled():
        gc.disable()
    try:
        return _solve(problem, limit_s, None if iterations is None else int(iterations), int(seed))
    finally:
        if collector_paused:
            gc.enable()


class _Effort(NamedTuple):
    deadline_s: float
    iterations: int | None
    seed: int

    def part(self, share: float) -> dict[str, Any]:
        """The limits for a search that may use this share of the time that is left."""
        left_s = share * (self.deadline_s - perf_counter())
        time_limit_s = left_s if self.deadline_s < math.inf else None
        return {"time_limit_s": time_limit_s, "iterations": self.iterations, "seed": self.seed}


class _Result(NamedTuple):
    routes: list[Json]
    unassigned: list[tuple[Stop, str]]


def _solve(problem: object, limit_s: float, iterations: int | None, seed: int) -> Json:
    began_s = perf_counter()
    request = read_request(problem)
    travel = read_travel(request.matrices[request.profile], f"matrices.{request.profile}")
    request.check_places(travel.durations_s.shape[1])
    skills = [frozenset(vehicle.skills) for vehicle in request.vehicles]
    orders, result = [], _Result([], [])
    for order in orders_of(request):
        if any(order.skills <= known for known in skills):
            orders.append(order)
        else:
            result.unassigned.extend((stop, _NO_SKILLS) for stop in order.stops)
    loaded_s = perf_counter()

    effort = _Effort(began_s + limit_s - _WRITING_S_PER_STOP * len(orders), iterations, seed)
    if len(request.vehicles) == 1:
        _route_one(request.vehicles[0], travel, orders, effort, result)
    else:
        _route_fleet(request.vehicles, travel, orders, effort, result)
    times_s = {"loading": loaded_s - began_s, "solving": perf_counter() - loaded_s, "routing": 0}
    return write_answer(*result, len(request.vehicles[0].capacity), times_s)


def _route_one(
    vehicle: Vehicle, travel: TravelTimes, orders: list[Order], effort: _Effort, result: _Result
) -> None:
    stops = [stop for order in orders for stop in order.stops]
    solution = search(problem_of(vehicle, travel, stops), **effort.part(1))
    if solution.order:
        served = [stops[visit] for visit in solution.order]
        result.routes.append(write_route(vehicle, served, solution.schedule))
    result.unassigned.extend((stops[visit], why) for visit, why in solution.unassigned.items())


def _route_fleet(
    vehicles: Sequence[Vehicle],
    travel: TravelTimes,
    orders: list[Order],
    effort: _Effort,
    result: _Result,
) -> None:
    effort = effort._replace(deadline_s=effort.deadline_s - _WRITING_S_PER_ROUTE * len(vehicles))
    sharing = share(
        [problem_of(vehicle, travel) for vehicle in vehicles],
        [_consignment(order, vehicles) for order in orders],
        **effort.part(_SHARING_PART),
    )
    for number, reason in sharing.unassigned.items():
        result.unassigned.extend((stop, reason) for stop in orders[number].stops)

    calls_left = sum(map(len, sharing.routes))
    for vehicle, calls in zip(vehicles, sharing.routes, strict=True):
        if not calls:
            continue
        listed = sorted(calls)
        stops = [orders[call.consignment or 0].stops[call.visit] for call in listed]
        numbers = {call: number for number, call in enumerate(listed)}
        problem, order = problem_of(vehicle, travel, stops), tuple(numbers[call] for call in calls)
        limits = effort.part(len(calls) / calls_left)
        calls_left -= len(calls)
        if limits["time_limit_s"] is None or limits["time_limit_s"] > _SHORTEST_SEARCH_S:
            order = search(problem, start_order=order, **limits).order
        served = [stops[visit] for visit in order]
        result.routes.append(write_route(vehicle, served, evaluate(problem, order)))


def _consignment(order: Order, vehicles: Sequence[Vehicle]) -> Consignment:
    visits = tuple(stop.visit for stop in order.stops)
    if not order.skills:
        return Consignment(visits)
    able = (number for number, truck in enumerate(vehicles) if order.skills.issubset(truck.skills))
    return Consignment(visits, frozenset(able))


def _check_limits(time_limit_s: object, iterations: object, seed: object) -> None:
    timed = isinstance(time_limit_s, Real) and 0 <= float(time_limit_s) < math.inf
    if time_limit_s is not None and not timed:
        raise InputError(f"the time limit should be 0 or more seconds, not {time_limit_s!r}")
    if iterations is not None and not (isinstance(iterations, Integral) and int(iterations) >= 0):
        raise InputError(f"iterations should be a whole number, 0 or more, not {iterations!r}")
    if not isinstance(seed, Integral):
        raise InputError(f"the seed should be a whole number, not {seed!r}")


@cache
def _load_kernels() -> None:
    """Solve problems that need every kernel, so that no later call has to wait for one."""
    places = range(15)
    jobs = [{"id": at, "location_index": at, "time_windows": [[0, 99]]} for at in places]
    matrices = {"car": {"durations": [[1 + one * other % 7 for other in places] for one in places]}}
    for count in (1, 2):
        vehicles = [{"id": number, "start_index": 0} for number in range(count)]
        _solve({"vehicles": vehicles, "jobs": jobs, "matrices": matrices}, math.inf, 400, 0)
