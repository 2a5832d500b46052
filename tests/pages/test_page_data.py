"""What the pages are served, without a browser."""

import re

import httpx
import numpy as np
import pytest

from nextleg.instants import to_iso
from nextleg_services.dispatcher import service
from nextleg_services.dispatcher.pages.roads import Delay
from tests.support.fleet import eventually
from tests.support.pages import SHARED_LOOP

pytestmark = SHARED_LOOP


async def test_all_that_the_pages_fetch_needs_a_token_and_is_no_promise(fleet):
    await fleet.add_truck("own")
    driver = (await fleet.send("GET", "/v1/vehicles/own/token"))["token"]
    routers = service.build(fleet.context).routers
    routes = [r for router in routers for r in router.routes if r.path.startswith("/ui/")]
    assert routes

    async with httpx.AsyncClient(base_url=fleet.url, trust_env=False) as stranger:
        for route in routes:
            asked = (*route.methods, re.sub(r"{\w+}", "another", route.path))
            assert (await stranger.request(*asked)).status_code == 401, asked
            assert (await stranger.request(*asked, params={"token": driver})).status_code == 403
        promised = (await stranger.get("/openapi.json")).json()["paths"]

    assert {"/v1/uploads", "/v1/day.csv"} <= promised.keys()
    assert not [path for path in promised if path.startswith(("/ui", "/static", "/driver"))]


@pytest.mark.parametrize("path", ["/static/missing.js", "/static/..%2Ffiles.py", "/static/common"])
async def test_only_the_pages_own_files_are_served(fleet, path):
    assert (await fleet.dispatcher.get(path)).status_code == 404


async def test_a_jam_shows_on_its_road_and_an_unchanged_answer_is_not_sent_again(fleet):
    async def delays():
        return np.frombuffer((await fleet.dispatcher.get("/ui/delays")).content, np.uint8)

    calm = await fleet.dispatcher.get("/ui/delays")
    again = await fleet.dispatcher.get(
        "/ui/delays", headers={"If-None-Match": calm.headers["ETag"]}
    )
    assert again.status_code == 304
    assert (await delays()).max() < Delay.JAMMED

    jammed = {"arc_id": fleet.network.arc_ids[7], "travel_time_s": 900}
    readings = [{"time": to_iso(fleet.now_s - ago_s), **jammed} for ago_s in (600, 300, 0)]
    assert (await fleet.ingestor.post("/v1/readings", json=readings)).is_success

    await eventually(delays, lambda levels: np.flatnonzero(levels == Delay.JAMMED).tolist() == [7])


async def test_a_truck_with_no_tracker_is_shown_where_its_driver_last_reported(fleet):
    await fleet.send("PUT", "/v1/vehicles/t1", {"depot": fleet.place(0)})
    await fleet.post(fleet.order("A", 24, "t1"))
    await fleet.report("t1", (await fleet.route_of("t1", "A"))["stops"][0], "done")
    await fleet.route_of("t1")

    (truck,) = (await fleet.send("GET", "/ui/fleet"))["trucks"]

    assert truck["status"]["position"] is None
    assert truck["highlights"]["start"]["lat"] == pytest.approx(fleet.network.lat[24])


async def test_orders_are_found_by_customer_with_the_unassigned_first(fleet):
    await fleet.add_truck("t1", capacity=10)
    await fleet.post(
        fleet.order("A", 1, name="Straße 1"),
        fleet.order("B", 2, name="Lane 2"),
        fleet.order("C", 3, name="Strasse 3", load=11),
    )
    await fleet.route_of("t1", "A", "B")

    found = await fleet.send("GET", "/ui/orders?words=STRASSE")

    assert [order["id"] for order in found["orders"]] == ["C", "A"]
