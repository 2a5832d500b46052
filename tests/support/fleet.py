"""A client for the services' HTTP routes, in the words that tests use."""

import asyncio
import time
from datetime import datetime
from urllib.parse import quote

from nextleg.instants import to_iso

MORNING_S = datetime.fromisoformat("2025-03-11T10:00:00+01:00").timestamp()
"""On the generated city's live day, after its rush hour."""


async def eventually(ask, holds=bool, within_s=30):
    """What `ask` gives, once `holds` is true of it."""
    give_up_s = time.monotonic() + within_s
    while not holds(answer := await ask()):
        assert time.monotonic() < give_up_s, f"still {answer!r}"
        await asyncio.sleep(0.02)
    return answer


def order_ids(route):
    return [stop["order_id"] for stop in route["stops"]]


class Fleet:
    """Nodes are given by their number in `network`. Time is the feeds' time, `now_s`."""

    def __init__(self, network, ingestor, dispatcher):
        self.network, self.ingestor, self.dispatcher = network, ingestor, dispatcher
        self.now_s = MORNING_S

    def place(self, node):
        return {"node_id": self.network.node_ids[node]}

    def order(self, order_id, node, vehicle_id=None, **details):
        return {"id": order_id, "place": self.place(node), "vehicle_id": vehicle_id, **details}

    async def send(self, method, path, body=None):
        answer = await self.dispatcher.request(method, path, json=body)
        assert answer.is_success, answer.text
        return answer.json() if answer.content else None

    async def add_truck(self, vehicle_id, depot=0, **details):
        await self.fix(vehicle_id, depot)
        body = {"depot": self.place(depot), **details}
        await self.send("PUT", f"/v1/vehicles/{quote(vehicle_id, safe='')}", body)

    async def post(self, *orders):
        return await self.send("POST", "/v1/orders", list(orders))

    async def route(self, vehicle_id, holds=lambda route: route["version"]):
        path = f"/v1/vehicles/{quote(vehicle_id, safe='')}/route"
        return await eventually(lambda: self.send("GET", path), holds)

    async def route_of(self, vehicle_id, *wanted):
        """The route, once its stops are those of these orders, in any order."""
        return await self.route(
            vehicle_id, lambda route: route["version"] and set(order_ids(route)) == set(wanted)
        )

    async def state(self, order_id, **wanted):
        """The order, once it has these values."""
        path = f"/v1/orders/{quote(order_id, safe='')}"
        return await eventually(
            lambda: self.send("GET", path),
            lambda state: wanted.items() <= state.items() and "waiting" not in state["reason"],
        )

    async def fix(self, vehicle_id, node):
        at = {"lat": self.network.lat[node], "lon": self.network.lon[node]}
        fix = {"vehicle_id": vehicle_id, "time": to_iso(self.now_s), **at}
        answer = await self.ingestor.post("/v1/positions", json=[fix])
        assert answer.is_success, answer.text

    async def halt_at(self, vehicle_id, node, after_s=900, minutes=4):
        self.now_s += after_s
        for _ in range(2 * minutes):
            await self.fix(vehicle_id, node)
            self.now_s += 30

    async def report(self, vehicle_id, stop, what, **details):
        body = {"stop_id": stop["stop_id"], "what": what, **details}
        await self.send("POST", f"/v1/vehicles/{quote(vehicle_id, safe='')}/reports", body)
