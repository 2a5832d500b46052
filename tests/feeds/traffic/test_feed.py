import gzip
import json
import math

import pytest

from nextleg import InputError
from nextleg.feeds.traffic import TrafficFeed, load_feed_config
from nextleg.network.closures import Closure
from nextleg.network.site import load_site
from tests.support.sites import at, write_street

NOW_S = at("2025-03-31 08:01")
TIMES = '[columns]\nlink_id = "id"\ntime = "when"\ntravel_time = "tt"\n'
SPEEDS = '[columns]\nspeed = "v"\n'


@pytest.fixture
def parse(tmp_path):
    def parse(config, body, now_s=NOW_S, **files):
        network = load_site(write_street(tmp_path, feed_toml=config, **files)).network
        feed = TrafficFeed(load_feed_config(tmp_path / "feed.toml"), network)
        return feed.parse(body if isinstance(body, bytes) else body.encode(), now_s)

    return parse


def times_s(result):
    """By arc: 0 and 1 run east, with 62 s and 31 s at free flow, and 2 and 3 run west."""
    readings = result.readings
    return pytest.approx(dict(zip(readings.arc, readings.travel_time_s, strict=True)), rel=0.01)


def test_every_row_is_taken_or_counted_with_its_reason(parse):
    rows = {
        "ab,2025-03-31 08:00,70,3,ok": "repeated",
        "bc,2025-03-31 08:00,70,3,broken": "marked bad by the feed",
        "bc,2025-03-31 08:00,-1,3,ok": "no measurement",
        "bc,2025-03-31 08:00,2,3,ok": "impossibly fast",
        "bc,2025-03-31 07:00,70,3,ok": "stale",
        "bc,2025-03-31 09:00,70,3,ok": "dated in the future",
        "bc,lately,70,3,ok": "unreadable time",
        "zz,2025-03-31 08:00,70,3,ok": "unknown link",
        "bc,2025-03-31 08:00,70,5,3,ok": "malformed row",
    }
    config = f'{TIMES}samples = "n"\n[good_rows]\nstate = "OK"'
    result = parse(config, "\n".join(["id,when,tt,n,state", next(iter(rows)), *rows]))
    assert (result.taken, result.set_aside) == (1, dict.fromkeys(rows.values(), 1))
    assert (times_s(result), result.readings.samples.tolist()) == ({0: 70}, [3])
    assert result.newest_s == at("2025-03-31 08:00")


def test_units_zone_and_date_order_are_the_feeds_own(parse):
    config = 'travel_time_unit = "min"\ntimezone = "America/New_York"\ndate_order = "month-first"\n'
    result = parse(config + TIMES, "id\twhen\ttt\nab\t4/1/2025 2:00\t1.5", at("2025-04-01 08:00"))
    assert (result.readings.time_s, times_s(result)) == (at("2025-04-01 08:00"), {0: 90})


@pytest.mark.parametrize("now", ["2025-10-26 02:31+02:00", "2025-10-26 02:31+01:00"])
def test_a_feed_in_local_time_stays_fresh_through_the_hour_that_clocks_repeat(parse, now):
    result = parse(TIMES, "id,when,tt\nab,2025-10-26 02:30,70", at(now))
    assert result.readings.time_s == at(now) - 60


def test_a_mapped_link_shares_its_time_among_its_arcs_by_free_flow(parse):
    result = parse(
        f'links = "links.csv"\n{TIMES}',
        "id,when,tt\n01,2025-03-31 08:00,186\nab,2025-03-31 08:00,70",
        links_csv="link_id,arc_id\n01,ab\n01,bc",
    )
    assert (times_s(result), result.set_aside) == ({0: 124, 1: 62}, {"unknown link": 1})


def test_a_link_that_leaves_the_map_gives_its_arcs_only_their_part_of_the_time(parse):
    result = parse(
        f'links = "links.csv"\n{TIMES}',
        "id,when,tt\n01,2025-03-31 08:00,200",
        links_csv='link_id,line\n01,"56,10.01 56,10.02 56,10.03"',
    )
    assert times_s(result) == {1: 100}


def test_geojson_is_tied_by_its_coordinates_in_their_direction(parse):
    feature = {"properties": {"v": 10}, "geometry": {"coordinates": [[10.02, 56], [10.01, 56]]}}
    config = (
        'json_rows = "features"\nspeed_unit = "mph"\n'
        '[columns]\nspeed = "properties.v"\nline = "geometry.coordinates"'
    )
    result = parse(config, gzip.compress(json.dumps({"features": [feature, None]}).encode()))
    assert (times_s(result), result.readings.time_s) == ({2: 620 / 4.4704}, NOW_S)
    assert result.set_aside == {"malformed row": 1}


def test_a_detector_on_a_two_way_road_needs_a_bearing(parse):
    config = f'{SPEEDS}lat = "y"\nlon = "x"\nbearing = "to"'
    result = parse(config, "y,x,to,v\n56,10.005,265,36\n56,10.015,,36\n57,10,90,36\n,,,36")
    assert times_s(result) == {3: 62}
    reasons = "no direction of travel", "not on the map", "no usable coordinates"
    assert result.set_aside == dict.fromkeys(reasons, 1)


def test_a_feed_of_closures_keeps_those_that_have_not_ended(parse):
    rows = [
        {"road": "56,10 56,10.0102", "from": "2025-04-01 20:00"},
        {"road": "56,10.01 56,10.02", "from": "2025-03-01", "to": "2025-03-02"},
        {"road": "56,10.01 56,10.02", "from": "soon"},
    ]
    result = parse('[columns]\nline = "road"\nstart = "from"\nend = "to"', json.dumps(rows))
    assert result.closures == (Closure(0, at("2025-04-01 20:00"), math.inf),)
    assert result.set_aside == {"closure has ended": 1, "unreadable time": 1}


@pytest.mark.parametrize("body", ["[]", "id,when,tt\n"])
def test_a_feed_with_no_rows_gives_nothing(parse, body):
    result = parse(TIMES, body)
    assert (len(result.readings), result.taken, result.newest_s) == (0, 0, None)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (b"<html>Down for repairs</html>", "holds HTML or XML where a table was expected"),
        (b"id,when,seconds\n", "no column named tt"),
        (b'[{"id": "ab"', "not valid JSON"),
        (b'{"error": "quota"}', "there is no list of rows"),
        (gzip.compress(b"id,when,tt\n")[:-6], "damaged gzip data"),
        (gzip.compress(b"\n" * 10_000), "holds more than max_bytes"),
    ],
    ids=["page", "columns", "cut JSON", "other JSON", "cut gzip", "large gzip"],
)
def test_a_body_that_cannot_be_read_at_all_is_an_error(parse, body, message):
    with pytest.raises(InputError, match=f"feed: {message}"):
        parse(f"max_bytes = 1000\n{TIMES}", body)
