"""Writes routes as VROOM's output."""

from collections.abc import Iterable, Sequence
from typing import Any

from nextleg.routing.search import Schedule, Stage
from nextleg.routing.vroom.request import Break, Task, Vehicle
from nextleg.routing.vroom.tasks import Stop

Json = dict[str, Any]
_TOTALS = ("cost", "setup", "service", "duration", "waiting_time", "priority")


def write_answer(
    routes: list[Json],
    unassigned: Sequence[tuple[Stop, str]],
    kinds: int,
    times_s: dict[str, float],
) -> Json:
    summary: Json = {"routes": len(routes), "unassigned": len(unassigned)}
    summary |= {name: _plain(sum(route[name] for route in routes)) for name in _TOTALS}
    for name in ("delivery", "pickup") if kinds else ():
        summary[name] = _added([[0] * kinds, *(route[name] for route in routes)])
    summary["violations"] = []
    summary["computing_times"] = {name: round(1000 * time_s) for name, time_s in times_s.items()}
    left_out = [
        {"type": stop.kind, **_identity(stop.task), "reason": reason} for stop, reason in unassigned
    ]
    return {"code": 0, "summary": summary, "unassigned": left_out, "routes": routes}


def write_route(vehicle: Vehicle, stops: Sequence[Stop], schedule: Schedule) -> Json:
    steps = _Steps(vehicle, stops, schedule).steps
    route: Json = {"vehicle": vehicle.id}
    if vehicle.description is not None:
        route["description"] = vehicle.description
    route["cost"] = route["duration"] = steps[-1]["duration"]
    for name in ("setup", "service", "waiting_time"):
        route[name] = _plain(sum(step[name] for step in steps))
    route["priority"] = sum(stop.visit.priority for stop in stops)
    if vehicle.capacity:
        route["delivery"] = _added(_delivered(stop) for stop in stops)
        route["pickup"] = _added([route["delivery"], *(stop.visit.load_change for stop in stops)])
    return {**route, "violations": [], "steps": steps}


class _Steps:
    """Follows the truck, with its clock, its driving so far and its load."""

    def __init__(self, vehicle: Vehicle, stops: Sequence[Stop], schedule: Schedule) -> None:
        self.steps: list[Json] = []
        self._clock_s, self._driven_s = vehicle.time_window[0], 0.0
        self._load = _added(stop.visit.loaded_at_start for stop in stops)
        self._rests = list(zip(vehicle.breaks, schedule.rests, strict=True))

        start = _terminal(vehicle.start_index, vehicle.start, stops[0].task)
        self._add("start", start, self._clock_s, self._clock_s)
        place = vehicle.start_index
        for number, (kind, task, visit) in enumerate(stops):
            leg = schedule.legs[number]
            self._drive(number, leg)
            self._load = _added([self._load, visit.load_change]) if self._load else []
            setup_s = task.setup if task.location_index != place else 0
            names = {**_identity(task), "job": task.id}
            self._add(kind, names, leg.arrival_s, leg.service_start_s, setup_s, task.service)
            place = task.location_index
        self._drive(len(stops), schedule.legs[-1])
        end = _terminal(vehicle.end_index, vehicle.end, stops[-1].task)
        self._add("end", end, schedule.finish_s, schedule.finish_s)

    def _drive(self, number: int, leg: Stage) -> None:
        left_s = leg.drive_s
        for rest, (on_leg, start_s) in self._rests:
            if on_leg == number:
                run_s = max(0.0, min(left_s, start_s - self._clock_s))
                left_s -= run_s
                self._driven_s += run_s
                self._add("break", _identity(rest), self._clock_s + run_s, start_s, 0, rest.service)
        self._driven_s += left_s

    def _add(
        self,
        kind: str,
        names: Json,
        arrival_s: float,
        start_s: float,
        setup_s: float = 0,
        service_s: float = 0,
    ) -> None:
        step = {
            "type": kind,
            **names,
            "arrival": _plain(arrival_s),
            "duration": _plain(self._driven_s),
            "waiting_time": _plain(max(0.0, start_s - arrival_s)),
            "setup": _plain(setup_s),
            "service": _plain(service_s),
            "violations": [],
        }
        if self._load:
            step["load"] = list(self._load)
        self.steps.append(step)
        self._clock_s = start_s + setup_s + service_s


def _identity(task: Break) -> Json:
    names: Json = {"id": task.id}
    if task.description is not None:
        names["description"] = task.description
    return (
        names | _location(task.location_index, task.location) if isinstance(task, Task) else names
    )


def _terminal(index: int | None, location: tuple[float, float] | None, nearest: Task) -> Json:
    """An open route starts or ends at its nearest task."""
    if index is None:
        return _location(nearest.location_index, nearest.location)
    return _location(index, location)


def _location(index: int, location: tuple[float, float] | None) -> Json:
    return (
        {"location_index": index, "location": list(location)}
        if location
        else {"location_index": index}
    )


def _delivered(stop: Stop) -> Sequence[float]:
    if stop.kind == "delivery":
        return [-amount for amount in stop.visit.load_change]
    return stop.visit.loaded_at_start


def _added(amounts: Iterable[Sequence[float]]) -> list[float]:
    return [_plain(sum(column)) for column in zip(*amounts, strict=True)]


def _plain(number: float) -> float:
    """Whole numbers are written as VROOM writes them, with no point."""
    return int(number) if number % 1 == 0 else number
