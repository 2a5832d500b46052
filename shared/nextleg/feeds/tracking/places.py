"""Points, and the halts that they add up to."""

import math
from typing import NamedTuple, Protocol, Self

from nextleg.network.geo import METRES_PER_DEGREE

HALT_RADIUS_M = 30.0
DRIFT_M = 100.0
"""How far the fix of a standing truck may wander."""


class Place(Protocol):
    @property
    def lat(self) -> float: ...
    @property
    def lon(self) -> float: ...


def metres_between(one: Place, other: Place) -> float:
    """On a flat map: good over a day's drive, and cheap enough to call many times a fix."""
    east = ((one.lon - other.lon + 180) % 360 - 180) * math.cos(math.radians(one.lat))
    return METRES_PER_DEGREE * math.hypot(one.lat - other.lat, east)


class Point(NamedTuple):
    """A fix as a track remembers it."""

    time_s: float
    lat: float
    lon: float
    heading_deg: float | None = None
    """Given only while the truck moves."""


def speed_m_s(earlier: Point, later: Point) -> float:
    return metres_between(earlier, later) / (later.time_s - earlier.time_s)


class Halt(NamedTuple):
    """Fixes that lie together, and their centre."""

    first_s: float
    last_s: float
    lat: float
    lon: float
    fixes: int = 1
    strayed: bool = False
    """Whether the latest fix lay outside. One stray is noise; two in a row end the halt."""

    @classmethod
    def at(cls, point: Point) -> Self:
        return cls(point.time_s, point.time_s, point.lat, point.lon)

    @property
    def duration_s(self) -> float:
        return self.last_s - self.first_s

    def including(self, point: Point) -> "Halt":
        fixes = self.fixes + 1
        return Halt(
            min(self.first_s, point.time_s),
            max(self.last_s, point.time_s),
            round(self.lat + (point.lat - self.lat) / fixes, 7),
            round(self.lon + (point.lon - self.lon) / fixes, 7),
            fixes,
        )

    def is_slower_than(self, limit_m_s: float, latest: Point) -> bool:
        """A crawling truck is ahead of its fixes' centre by half of the way it has come."""
        ahead_m = metres_between(self, latest)
        return not self.strayed and 2 * ahead_m < limit_m_s * self.duration_s


def follow_halt(halt: Halt | None, previous: Point | None, point: Point, radius_m: float) -> Halt:
    """The halt that the truck is in, however short, after one more fix."""
    if halt is None or previous is None:
        return Halt.at(point)
    away_m = metres_between(halt, point)
    if away_m <= radius_m:
        return halt.including(point)
    if halt.strayed and metres_between(previous, point) <= radius_m:
        return Halt.at(previous).including(point)
    if halt.strayed or halt.fixes == 1 or away_m > DRIFT_M:
        return Halt.at(point)
    return halt._replace(strayed=True)
