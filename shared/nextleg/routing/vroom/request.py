"""The part of VROOM's input that is supported, checked. Any other field is refused by name."""

import math
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictStr,
    ValidationError,
    model_validator,
)

from nextleg.errors import InputError

LARGEST = 1e15


def _no_text(value: object) -> object:
    if isinstance(value, str | bytes | bool):
        raise ValueError(f"should be a number, not {reprlib.repr(value)}")
    return value


def _in_order(window: tuple[float, float]) -> tuple[float, float]:
    opens, closes = window
    if not abs(opens) <= LARGEST or math.isnan(closes):
        raise ValueError(f"[{opens}, {closes}] is not a pair of times")
    if closes < opens:
        raise ValueError(f"ends at {closes:.15g}, before it starts at {opens:.15g}")
    return window


def _merged(windows: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not windows:
        raise ValueError("is empty; leave it out to allow any time")
    merged: list[tuple[float, float]] = []
    for opens, closes in sorted(windows):
        if merged and opens <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(closes, merged[-1][1]))
        else:
            merged.append((opens, closes))
    return tuple(merged)


Number = Annotated[float, BeforeValidator(_no_text)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_no_text)]
Size = Annotated[float, Field(ge=0, le=LARGEST, allow_inf_nan=False), BeforeValidator(_no_text)]
Degrees = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_no_text)]
Priority = Annotated[int, Field(ge=0, le=100), BeforeValidator(_no_text)]
Window = Annotated[tuple[Number, Number], AfterValidator(_in_order)]
Windows = Annotated[tuple[Window, ...], AfterValidator(_merged)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Break(_Strict):
    id: Whole
    description: StrictStr | None = None
    service: Size = 0.0
    time_windows: Windows = ()


class Task(Break):
    location_index: Whole
    location: tuple[Degrees, Degrees] | None = None
    setup: Size = 0.0


class Job(Task):
    delivery: tuple[Size, ...] = ()
    pickup: tuple[Size, ...] = ()
    skills: tuple[Whole, ...] = ()
    priority: Priority = 0


class Shipment(_Strict):
    pickup: Task
    delivery: Task
    amount: tuple[Size, ...] = ()
    skills: tuple[Whole, ...] = ()
    priority: Priority = 0


class Vehicle(_Strict):
    id: Whole
    description: StrictStr | None = None
    profile: StrictStr = "car"
    start_index: Whole | None = None
    end_index: Whole | None = None
    start: tuple[Degrees, Degrees] | None = None
    end: tuple[Degrees, Degrees] | None = None
    capacity: tuple[Size, ...] = ()
    skills: tuple[Whole, ...] = ()
    time_window: Window = (0.0, math.inf)
    breaks: tuple[Break, ...] = ()

    @model_validator(mode="after")
    def _has_its_places(self) -> Self:
        if self.start_index is None and self.end_index is None:
            raise ValueError("needs a start_index, an end_index, or both")
        for name in ("start", "end"):
            if getattr(self, name) is not None and getattr(self, f"{name}_index") is None:
                raise ValueError(f"has {name} but no {name}_index; coordinates are not routed")
        return self


class Matrices(_Strict):
    """Too large to check here, number by number."""

    durations: Any
    departures: Any = None


class Request(_Strict):
    vehicles: tuple[Vehicle, ...]
    matrices: dict[StrictStr, Matrices]
    jobs: tuple[Job, ...] = ()
    shipments: tuple[Shipment, ...] = ()

    @property
    def profile(self) -> str:
        return self.vehicles[0].profile

    def check_places(self, size: int) -> None:
        indices = [(where, "location_index", task.location_index) for where, task in self._tasks()]
        for number, vehicle in enumerate(self.vehicles):
            indices.append((("vehicles", number), "start_index", vehicle.start_index or 0))
            indices.append((("vehicles", number), "end_index", vehicle.end_index or 0))
        for where, field, index in indices:
            if index >= size:
                place = _place(self, (*where, field))
                raise InputError(f"{place}: {index} is outside the matrix, which has {size} rows")

    def _tasks(self) -> Iterator[tuple[tuple[str | int, ...], Task]]:
        for number, job in enumerate(self.jobs):
            yield ("jobs", number), job
        for number, shipment in enumerate(self.shipments):
            yield ("shipments", number, "pickup"), shipment.pickup
            yield ("shipments", number, "delivery"), shipment.delivery


def read_request(problem: object) -> Request:
    try:
        request = Request.model_validate(problem)
    except ValidationError as error:
        # A field that is not supported is often why another is missing, so it is named first.
        first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(f"{_place(problem, first['loc'])}: {_cause(first)}") from None
    _check_profiles(request)
    _check_ids(request)
    _check_amounts(request)
    _check_breaks(request)
    return request


def _cause(fault: Mapping[str, Any]) -> str:
    match fault["type"]:
        case "extra_forbidden":
            return "this field is not supported"
        case "missing":
            return "is missing"
        case "value_error":
            return str(fault["ctx"]["error"])
        case "model_type" | "dict_type":
            wanted = "should be an object"
        case "tuple_type":
            wanted = "should be an array"
        case "too_long":
            wanted = "should be a pair"
        case _:
            wanted = fault["msg"].removeprefix("Input ")
    return f"{wanted}, not {reprlib.repr(fault['input'])}"


def _place(problem: Any, path: Sequence[str | int]) -> str:
    """Such as `jobs[3].time_windows[0] (id 17)`."""
    text, name = "", ""
    for key in path:
        text += f"[{key}]" if isinstance(key, int) else f".{key}"
        try:
            problem = problem[key]
        except (LookupError, TypeError):
            problem = getattr(problem, str(key), None)
        found = problem.get("id") if isinstance(problem, Mapping) else getattr(problem, "id", None)
        name = name if found is None else f" (id {reprlib.repr(found)})"
    return (text.removeprefix(".") or "the problem") + name


def _check_profiles(request: Request) -> None:
    if not request.vehicles:
        raise InputError("vehicles: is empty; give at least one")
    for number, vehicle in enumerate(request.vehicles):
        if vehicle.profile != request.profile:
            place = _place(request, ("vehicles", number, "profile"))
            raise InputError(f"{place}: more than one profile is not supported")
    if request.profile not in request.matrices:
        raise InputError(f"matrices.{request.profile}: is missing, and the vehicles use it")


def _check_ids(request: Request) -> None:
    groups: dict[str, Sequence[Break | Vehicle]] = {
        "vehicles": request.vehicles,
        "jobs": request.jobs,
        "the pickups of shipments": [shipment.pickup for shipment in request.shipments],
        "the deliveries of shipments": [shipment.delivery for shipment in request.shipments],
    }
    groups |= {f"the breaks of vehicle {truck.id}": truck.breaks for truck in request.vehicles}
    for name, members in groups.items():
        seen: set[int] = set()
        for member in members:
            if member.id in seen:
                raise InputError(f"{name}: duplicate id {member.id}")
            seen.add(member.id)


def _check_amounts(request: Request) -> None:
    kinds = len(request.vehicles[0].capacity)
    fields = [("vehicles", "capacity"), ("jobs", "delivery"), ("jobs", "pickup")]
    for group, field in [*fields, ("shipments", "amount")]:
        for number, member in enumerate(getattr(request, group)):
            given = len(getattr(member, field))
            if given != kinds and (given or group == "vehicles"):
                place = _place(request, (group, number, field))
                raise InputError(
                    f"{place}: has {given} amounts, but vehicles[0].capacity has {kinds}"
                )


def _check_breaks(request: Request) -> None:
    """Taken one after another with no work between them, a truck's breaks must fit its shift."""
    for number, vehicle in enumerate(request.vehicles):
        clock_s, shift_end_s = vehicle.time_window
        for turn, rest in enumerate(vehicle.breaks):
            windows = rest.time_windows or (vehicle.time_window,)
            starts_s = [max(clock_s, opens) for opens, closes in windows if clock_s <= closes]
            if not starts_s or (clock_s := starts_s[0] + rest.service) > shift_end_s:
                place = _place(request, ("vehicles", number, "breaks", turn))
                after = ", after the breaks listed before it" if turn else ""
                raise InputError(f"{place}: does not fit in the vehicle's time_window{after}")
