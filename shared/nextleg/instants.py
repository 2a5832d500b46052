"""Instants are seconds since 1970 UTC inside the library, and ISO text outside it."""

from datetime import UTC, datetime, tzinfo


def to_datetime(time_s: float, zone: tzinfo = UTC) -> datetime:
    return datetime.fromtimestamp(time_s, zone)


def to_iso(time_s: float, zone: tzinfo = UTC) -> str:
    return to_datetime(time_s, zone).isoformat(timespec="milliseconds")
