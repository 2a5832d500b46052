"""Changes and reports that cross each other. Nodes are 700 m apart, seven to a row."""

from nextleg.instants import to_iso
from tests.support.fleet import order_ids


async def shipment(fleet):
    await fleet.add_truck("t")
    await fleet.post(fleet.order("s", 1, "t", pickup={"place": fleet.place(6)}, load=1))
    return (await fleet.route_of("t", "s"))["stops"]


async def test_an_order_that_moves_while_it_is_being_served_is_driven_to_again(fleet):
    await fleet.add_truck("t")
    await fleet.post(fleet.order("o", 5, "t"))
    await fleet.route_of("t", "o")
    await fleet.halt_at("t", 5)
    await fleet.route("t", lambda route: route["serving"])

    await fleet.post(fleet.order("o", 40, "t"))
    await fleet.runner.drain(30)
    await fleet.halt_at("t", 12)
    await fleet.runner.drain(30)

    assert [stop["node_id"] for stop in (await fleet.route("t"))["stops"]] == [
        fleet.network.node_ids[40]
    ]


async def test_a_new_place_or_service_time_is_told_as_a_change(fleet):
    await fleet.add_truck("t", returns_to_depot=False)
    await fleet.post(fleet.order("o", 5, "t"))
    route = await fleet.route_of("t", "o")

    for changed in (fleet.order("o", 6, "t"), fleet.order("o", 6, "t", service_s=30)):
        await fleet.post(changed)
        route = await fleet.route("t", lambda new, old=route: new["version"] > old["version"])
        assert route["reason"] == "Changed o."


async def test_an_order_posted_again_stays_with_the_truck_that_is_serving_it(fleet):
    await fleet.add_truck("t")
    await fleet.post(fleet.order("o", 48))
    await fleet.route_of("t", "o")
    await fleet.halt_at("t", 48)
    await fleet.route("t", lambda route: route["serving"])
    await fleet.send("PUT", "/v1/vehicles/t", {"depot": fleet.place(0), "shift_end": fleet.now_s})
    await fleet.add_truck("idle", depot=47)

    await fleet.post(fleet.order("o", 48, service_s=600))

    assert (await fleet.state("o", service_s=600))["vehicle_id"] == "t"


async def test_goods_still_at_the_depot_are_not_aboard_for_being_posted_again(fleet):
    await fleet.add_truck("t")
    await fleet.runner.drain(30)
    await fleet.halt_at("t", 17)
    await fleet.runner.drain(30)
    await fleet.post(order := fleet.order("o", 8, load=1))
    await fleet.route_of("t", "o")

    await fleet.post(order | {"window_end": to_iso(fleet.now_s)})

    route = await fleet.route("t", lambda route: route["stops"][-1]["window_end"])
    assert [stop["kind"] for stop in route["stops"]] == ["pickup", "delivery"]


async def test_a_delivery_that_is_done_takes_its_unseen_pickup_off_the_route(fleet):
    _, delivery = await shipment(fleet)

    await fleet.report("t", delivery, "done")

    await fleet.route_of("t")


async def test_a_pickup_corrected_to_failed_takes_its_delivery_off_the_route(fleet):
    pickup, _ = await shipment(fleet)
    await fleet.report("t", pickup, "done")
    await fleet.state("s", aboard=True)

    await fleet.report("t", pickup, "failed")

    await fleet.state("s", status="failed", aboard=False)
    await fleet.route_of("t")


async def test_a_pickup_corrected_to_done_brings_its_delivery_back(fleet):
    pickup, _ = await shipment(fleet)
    await fleet.report("t", pickup, "failed")
    await fleet.state("s", status="failed")

    await fleet.report("t", pickup, "done")

    await fleet.state("s", status="assigned", aboard=True)
    await fleet.route("t", lambda route: [stop["kind"] for stop in route["stops"]] == ["delivery"])


async def test_a_truck_is_planned_from_where_it_is_though_a_stop_was_left_unfinished(fleet):
    await fleet.add_truck("t")
    await fleet.post(fleet.order("open", 1, "t"), fleet.order("far", 48, "t"))
    stops = {stop["order_id"]: stop for stop in (await fleet.route_of("t", "open", "far"))["stops"]}
    await fleet.report("t", stops["open"], "arrived")
    await fleet.route_of("t", "far")

    await fleet.halt_at("t", 47)

    await fleet.route("t", lambda route: len(route["stops"][0]["arcs"]) == 1)


async def test_no_leg_is_kept_for_a_truck_that_has_not_been_seen_on_it(fleet):
    await fleet.add_truck("t", returns_to_depot=False)
    await fleet.runner.drain(30)
    fleet.now_s += 900
    await fleet.fix("t", 2)
    await fleet.runner.drain(30)
    await fleet.post(fleet.order("far", 6, "t"))
    await fleet.route_of("t", "far")

    await fleet.post(fleet.order("near", 3, "t"))

    assert order_ids(await fleet.route_of("t", "far", "near")) == ["near", "far"]


async def test_a_return_to_the_depot_counts_though_the_tracker_is_soon_switched_off(fleet):
    await fleet.add_truck("t")
    await fleet.runner.drain(30)
    await fleet.halt_at("t", 17)
    await fleet.route("t", lambda route: route["home"])

    fleet.now_s += 900
    for _ in range(2):
        fleet.now_s += 30
        await fleet.fix("t", 0)
        await fleet.runner.drain(30)

    await fleet.route("t", lambda route: not route["home"])
