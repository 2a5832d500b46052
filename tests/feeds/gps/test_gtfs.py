import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage

from nextleg.errors import InputError
from nextleg.feeds.fixes import Fix
from nextleg.feeds.gps import gtfs_realtime

FEED_S = 1_741_694_400
PLACE = {"latitude": 56.125, "longitude": 10.25}


def feed(*entities):
    header = {"gtfs_realtime_version": "2.0", "timestamp": FEED_S}
    numbered = [{"id": str(number)} | entity for number, entity in enumerate(entities)]
    return FeedMessage(header=header, entity=numbered).SerializeToString()


def test_a_vehicle_position_is_a_fix():
    position = PLACE | {"speed": 10, "bearing": 90}
    report = {"vehicle": {"id": "007"}, "position": position, "timestamp": FEED_S - 20}
    assert gtfs_realtime(feed({"vehicle": report})).fixes == [
        Fix("007", FEED_S - 20, 56.125, 10.25, 10, 90)
    ]


def test_what_a_position_leaves_out_is_unknown_and_its_time_is_the_feeds():
    body = feed({"vehicle": {"vehicle": {"label": "Bus 7"}, "position": PLACE}})
    assert gtfs_realtime(body).fixes == [Fix("Bus 7", FEED_S, 56.125, 10.25)]


def test_entities_with_no_fix_are_counted_by_reason():
    body = feed(
        {"alert": {}}, {"vehicle": {"vehicle": {"id": "1"}}}, {"vehicle": {"position": PLACE}}
    )
    assert gtfs_realtime(body) == (
        [],
        {"not a vehicle position": 1, "no position": 1, "no vehicle": 1},
    )


@pytest.mark.parametrize("body", [b"", b"<html>Log in</html>", feed({"alert": {}})[:-1]])
def test_a_body_that_is_no_feed_is_refused(body):
    with pytest.raises(InputError, match="not a GTFS-Realtime feed"):
        gtfs_realtime(body)


@pytest.mark.parametrize(
    ("city", "vehicles", "with_speed"),
    [("atlanta", 195, 109), ("austin", 82, 82), ("edmonton", 132, 85)],
)
def test_real_feeds_are_read(data, city, vehicles, with_speed):
    fixes, set_aside = gtfs_realtime((data / "feeds/gtfs-realtime" / f"{city}.pb").read_bytes())
    assert (len({fix.vehicle_id for fix in fixes}), set_aside) == (vehicles, {})
    assert sum(fix.speed_m_s is not None for fix in fixes) == with_speed
