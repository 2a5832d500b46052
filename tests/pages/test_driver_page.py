import json

import pytest
from playwright.async_api import expect

from tests.support.fleet import eventually
from tests.support.pages import PHONE, SHARED_LOOP, button

pytestmark = SHARED_LOOP


async def three_stops(fleet):
    await fleet.add_truck("t1", returns_to_depot=False)
    await fleet.post(
        *(fleet.order(name, node, "t1") for name, node in (("A", 1), ("B", 3), ("C", 5)))
    )
    return await fleet.route_of("t1", "A", "B", "C")


async def test_a_driver_arrives_finishes_and_fails_stops(fleet, open_cab):
    first = (await three_stops(fleet))["stops"][0]
    cab = await open_cab("t1")
    await expect(cab.locator("#stop .eta")).to_have_text(first["eta"][11:16])
    link = await cab.get_by_role("link", name="Navigate").get_attribute("href")
    assert link.endswith(f"destination={first['lat']:.6f}%2C{first['lon']:.6f}")

    await button(cab, "Arrived").click()
    await fleet.route("t1", lambda route: route["serving"])
    await button(cab, "Done").dblclick()
    await button(cab, "Failed").click()
    await cab.get_by_label("Nobody there").check()
    await cab.get_by_label("Note").fill("rang twice")
    await button(cab, "Report it").click()

    await fleet.state("A", status="done")
    await fleet.state("B", status="failed", reason="Nobody there: rang twice")
    await expect(cab.locator("#stop-title")).to_have_text("C")


async def test_a_driver_serves_a_stop_out_of_turn_and_corrects_a_report(fleet, open_cab):
    await three_stops(fleet)
    cab = await open_cab("t1")

    await cab.locator("#later button").last.click()
    await button(cab, "Done").click()
    await fleet.state("C", status="done")
    await button(cab, "It failed").click()
    await cab.get_by_label("Refused").check()
    await button(cab, "Report it").click()

    await fleet.state("C", status="failed", reason="Refused")
    await fleet.route_of("t1", "A", "B")


async def test_reports_wait_for_a_signal_even_across_a_reload(fleet, open_cab, monkeypatch):
    async def never_arrives(*_):
        raise ConnectionError

    await three_stops(fleet)
    cab = await open_cab("t1")
    await eventually(lambda: cab.evaluate("async () => Boolean(await caches.match('driver'))"))

    await cab.context.set_offline(True)
    # Chromium's offline mode can lapse for an instant as a page loads.
    monkeypatch.setattr(fleet.context, "publish", never_arrives)
    await button(cab, "Done").click()
    await button(cab, "Done").click()
    await cab.reload()

    await expect(cab.locator("#signal")).to_have_text("No signal")
    await expect(cab.locator("#waiting")).to_contain_text("2 reports saved on this phone")
    await expect(cab.locator("#stop-title")).to_have_text("C")
    monkeypatch.undo()
    await cab.context.set_offline(False)
    await fleet.state("A", status="done")
    await fleet.state("B", status="done")
    await expect(cab.locator("#waiting")).to_be_hidden()


async def test_a_refused_report_is_told_to_the_driver_and_holds_up_no_other(fleet, open_cab):
    await three_stops(fleet)
    await fleet.add_truck("t2")
    cab = await open_cab("t1")

    await cab.context.set_offline(True)
    await button(cab, "Done").click()
    await button(cab, "Done").click()
    await fleet.send("PUT", "/v1/orders/A/pin", {"vehicle_id": "t2"})
    await fleet.route_of("t2", "A")
    await cab.context.set_offline(False)

    await expect(cab.locator("#problem")).to_contain_text('Your "done" for A was not taken')
    await fleet.state("B", status="done")


async def test_an_older_route_never_replaces_a_newer_one(fleet, open_cab):
    older = await three_stops(fleet)
    await fleet.send("DELETE", "/v1/orders/A")
    await fleet.route_of("t1", "B", "C")
    cab = await open_cab("t1", service_workers="block")

    stale = f"event: route\ndata: {json.dumps(older)}\n\n"
    await cab.route("**/events", lambda route: route.fulfill(body=stale))
    async with cab.expect_response("**/events"):
        await cab.reload()
    await expect(cab.locator("#signal")).to_have_text("No signal")

    assert await cab.locator("#stop-title").text_content() == "B"


async def test_an_acknowledged_route_is_no_news_to_another_phone(fleet, open_cab):
    await three_stops(fleet)
    await button(await open_cab("t1"), "Got it").click()
    await eventually(
        lambda: fleet.send("GET", "/v1/vehicles/t1/status"), lambda truck: truck["acknowledged"]
    )

    await expect((await open_cab("t1")).locator("#change")).to_be_hidden()


async def test_the_phone_is_the_trucks_tracker_once_the_driver_says_so(fleet, open_cab):
    await three_stops(fleet)
    fleet.now_s += 600
    await fleet.fix("sets the clock", 0)
    lat, lon = fleet.network.lat[7], fleet.network.lon[7]
    at = {"latitude": lat, "longitude": lon}
    cab = await open_cab("t1", geolocation=at, permissions=["geolocation"])

    await cab.get_by_label("Send this phone's position").check()

    await eventually(
        lambda: fleet.send("GET", "/v1/vehicles/t1/status"),
        lambda truck: truck["position"] and truck["position"]["lat"] == pytest.approx(lat),
    )


async def test_a_revoked_link_shows_no_stops(fleet, open_cab):
    await three_stops(fleet)
    cab = await open_cab("t1")

    await fleet.send("POST", "/v1/vehicles/t1/token")
    await cab.reload()

    await expect(cab.get_by_text("This link does not work")).to_be_visible()
    await expect(cab.locator("#stop")).to_be_hidden()


async def test_a_link_with_no_truck_says_what_to_do(visit):
    cab = await visit("/driver", viewport=PHONE)

    await expect(cab.get_by_text("Ask the dispatcher for your truck's link")).to_be_visible()
