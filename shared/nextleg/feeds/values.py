"""Numbers and times as machines send them. What cannot be read is NaN, to be counted later."""

import math
from datetime import UTC, tzinfo

from nextleg.tables.times import parse_datetime, to_instant


def number(value: object) -> float:
    """A finite number, from JSON or from text."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return math.nan
    try:
        parsed = float(value)
    except (ValueError, OverflowError):
        return math.nan
    return parsed if math.isfinite(parsed) else math.nan


def instant(value: object, zone: tzinfo = UTC) -> float:
    """Seconds or milliseconds since 1970, or a date and time, in `zone` unless it has an offset."""
    try:
        return to_instant(parse_datetime(str(value).strip()), zone, "first")
    except ValueError:
        return math.nan
