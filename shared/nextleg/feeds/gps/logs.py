"""GPS logs as tables or as GPX, told apart by their content."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path

import numpy as np

from nextleg.arrays import Floats
from nextleg.feeds.fixes import Fix
from nextleg.feeds.gps.gpx import read_gpx
from nextleg.feeds.gps.parsed import Parsed
from nextleg.files import read_bytes
from nextleg.tables.reader import PLACE_ALIASES, Table, read_table

# A plain "speed" is not among these: it is km/h, mph, knots or m/s, and the file does not say.
_ALIASES = PLACE_ALIASES | {
    "vehicle_id": ("vehicle", "truck_id", "truck", "device_id", "device", "unit_id", "imei"),
    "time": ("timestamp", "fix_time", "gps_time", "datetime", "recorded_at"),
    "heading_deg": ("heading", "bearing", "course"),
    "accuracy_m": ("accuracy",),
}
_EXTRAS = ("speed_m_s", "heading_deg", "accuracy_m")
_XML_START = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*<")


def read_gps_file(path: Path, *, timezone: tzinfo | None = None) -> Parsed:
    """A log that names no vehicle is of one, called after the file.

    `timezone` is that of a table's times with no offset.
    """
    name, data = str(path), read_bytes(path)
    if _XML_START.match(data):
        return read_gpx(data, name, vehicle_id=path.stem)
    table = read_table(
        data,
        name=name,
        required=("time", "lat", "lon"),
        optional=("vehicle_id", "date", *_EXTRAS),
        aliases=_ALIASES,
        timezone=timezone,
        lenient=True,
    )
    return _read_rows(table)


def _read_rows(table: Table) -> Parsed:
    nameless = "" if "vehicle_id" in table else Path(table.name).stem
    columns = (
        _mostly_readable(table, _times),
        _mostly_readable(table, lambda table: table.numbers("lat", minimum=-90, maximum=90)),
        _mostly_readable(table, lambda table: table.numbers("lon", minimum=-180, maximum=180)),
        *(table.numbers(extra, default=np.nan) for extra in _EXTRAS),
    )
    vehicle_ids = table.text("vehicle_id", default=nameless)
    parsed = Parsed.sift(map(Fix, vehicle_ids, *(column.tolist() for column in columns)))
    if table.malformed_rows:
        parsed.set_aside["broken row"] = table.malformed_rows
    return parsed


def _times(table: Table) -> Floats:
    if "date" not in table:
        return table.instants("time")
    day_s = table.instants("date")
    time_s = table.instants("time", day_s=np.nan_to_num(day_s))
    return np.where(np.isnan(day_s), np.nan, time_s)


def _mostly_readable(table: Table, read: Callable[[Table], Floats]) -> Floats:
    """A few bad cells are a tracker's dirt. When most are bad, the user needs to hear why."""
    values = read(table)
    if 2 * np.isnan(values).sum() > len(values):
        read(replace(table, lenient=False))
    return values
