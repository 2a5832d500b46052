"""GTFS-Realtime VehiclePositions."""

from typing import Any

from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedMessage

from nextleg.errors import InputError
from nextleg.feeds.fixes import Fix
from nextleg.feeds.gps.parsed import Parsed


def gtfs_realtime(body: bytes) -> Parsed:
    """Speed is in m/s. A position with no time of its own has the feed's."""
    feed = FeedMessage()
    try:
        feed.ParseFromString(body)
    except DecodeError:
        raise InputError("the body is not a GTFS-Realtime feed, or it is cut off") from None
    if not feed.HasField("header"):
        raise InputError("the body is not a GTFS-Realtime feed: it has no header")
    return Parsed.sift(_fix(entity, feed.header.timestamp) for entity in feed.entity)


def _fix(entity: Any, feed_time_s: int) -> Fix | str:
    if entity.is_deleted or not entity.HasField("vehicle"):
        return "not a vehicle position"
    report, position = entity.vehicle, entity.vehicle.position
    # An entity's own id may be a mere count within the message, so it cannot name a vehicle.
    name = report.vehicle.id or report.vehicle.label or report.vehicle.license_plate
    return Fix(
        name if isinstance(name, str) else "",  # Text that is not UTF-8 comes as bytes.
        float(report.timestamp or feed_time_s),
        position.latitude,
        position.longitude,
        position.speed if position.HasField("speed") else None,
        position.bearing if position.HasField("bearing") else None,
    )
