"""Measured speeds and travel times, and road closures."""

import io
import math
from collections.abc import Iterator, Mapping
from datetime import tzinfo
from typing import NamedTuple
from xml.etree.ElementTree import Element

from nextleg.errors import InputError
from nextleg.feeds.traffic.datex.elements import first, records, text
from nextleg.feeds.traffic.datex.locations import places
from nextleg.feeds.traffic.reports import Link, Measurement, Place, Report, SetAside, Shutdown
from nextleg.feeds.values import instant, number

_PUBLICATIONS = ("MeasuredDataPublication", "SituationPublication")
_CLOSED = ("roadClosed", "carriagewayClosures")
_TRUE = ("true", "1")


class _Value(NamedTuple):
    amount: float
    vehicles: float
    marked_bad: bool


def read_publication(
    stream: io.BufferedIOBase, name: str, zone: tzinfo, total_indexes: Mapping[str, frozenset[str]]
) -> Iterator[Report]:
    """A report for each measurement site and each situation record."""
    recognised = False
    tags = ("siteMeasurements", "situationRecord", "payloadPublication", "payload")
    for record in records(stream, name, tags):
        if record.tag == "siteMeasurements":
            yield _measurement(record, zone, total_indexes)
        elif record.tag == "situationRecord":
            yield _shutdown(record, zone)
        elif not any(value.endswith(_PUBLICATIONS) for value in record.attrib.values()):
            continue
        recognised = True
    if not recognised:
        raise InputError(
            f"{name}: not a DATEX II {' or '.join(_PUBLICATIONS)}; give a site table as links"
        )


def _measurement(
    site: Element, zone: tzinfo, total_indexes: Mapping[str, frozenset[str]]
) -> Measurement | SetAside:
    reference = site.find("measurementSiteReference")
    if reference is None:
        return SetAside.MALFORMED
    link = Link(reference.get("id", ""))
    indexes = total_indexes.get(link.id)
    # An extension beside basicData may hold a reference value, which is no measurement.
    measured = [
        data
        for value in site
        if not indexes or value.get("index") in indexes
        for data in value.iter("basicData")
    ]
    speeds = _values(measured, "averageVehicleSpeed", "speed")
    times = _values(measured, "travelTime", "duration")
    good_speeds, good_times = _good(speeds), _good(times)
    if not (good_speeds or good_times) and any(value.marked_bad for value in speeds + times):
        return SetAside.MARKED_BAD
    used = good_times or good_speeds
    counted_once = indexes or len(used) == 1
    return Measurement(
        link,
        instant(text(site, "timeValue", "measurementTimeDefault"), zone),
        travel_time_s=_mean(good_times),
        speed_m_s=1 / _mean([value._replace(amount=3.6 / value.amount) for value in good_speeds]),
        samples=sum(value.vehicles for value in used) if counted_once else math.nan,
    )


def _values(measured: list[Element], tag: str, amount_tag: str) -> list[_Value]:
    return [
        _Value(
            number(value.findtext(amount_tag)),
            number(value.get("numberOfInputValuesUsed")),
            value.findtext("dataError", "").strip() in _TRUE,
        )
        for data in measured
        if (value := data.find(tag)) is not None
    ]


def _good(values: list[_Value]) -> list[_Value]:
    """A missing value is given as -1."""
    return [v for v in values if v.amount > 0 and not (v.marked_bad or v.vehicles <= 0)]


def _mean(values: list[_Value]) -> float:
    """Over vehicles where they are counted, else over lanes."""
    weights = [1 if math.isnan(value.vehicles) else value.vehicles for value in values]
    total = sum(weight * value.amount for weight, value in zip(weights, values, strict=True))
    return total / sum(weights) if values else math.nan


def _shutdown(record: Element, zone: tzinfo) -> Shutdown | SetAside:
    closed = text(record, "roadOrCarriagewayOrLaneManagementType") in _CLOSED
    if not closed or text(record, "probabilityOfOccurrence") == "riskOf":
        return SetAside.NOT_A_CLOSURE
    status = text(record, "validityStatus")
    life = first(record, "lifeCycleManagement")
    if status == "suspended" or (life is not None and any(flag.text in _TRUE for flag in life)):
        return SetAside.ENDED
    if not all(map(_includes_trucks, record.iter("forVehiclesWithCharacteristicsOf"))):
        return SetAside.SOME_VEHICLES
    recurring = ("recurringTimePeriodOfDay", "recurringDayWeekMonthPeriod", "exceptionPeriod")
    if first(record, *recurring) is not None:
        return SetAside.RECURRING
    links = tuple(Link("", place) for place in _closed_places(record))
    return Shutdown(links, _periods_s(record, zone))


def _includes_trucks(vehicles: Element) -> bool:
    """Limits on size or weight are not weighed, since a site does not record its truck."""
    kinds = {kind.text for kind in vehicles.iter("vehicleType")}
    return all(part.tag == "vehicleType" for part in vehicles) and bool(
        kinds & {"anyVehicle", "lorry"}
    )


def _periods_s(record: Element, zone: tzinfo) -> tuple[tuple[float, float], ...]:
    start_s = _bound_s(text(record, "overallStartTime"), zone, -math.inf)
    end_s = _bound_s(text(record, "overallEndTime"), zone, math.inf)
    periods_s = tuple(
        (
            _bound_s(text(period, "startOfPeriod"), zone, start_s),
            _bound_s(text(period, "endOfPeriod"), zone, end_s),
        )
        for period in record.iter("validPeriod")
    )
    return periods_s or ((start_s, end_s),)


def _closed_places(record: Element) -> list[Place]:
    location = first(record, "groupOfLocations", "locationReference")
    if location is None:
        return []
    closed = places(location)
    direction = text(
        location, "tpegDirection", "directionRelativeOnLinearSection", "alertCDirectionCoded"
    )
    if direction in ("both", "bothWays"):
        closed += [
            Place(points[::-1], None if bearing_deg is None else bearing_deg + 180)
            for points, bearing_deg in closed
        ]
    return closed


def _bound_s(value: str, zone: tzinfo, default: float) -> float:
    return instant(value, zone) if value else default
