"""A request in the search's terms."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from nextleg.routing.search import Pause, Problem, TravelTimes, Visit
from nextleg.routing.vroom.request import Job, Request, Shipment, Task, Vehicle


class Stop(NamedTuple):
    kind: Literal["job", "pickup", "delivery"]
    task: Task
    visit: Visit


class Order(NamedTuple):
    """A job, or the two stops of a shipment."""

    stops: tuple[Stop, ...]
    skills: frozenset[int]


def orders_of(request: Request) -> list[Order]:
    nothing = (0.0,) * len(request.vehicles[0].capacity)
    jobs = [_job(job, nothing) for job in request.jobs]
    return jobs + [_shipment(shipment, nothing) for shipment in request.shipments]


def problem_of(vehicle: Vehicle, travel: TravelTimes, stops: Sequence[Stop] = ()) -> Problem:
    return Problem(
        travel=travel,
        start_place=vehicle.start_index,
        end_place=vehicle.end_index,
        start_s=vehicle.time_window[0],
        shift_end_s=vehicle.time_window[1],
        # A shipment's delivery is listed right after its pickup.
        visits=tuple(
            replace(stop.visit, after=number - 1) if stop.kind == "delivery" else stop.visit
            for number, stop in enumerate(stops)
        ),
        capacity=vehicle.capacity,
        pauses=tuple(Pause(rest.time_windows, rest.service) for rest in vehicle.breaks),
    )


def _job(job: Job, nothing: tuple[float, ...]) -> Order:
    delivery, pickup = job.delivery or nothing, job.pickup or nothing
    change = tuple([taken - left for taken, left in zip(pickup, delivery, strict=True)])
    visit = _visit(job, job.priority, delivery, change)
    return Order((Stop("job", job, visit),), frozenset(job.skills))


def _shipment(shipment: Shipment, nothing: tuple[float, ...]) -> Order:
    amount = shipment.amount or nothing
    pickup = _visit(shipment.pickup, shipment.priority, nothing, amount)
    delivery = _visit(shipment.delivery, shipment.priority, nothing, tuple(-a for a in amount))
    stops = Stop("pickup", shipment.pickup, pickup), Stop("delivery", shipment.delivery, delivery)
    return Order(stops, frozenset(shipment.skills))


def _visit(
    task: Task, priority: int, loaded: tuple[float, ...], change: tuple[float, ...]
) -> Visit:
    return Visit(
        place=task.location_index,
        service_s=task.service,
        windows=task.time_windows,
        load_change=change,
        loaded_at_start=loaded,
        setup_s=task.setup,
        priority=priority,
    )
