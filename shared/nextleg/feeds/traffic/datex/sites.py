"""A measurement site table: where each site is, and what its numbered values are."""

import io
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from nextleg.feeds.traffic.datex.elements import first, records, text
from nextleg.feeds.traffic.datex.locations import places
from nextleg.feeds.traffic.reports import Place


class MeasurementSite(NamedTuple):
    id: str
    place: Place
    total_indexes: frozenset[str]
    """The values that are for all vehicles together. The others count the same ones by class."""


def read_site_table(stream: io.BufferedIOBase, name: str) -> Iterator[MeasurementSite]:
    for record in records(stream, name, ("measurementSiteRecord", "measurementSite")):
        indexes = frozenset(
            value.get("index", "")
            for value in record.findall("measurementSpecificCharacteristics")
            if _is_for_all_vehicles(value)
        )
        yield MeasurementSite(record.get("id", ""), _whole_place(record), indexes)


def _is_for_all_vehicles(value: Element) -> bool:
    unspecific = first(value, "specificVehicleCharacteristics") is None
    return unspecific or text(value, "vehicleType") == "anyVehicle"


def _whole_place(record: Element) -> Place:
    location = record.find("measurementSiteLocation")
    parts = [] if location is None else places(location)
    if len(parts) == 1:
        return parts[0]
    return Place(tuple(point for part in parts for point in part.points))
