import math

import pytest

from nextleg import InputError
from nextleg.feeds.traffic import FeedConfig, TrafficFeed
from nextleg.network.closures import Closure
from nextleg.network.site import load_site
from tests.support.sites import at, write_street

NOW_S = at("2025-03-31T06:01Z")
EAST = "<gmlLineString><posList>56 10.01 56 10.02</posList></gmlLineString>"
STARTED = "<overallStartTime>2025-03-31T05:00:00Z</overallStartTime>"


def tag(name, *content):
    return f"<{name}>{''.join(map(str, content))}</{name.split()[0]}>"


def publication(kind, *records):
    payload = tag(f'payloadPublication xsi:type="{kind}Publication"', *records)
    return tag('d2LogicalModel xmlns="http://datex2.eu/schema/2/2_0"', payload)


def point(name, lon):
    return tag(name, tag("pointCoordinates", tag("latitude", 56), tag("longitude", lon)))


def site(site_id, *values, beside=""):
    return tag(
        "siteMeasurements",
        f'<measurementSiteReference id="{site_id}"/>',
        tag("measurementTimeDefault", "2025-03-31T06:00:00Z"),
        *(
            tag(f'measuredValue index="{n}"', tag("measuredValue", tag("basicData", value), beside))
            for n, value in enumerate(values, 1)
        ),
    )


def speed(kmh, vehicles, extra=""):
    name = f'averageVehicleSpeed numberOfInputValuesUsed="{vehicles}"'
    return tag(name, extra, tag("speed", kmh))


def closure(location=EAST, validity=STARTED, kind="roadClosed", extra=""):
    return tag(
        "situationRecord",
        tag("validity", tag("validityTimeSpecification", validity)),
        tag("groupOfLocations", location),
        extra,
        tag("roadOrCarriagewayOrLaneManagementType", kind),
    )


@pytest.fixture
def parse(tmp_path):
    def parse(xml, site_table=None):
        network = load_site(write_street(tmp_path, sites_xml=site_table)).network
        config = FeedConfig(name="feed", links=site_table and tmp_path / "sites.xml")
        return TrafficFeed(config, network).parse(xml.encode(), NOW_S)

    return parse


def test_lanes_are_averaged_by_their_vehicles_times_and_missing_ones_left_out(parse):
    broken = speed(90, 5, tag("dataError", "true"))
    sites = site("ab", speed(36, 1), speed(72, 3), speed(-1, 0), broken), site("bc", broken)
    result = parse(publication("MeasuredData", *sites, site("cb", speed(-1, 0))))
    assert result.readings.travel_time_s.tolist() == [(62 + 3 * 31) / 4]
    assert result.set_aside == {"marked bad by the feed": 1, "no measurement": 1}


def test_a_site_table_places_a_detector_and_says_which_value_counts_all_vehicles(parse):
    classes = (
        tag(
            f'measurementSpecificCharacteristics index="{index}"',
            tag("specificVehicleCharacteristics", tag("vehicleType", kind)),
        )
        for index, kind in enumerate(["car", "anyVehicle"], 1)
    )
    location = tag(
        "measurementSiteLocation", tag("bearing", 270), point("pointByCoordinates", 10.005)
    )
    table = tag('measurementSiteRecord id="s"', *classes, location)
    readings = parse(
        publication("MeasuredData", site("s", speed(72, 3), speed(36, 4))), table
    ).readings
    assert (readings.arc, readings.travel_time_s, readings.samples) == (3, 62, 4)


def test_a_travel_time_is_read_and_its_reference_value_is_not(parse):
    ends = point("linearCoordinatesStartPoint", 10), point("linearCoordinatesEndPoint", 10.02)
    table = tag('measurementSiteRecord id="s"', tag("measurementSiteLocation", *ends))
    reference = tag("measuredValueExtension", tag("travelTime", tag("duration", 93)))
    measured = site("s", tag("travelTime", tag("duration", 186)), beside=reference)
    readings = parse(publication("MeasuredData", measured), table).readings
    assert readings.travel_time_s == pytest.approx([124, 62], rel=0.01)


def test_version_3_is_read_whatever_its_prefixes(parse):
    record = tag(
        "sit:situationRecord",
        tag("com:overallStartTime", "2025-03-31T05:00:00.123456789Z"),
        tag("sit:locationReference", tag("loc:posList", "56 10.02 56 10.01")),
        tag("sit:roadOrCarriagewayOrLaneManagementType", "carriagewayClosures"),
    )
    (closed,) = parse(tag('mc:payload xsi:type="sit:SituationPublication"', record)).closures
    assert closed == pytest.approx((2, at("2025-03-31T05:00Z"), math.inf), abs=1)


def test_a_closure_holds_in_each_of_its_periods_and_directions(parse):
    periods = (
        tag(
            "validPeriod",
            tag("startOfPeriod", f"2025-{day}T20:00:00Z"),
            tag("endOfPeriod", f"2025-{day}T23:00:00Z"),
        )
        for day in ("03-30", "03-31")
    )
    location = tag("tpegDirection", "bothWays") + point("to", 10.02) + point("from", 10.01)
    result = parse(publication("Situation", closure(location, STARTED + "".join(periods))))
    tonight = at("2025-03-31T20:00Z"), at("2025-03-31T23:00Z")
    assert result.closures == (Closure(1, *tonight), Closure(2, *tonight))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"kind": "laneClosures"}, "not a closure"),
        ({"extra": tag("probabilityOfOccurrence", "riskOf")}, "not a closure"),
        ({"extra": tag("lifeCycleManagement", tag("cancel", "true"))}, "closure has ended"),
        ({"validity": tag("overallEndTime", "2025-03-31T06:00:00Z")}, "closure has ended"),
        ({"validity": "<recurringTimePeriodOfDay/>"}, "closure at recurring hours"),
        (
            {"extra": tag("forVehiclesWithCharacteristicsOf", tag("vehicleType", "bicycle"))},
            "closure for some vehicles only",
        ),
        ({"location": "<alertCLinear/>"}, "no usable coordinates"),
    ],
)
def test_a_situation_that_does_not_surely_close_a_road_closes_none(parse, changes, reason):
    result = parse(publication("Situation", closure(**changes)))
    assert (result.closures, result.set_aside) == ((), {reason: 1})


def test_a_publication_may_be_empty(parse):
    assert parse(publication("Situation")).taken == 0


@pytest.mark.parametrize(
    ("xml", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "it has a DOCTYPE"),
        (publication("Situation", closure())[:-30], "not well-formed XML"),
        (publication("MeasurementSiteTable"), "give a site table as links"),
        ("id,speed", "not DATEX II"),
    ],
    ids=["entities", "cut off", "site table", "CSV"],
)
def test_what_is_not_a_whole_publication_is_an_error(parse, xml, message):
    with pytest.raises(InputError, match=message):
        parse(xml)
