"""Readers for what trackers send and save.

Input that is not in the format at all raises InputError. A fix that is of no use is counted and
set aside, because a phone whose message is refused sends it again for ever.
"""

from nextleg.feeds.gps.gtfs import gtfs_realtime
from nextleg.feeds.gps.logs import read_gps_file
from nextleg.feeds.gps.parsed import Parsed
from nextleg.feeds.gps.traccar import osmand_json, osmand_query, traccar_json

__all__ = [
    "Parsed",
    "gtfs_realtime",
    "osmand_json",
    "osmand_query",
    "read_gps_file",
    "traccar_json",
]
