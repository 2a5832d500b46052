"""The OsmAnd protocol in its two forms, and what a Traccar server forwards."""

import json
import re
from collections.abc import Mapping
from typing import Any

from nextleg.errors import InputError
from nextleg.feeds.fixes import Fix
from nextleg.feeds.gps.parsed import Parsed
from nextleg.feeds.values import instant, number

KNOT_M_S = 1852 / 3600
_NOT_VALID = "marked invalid"
_NO_POSITION = "no position"
# The plus of an offset arrives as a space from a client that does not escape it.
_UNESCAPED_PLUS = re.compile(r"(?<=:\d\d)(\.\d+)? (?=\d\d:?\d\d$)")


def osmand_query(params: Mapping[str, str], now_s: float) -> Parsed:
    """The parameters of a URL or a form. Speed is in knots. With no timestamp, it is `now_s`."""
    vehicle_id = _vehicle_id(params.get("id") or params.get("deviceid"), "the id parameter")
    lat, _, lon = params.get("location", "").partition(",")
    lat, lon = params.get("lat", lat), params.get("lon", lon)
    if not (lat or lon):
        return Parsed.sift([_NO_POSITION])
    if params.get("valid", "").lower() in ("false", "0"):
        return Parsed.sift([_NOT_VALID])
    stamp = _UNESCAPED_PLUS.sub(r"\1+", params.get("timestamp", ""))
    fix = Fix(
        vehicle_id,
        instant(stamp) if stamp else now_s,
        number(lat),
        number(lon),
        number(params.get("speed")) * KNOT_M_S,
        number(params.get("bearing", params.get("heading"))),
        number(params.get("accuracy")),
    )
    return Parsed.sift([fix])


def osmand_json(body: bytes, now_s: float) -> Parsed:
    """What Traccar Client sends from version 9: one location or a list. Speed is in m/s."""
    message = _json_object(body)
    vehicle_id = _vehicle_id(message.get("device_id"), "device_id")
    locations = message.get("location")
    if not isinstance(locations, dict | list):
        raise InputError("location is missing; it holds the timestamp and the coords")
    batch = locations if isinstance(locations, list) else [locations]
    return Parsed.sift(_phone_fix(vehicle_id, _fields(location), now_s) for location in batch)


def traccar_json(body: bytes) -> Parsed:
    """A position or an event that a Traccar server forwards. Speed is in knots."""
    message = _json_object(body)
    vehicle_id = _vehicle_id(_fields(message.get("device")).get("uniqueId"), "device.uniqueId")
    if not (position := _fields(message.get("position"))):
        return Parsed.sift([_NO_POSITION])
    if position.get("valid") is False:
        return Parsed.sift([_NOT_VALID])
    fix = Fix(
        vehicle_id,
        instant(position.get("fixTime")),
        number(position.get("latitude")),
        number(position.get("longitude")),
        number(position.get("speed")) * KNOT_M_S,
        number(position.get("course")),
        number(position.get("accuracy")),
    )
    return Parsed.sift([fix])


def _phone_fix(vehicle_id: str, location: Mapping[str, Any], now_s: float) -> Fix | str:
    if not (coords := _fields(location.get("coords"))):
        return _NO_POSITION
    time_s = instant(location["timestamp"]) if "timestamp" in location else now_s
    names = ("latitude", "longitude", "speed", "heading", "accuracy")
    return Fix(vehicle_id, time_s, *(number(coords.get(name)) for name in names))


def _json_object(body: bytes) -> Mapping[str, Any]:
    try:
        message = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the body is not JSON: {error}") from None
    if not isinstance(message, dict):
        raise InputError("the body is not a JSON object")
    return message


def _fields(value: object) -> Mapping[str, Any]:
    return value if isinstance(value, dict) else {}


def _vehicle_id(value: object, name: str) -> str:
    text = str(value).strip() if type(value) in (str, int) else ""
    if not text:
        raise InputError(f"{name} is missing; it names the vehicle")
    if not text.isprintable():
        raise InputError(f"{name} has a character that cannot be printed")
    return text
