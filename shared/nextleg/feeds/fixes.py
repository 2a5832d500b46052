"""What a tracker reports."""

from typing import NamedTuple

TOP_SPEED_M_S = 55.0
"""No truck is faster than this, 198 km/h."""


class Fix(NamedTuple):
    vehicle_id: str
    time_s: float
    lat: float
    lon: float
    speed_m_s: float | None = None
    heading_deg: float | None = None
    """Clockwise from north."""
    accuracy_m: float | None = None


def position_fault(lat: float, lon: float) -> str | None:
    """Why these coordinates cannot be a truck's, if they cannot."""
    if not (-90 <= lat <= 90 and -180 <= lon <= 180):
        return "bad position"
    if lat == 0 and lon == 0:  # What a receiver says before it has found its satellites.
        return "no position"
    return None
