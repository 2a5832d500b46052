import json
from urllib.parse import parse_qsl

import pytest

from nextleg.errors import InputError
from nextleg.feeds.fixes import Fix
from nextleg.feeds.gps import osmand_json, osmand_query, traccar_json

NOON_S, NOW_S = 1_741_694_400, 1_741_700_000
TEN_KNOTS_M_S = pytest.approx(5.144, abs=0.001)


def query(text):
    return osmand_query(dict(parse_qsl(text)), NOW_S)


def phone_location(**coords):
    place = {"latitude": 56.1, "longitude": 10.2}
    return {"timestamp": "2025-03-11T12:00:00.000Z", "coords": place | coords}


def from_phone(location):
    return osmand_json(json.dumps({"device_id": "007", "location": location}).encode(), NOW_S)


def from_server(**message):
    return traccar_json(json.dumps({"device": {"id": 3, "uniqueId": "007"}} | message).encode())


def test_a_query_gives_speed_in_knots():
    parsed = query(f"id=007&lat=56.1&lon=10.2&timestamp={NOON_S}&speed=10&bearing=90&accuracy=8")
    assert parsed.fixes == [Fix("007", NOON_S, 56.1, 10.2, TEN_KNOTS_M_S, 90, 8)]


def test_a_query_may_use_the_protocols_other_names_and_leave_out_the_time():
    parsed = query("deviceid=007&location=56.1,10.2&heading=90&batt=80")
    assert parsed.fixes == [Fix("007", NOW_S, 56.1, 10.2, None, 90)]


@pytest.mark.parametrize(
    "stamp",
    [
        "1741694400000",
        "1741694400.0",
        "2025-03-11T12:00:00Z",
        "2025-03-11T13:00:00%2B01:00",
        "2025-03-11T13:00:00+01:00",
        "2025-03-11T13:00:00.000+0100",
        "2025-03-11%2012:00:00",
    ],
)
def test_a_query_may_spell_its_time_in_several_ways(stamp):
    assert query(f"id=1&lat=56.1&lon=10.2&timestamp={stamp}").fixes[0].time_s == NOON_S


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("batt=80", "no position"),
        ("lat=0&lon=0", "no position"),
        ("lat={0}&lon={1}", "bad position"),
        ("lat=91&lon=10", "bad position"),
        ("lat=56&lon=10&valid=false", "marked invalid"),
        ("lat=56&lon=10&timestamp=noon", "bad time"),
    ],
)
def test_a_query_with_no_usable_fix_is_set_aside(text, reason):
    assert query(f"id=1&{text}") == ([], {reason: 1})


def test_a_query_must_name_its_vehicle():
    with pytest.raises(InputError, match="the id parameter is missing"):
        query("lat=56&lon=10")


def test_a_phones_json_gives_speed_in_metres_a_second():
    parsed = from_phone(phone_location(speed=10, heading=90, accuracy=8))
    assert parsed.fixes == [Fix("007", NOON_S, 56.1, 10.2, 10, 90, 8)]


def test_minus_one_from_a_phone_means_unknown():
    parsed = from_phone(phone_location(speed=-1, heading=-1, accuracy=-1))
    assert parsed.fixes == [Fix("007", NOON_S, 56.1, 10.2)]


def test_a_bad_location_in_a_batch_does_not_spoil_the_rest():
    parsed = from_phone([phone_location(latitude=True), None, phone_location()])
    assert (len(parsed.fixes), parsed.set_aside) == (1, {"bad position": 1, "no position": 1})


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b'{"device_id": "1", "loc', "not JSON"),
        (b"\xff\x00\xfe", "not JSON"),
        (b"[]", "not a JSON object"),
        (b'{"location": {}}', "device_id is missing"),
        (b'{"device_id": "a\\nb", "location": {}}', "cannot be printed"),
        (b'{"device_id": "1"}', "location is missing"),
    ],
)
def test_a_body_that_is_not_a_phones_is_refused(body, cause):
    with pytest.raises(InputError, match=cause):
        osmand_json(body, NOW_S)


def test_a_forwarded_position_gives_speed_in_knots_at_the_time_of_the_fix():
    position = {
        "fixTime": "2025-03-11T12:00:00.000+0000",
        "serverTime": "2025-03-11T12:09:00.000+0000",
        "valid": True,
        "latitude": 56.1,
        "longitude": 10.2,
        "speed": 10.0,
        "course": 90.0,
        "accuracy": 0.0,
    }
    assert from_server(position=position).fixes == [
        Fix("007", NOON_S, 56.1, 10.2, TEN_KNOTS_M_S, 90)
    ]
    assert from_server(position=position | {"valid": False}) == ([], {"marked invalid": 1})


def test_a_forwarded_event_with_no_position_is_set_aside():
    assert from_server(event={"type": "deviceOnline"}) == ([], {"no position": 1})
