"""The coordinates in a DATEX II location. Codes from ALERT-C tables are not read."""

import math
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from nextleg.feeds.traffic.datex.elements import first, text
from nextleg.feeds.traffic.reports import Place, Point
from nextleg.feeds.values import number

_ENDS = (
    ("linearCoordinatesStartPoint", "linearCoordinatesEndPoint"),
    ("from", "to"),
    ("start", "end"),
)


def places(location: Element) -> list[Place]:
    """One for each part of the location, in order."""
    parts = sorted(
        location.iter("locationContainedInItinerary"), key=lambda part: number(part.get("index"))
    )
    parts = parts or list(location.iter("locationContainedInGroup")) or [location]
    return [place for part in parts if (place := _place(part)).points]


def _place(location: Element) -> Place:
    if line := _line(location):
        return Place(line)
    point = first(location, "pointCoordinates", "locationForDisplay", "coordinatesForDisplay")
    if point is None and first(location, "pointByCoordinates") is not None:
        point = location
    bearing_deg = number(text(location, "bearing", "openlrBearing"))
    return Place(_points([point]), None if math.isnan(bearing_deg) else bearing_deg)


def _line(location: Element) -> tuple[Point, ...]:
    if values := [number(value) for value in text(location, "posList").split()]:
        size = 3 if _dimensions(location) == "3" else 2
        return tuple(zip(values[::size], values[1::size], strict=False))
    for start, end in _ENDS:
        between = location.iter("intermediate")
        if len(line := _points([first(location, start), *between, first(location, end)])) > 1:
            return line
    if first(location, "openlrPointAlongLine", "openlrPointLocationReference") is None:
        tags = ("openlrLocationReferencePoint", "openlrLastLocationReferencePoint")
        return _points(point for tag in tags for point in location.iter(tag))
    return ()


def _dimensions(location: Element) -> str:
    given = (line.get("srsDimension", "") for line in location.iter("gmlLineString"))
    return next(given, "") or text(location, "srsDimension")


def _points(elements: Iterable[Element | None]) -> tuple[Point, ...]:
    points = (
        (number(text(element, "latitude")), number(text(element, "longitude")))
        for element in elements
        if element is not None
    )
    return tuple(point for point in points if not math.isnan(sum(point)))
