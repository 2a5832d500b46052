"""The distances and times that depend on how a fleet works."""

from dataclasses import dataclass, fields

from nextleg.errors import InputError


@dataclass(frozen=True)
class TrackerSettings:
    arrival_radius_m: float = 75.0
    """A truck that halts this near a stop is at it. It has left when it is twice as far."""
    next_stop_halt_s: float = 20.0
    """The shortest halt that is a visit to the next stop."""
    later_stop_halt_s: float = 120.0
    """The shortest halt that is a visit out of order. It should outlast a red light."""
    parking_s: float = 180.0
    """A halt this long, anywhere, is parking and not traffic."""
    worst_accuracy_m: float = 100.0
    """A fix that owns to a larger error is set aside."""

    def __post_init__(self) -> None:
        for setting in fields(self):
            if not (value := getattr(self, setting.name)) > 0:
                raise InputError(f"{setting.name} must be above zero, not {value}")

    @property
    def leaving_radius_m(self) -> float:
        return 2 * self.arrival_radius_m
