import csv
import json
from dataclasses import replace
from datetime import datetime
from html.parser import HTMLParser

import pytest
from typer.testing import CliRunner

from nextleg.errors import InputError
from nextleg.forecast.fit import fit
from nextleg.forecast.model import save_model
from nextleg.network.site import write_site
from nextleg.simulation.city import generate_city
from nextleg.simulation.replay import POLICIES
from nextleg_services.cli import app
from tests.support.sites import write_tours

CITY = generate_city(
    blocks=5, history_days=3, live_hours=(6, 9), tour_count=3, stops_per_tour=6, windows=True
)
MARKUP = "<script>alert(1)</script>"


def make_site(folder, network=CITY.network, tours=CITY.tours, readings=(CITY.history, CITY.live)):
    write_site(folder, network, *readings)
    write_tours(folder / "tours.csv", network, tours)
    return folder


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return make_site(tmp_path_factory.mktemp("sites") / "town")


def replay(*arguments):
    return CliRunner().invoke(app, ["replay", *map(str, arguments)], catch_exceptions=False)


def scores(*arguments):
    return json.loads(replay(*arguments, "--json").stdout)


def seconds(iso):
    return datetime.fromisoformat(iso).timestamp()


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def recorded_s(arc_id, enter_s):
    readings = CITY.live[CITY.live.arc == CITY.network.arc_index[arc_id]]
    later_s = readings.travel_time_s[readings.time_s > enter_s]
    return round(float(later_s[0] if len(later_s) else readings.travel_time_s[-1]), 1)


def test_driving_the_traces_arcs_again_gives_its_arrivals(site, tmp_path):
    printed = replay(site, "--trace", tmp_path / "trace.jsonl").stdout
    assert all(policy in printed for policy in POLICIES)
    lines = [json.loads(line) for line in (tmp_path / "trace.jsonl").read_text().splitlines()]
    assert len({(line["tour_id"], line["policy"]) for line in lines}) == len(lines) == 3 * 6
    ends = {row["arc_id"]: (row["from_node"], row["to_node"]) for row in rows(site / "arcs.csv")}

    for line in lines:
        stops = {
            r["node_id"]: r for r in rows(site / "tours.csv") if r["tour_id"] == line["tour_id"]
        }
        assert {stop["node_id"] for stop in line["first_plan"]} == set(stops)
        assert all(s["eta_low"] <= s["eta"] <= s["eta_high"] for s in line["first_plan"])
        tour = next(iter(stops.values()))
        node, time_s = tour["depot"], seconds(tour["depart"])
        for leg in line["legs"]:
            for arc_id in leg["arcs"]:
                assert ends[arc_id][0] == node
                node, time_s = ends[arc_id][1], time_s + recorded_s(arc_id, time_s)
            assert (leg["node_id"], seconds(leg["arrival"])) == (
                node,
                pytest.approx(time_s, abs=1e-3),
            )
            if stop := stops.pop(node, None):
                time_s = max(time_s, seconds(stop["window_start"])) + float(stop["service_s"])
        assert (node, stops) == (tour["depot"], {})


def test_a_saved_model_gives_what_fitting_on_the_fly_gives(site, tmp_path):
    save_model(fit(CITY.network, CITY.history), tmp_path / "model.npz")
    fitted = scores(site, "--policy", "live")
    assert scores(site, "--policy", "live", "--model", tmp_path / "model.npz") == fitted
    assert [(score["policy"], score["stops"]) for score in fitted] == [("live", 18)]


def test_flags_replace_a_settings_file(site, tmp_path):
    settings, trace = tmp_path / "planner.toml", tmp_path / "trace.jsonl"
    settings.write_text("version = 1\nmlv = 3\nbeta_s2 = 1e9\n")

    def firm_count(*flags):
        replay(site, "--policy", "live", "--settings", settings, "--trace", trace, *flags)
        first_plan = json.loads(trace.read_text().splitlines()[0])["first_plan"]
        return sum(stop["firm"] for stop in first_plan)

    assert (firm_count(), firm_count("--mlv", 1)) == (3, 1)


def test_a_site_with_no_readings_replays_and_reports(tmp_path):
    result = replay(make_site(tmp_path / "bare", readings=()), "--report", tmp_path / "page.html")
    assert "50 km/h" in result.stderr
    assert "hindsight" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_the_report_is_self_contained_and_ids_stay_text(tmp_path):
    network = replace(CITY.network, node_ids=tuple(MARKUP + n for n in CITY.network.node_ids))
    tours = [CITY.tours[0]._replace(id=MARKUP)]
    replay(make_site(tmp_path / "site", network, tours), "--report", tmp_path / "page.html")

    tags, links, text = set(), [], []

    def note_tag(tag, attributes):
        tags.add(tag)
        links.extend(value for name, value in attributes if name in ("src", "href"))

    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = note_tag, text.append
    parser.feed((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert {"svg", "table"} <= tags
    assert "script" not in tags
    assert all(link.startswith("data:") for link in links)
    assert {f"Tour {MARKUP}", "ETA error", "Promised and actual coverage"} <= set(text)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--policy", "best"], "'best' is not one of static, nda"),
        (["--mlv", "0"], "mlv is 0"),
        (["--tours", "absent.csv"], "absent.csv"),
        (["--report", "no/folder/page.html"], "there is no folder"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(site, tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        replay(site, "--trace", tmp_path / "trace.jsonl", *flags)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["site/live.parquet", "monday.csv", "trace.jsonl"])
def test_a_result_replaces_neither_an_input_nor_the_other_result(tmp_path, name):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*.*")}

    site, tours = make_site(tmp_path / "site"), tmp_path / "monday.csv"
    write_tours(tours, CITY.network, CITY.tours)
    before = contents()
    results = "--trace", tmp_path / "trace.jsonl", "--report", tmp_path / name
    with pytest.raises(InputError, match=f"{name}: would replace"):
        replay(site, "--tours", tours, *results)
    assert contents() == before
