"""Feeds as their publishers sent them."""

import csv

import numpy as np
import pytest

from nextleg.feeds.traffic import TrafficFeed, load_feed_config
from nextleg.network.site import load_site
from tests.support.sites import at, write_street


def feed(name, network, **changes):
    return TrafficFeed(load_feed_config(name).model_copy(update=changes), network)


def road(folder, start, end, length_m):
    """A two-way road of one arc each way, the first from `start` to `end`."""
    nodes = f"node_id,lat,lon\na,{start}\nb,{end}"
    arcs = f"arc_id,from_node,to_node,length_m\nab,a,b,{length_m}\nba,b,a,{length_m}"
    return load_site(write_street(folder, nodes_csv=nodes, arcs_csv=arcs)).network


def test_aarhus_as_published_gives_the_readings_of_the_recorded_site(data):
    site = load_site(data / "aarhus")
    body = (data / "feeds/aarhus-native/AarhusTrafficData158324.csv").read_bytes()
    result = feed("aarhus", site.network, stale_after_s=1e9).parse(body, at("2015-01-01"))
    assert (result.taken, result.set_aside) == (12_162, {"no measurement": 4777})
    live = site.live()
    recorded = live[live.arc == site.network.arc_index["158324"]]
    published = result.readings[np.isin(result.readings.time_s, recorded.time_s)]
    assert len(published) > 1000
    assert published.travel_time_s.tolist() == recorded.travel_time_s.tolist()


def test_aarhus_links_are_found_by_their_coordinates(data):
    network = load_site(data / "aarhus").network
    links = data / "feeds/aarhus-native/trafficMetaData.csv"
    body = (data / "feeds/aarhus-native/live_feed_2024.csv").read_bytes()
    by_id, by_place = feed("aarhus", network), feed("aarhus", network, links=links)
    tied, untied = by_place.links.survey()
    assert tied + untied.total() == 449
    assert tied > 0.95 * 449
    results = [reader.parse(body, at("2024-04-02T14:45Z")) for reader in (by_id, by_place)]
    assert results[0].taken + results[0].set_aside.total() == 928
    assert results[0].readings.arc.tolist() == results[1].readings.arc.tolist() != []


def test_nyc_speeds_are_miles_an_hour_at_local_times(data, tmp_path):
    path = data / "feeds/nyc-dot/LinkSpeedQuery.txt"
    row = next(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))
    network = road(tmp_path, "40.74137,-74.00893", "40.74623,-74.00797", 546)
    result = feed("nyc-dot", network).parse(path.read_bytes(), at("2021-06-14T15:55-04:00"))
    assert result.taken + result.set_aside.total() == 153
    assert (result.set_aside["marked bad by the feed"], result.set_aside["stale"]) == (48, 11)
    north = result.readings[result.readings.arc == 0]
    assert north.time_s == at("2021-06-14T15:54:11-04:00")
    assert north.travel_time_s == pytest.approx(546 / (float(row["Speed"]) * 0.44704))


def test_a_dutch_detector_is_placed_by_its_site_record(data, tmp_path):
    network = road(tmp_path, "52.235508,4.501682", "52.2379341,4.506579", 430)
    reader = feed("datex2", network, links=data / "feeds/datex2/MP_xml_node.xml")
    body = (data / "feeds/datex2/trafficspeed.xml.gz").read_bytes()
    result = reader.parse(body, at("2020-07-07T14:23Z"))
    assert result.taken + result.set_aside.total() == 17_179
    assert (result.readings.arc, result.readings.samples) == (1, 3)
    assert result.readings.travel_time_s == pytest.approx(430 / (66 / 3.6))
