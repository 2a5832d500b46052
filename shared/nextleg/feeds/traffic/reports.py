"""What a feed says, whatever its format, before it is tied to arcs."""

import math
from enum import StrEnum
from typing import NamedTuple

Point = tuple[float, float]
"""Latitude and longitude."""


class Place(NamedTuple):
    """A line in the direction of travel, or one point with that direction as a bearing."""

    points: tuple[Point, ...]
    bearing_deg: float | None = None


class Link(NamedTuple):
    id: str
    place: Place | None = None


class Measurement(NamedTuple):
    """NaN for what the feed does not give."""

    link: Link
    time_s: float
    travel_time_s: float = math.nan
    speed_m_s: float = math.nan
    samples: float = math.nan


class Shutdown(NamedTuple):
    """A closure of some links for some periods."""

    links: tuple[Link, ...]
    periods_s: tuple[tuple[float, float], ...]


class SetAside(StrEnum):
    MALFORMED = "malformed row"
    MARKED_BAD = "marked bad by the feed"
    NO_TIME = "unreadable time"
    STALE = "stale"
    FUTURE = "dated in the future"
    NO_MEASUREMENT = "no measurement"
    REPEATED = "repeated"
    TOO_FAST = "impossibly fast"
    UNKNOWN_LINK = "unknown link"
    NO_PLACE = "no usable coordinates"
    NO_DIRECTION = "no direction of travel"
    OFF_MAP = "not on the map"
    NOT_A_CLOSURE = "not a closure"
    ENDED = "closure has ended"
    SOME_VEHICLES = "closure for some vehicles only"
    RECURRING = "closure at recurring hours"


Report = Measurement | Shutdown | SetAside
