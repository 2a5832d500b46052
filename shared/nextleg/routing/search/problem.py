"""What the search is asked, and what it answers. It knows matrices, not roads."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from nextleg.arrays import Floats
from nextleg.errors import InputError

Windows = tuple[tuple[float, float], ...]
"""When something may start: (opens, closes), both included, in time order. Empty means any time."""


@dataclass(frozen=True)
class TravelTimes:
    """Linear between departures, constant outside them, and infinite where there is no road."""

    departures_s: Floats
    durations_s: Floats
    """[departure, from, to]. The diagonal is ignored."""

    def __post_init__(self) -> None:
        shape = self.durations_s.shape
        if len(shape) != 3 or shape[1] != shape[2] or not 0 < shape[0] == len(self.departures_s):
            raise InputError(f"durations of shape {shape} are not a square matrix per departure")

    @cached_property
    def least_s(self) -> Floats:
        """[from, to]: the quickest that each drive ever is."""
        least_s: Floats = self.durations_s.min(axis=0)
        return least_s


@dataclass(frozen=True)
class Visit:
    place: int
    service_s: float = 0.0
    windows: Windows = ()
    load_change: tuple[float, ...] = ()
    """What the visit adds to the load, per kind of capacity. A delivery is negative."""
    after: int | None = None
    """This delivery's pickup. Both are served, or neither."""
    spread_s: float = 0.0
    """The standard deviation of an arrival near the end of the last window."""
    loaded_at_start: tuple[float, ...] = ()
    """What the truck takes along for this visit, only if it is served."""
    setup_s: float = 0.0
    """Comes before the service, unless the truck was already at this place."""
    priority: int = 0
    """When not all can be served, the sum of priorities counts before the number of visits."""


@dataclass(frozen=True)
class Pause:
    """A driver's break."""

    windows: Windows
    duration_s: float


@dataclass(frozen=True)
class Costs:
    """The weights of a tour's cost, in seconds, when lateness is a risk and not a fault."""

    driving: float = 1.0
    duration: float = 0.0
    late_stop_s: float = 0.0
    """Weighs the probability of missing a window or the shift's end."""
    late_rate: float = 0.0
    """Weighs the expected seconds by which it is missed."""
    shift_spread_s: float = 0.0


@dataclass(frozen=True)
class Problem:
    travel: TravelTimes
    start_place: int | None
    """None starts at the first visit."""
    end_place: int | None
    """None ends at the last."""
    start_s: float
    visits: tuple[Visit, ...]
    shift_end_s: float = math.inf
    capacity: tuple[float, ...] = ()
    """A kind of load with no capacity here is unlimited."""
    load: tuple[float, ...] = ()
    """What is aboard at the start, whichever visits are served."""
    pauses: tuple[Pause, ...] = ()
    """Taken in this order."""
    fixed_count: int = 0
    """So many leading visits come first, in their order, as far as they can be driven."""
    costs: Costs | None = None
    """None forbids lateness, and asks for the earliest finish and then the least driving."""

    def __post_init__(self) -> None:
        # Kernels check no index, so every one is checked here.
        for place in (self.start_place, self.end_place, *(visit.place for visit in self.visits)):
            if place is not None and not 0 <= place < self.travel.durations_s.shape[1]:
                raise InputError(f"place {place} is not in the matrix")
        if not 0 <= self.fixed_count <= len(self.visits):
            raise InputError(f"{self.fixed_count} of {len(self.visits)} visits cannot be fixed")
        pickups = Counter(visit.after for visit in self.visits if visit.after is not None)
        for pickup, deliveries in pickups.items():
            if not 0 <= pickup < len(self.visits):
                raise InputError(f"visit {pickup} is named as a pickup, but does not exist")
            if deliveries > 1 or self.visits[pickup].after is not None:
                raise InputError(f"visit {pickup} must be the pickup of just one delivery")


class Stage(NamedTuple):
    """The drive to one visit, or home."""

    arrival_s: float
    service_start_s: float
    drive_s: float
    pause_s: float
    """All the time that this leg loses to breaks."""


@dataclass(frozen=True)
class Schedule:
    cost: float
    """Infinite, with no legs, when the order breaks a hard rule."""
    drive_s: float
    finish_s: float
    legs: tuple[Stage, ...]
    """One for each visit and one for the way home, which on an open route has no driving."""
    rests: tuple[tuple[int, float], ...]
    """(leg, start) of each break that is taken."""


@dataclass(frozen=True)
class Solution:
    order: tuple[int, ...]
    schedule: Schedule
    unassigned: dict[int, str]
    """The reason for each visit that is left out."""
    exact: bool
    """Whether the dynamic programme ran to its end without dropping a state."""
