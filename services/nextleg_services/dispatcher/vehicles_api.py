"""Vehicles and their routes over HTTP: what a dispatcher sets, and what a driver reads and says."""

from typing import Literal

from fastapi import APIRouter, HTTPException
from pydantic import Field

from nextleg_services.dispatcher.desk import ACCEPTED_VEHICLES, Desk
from nextleg_services.dispatcher.publishing import ROUTES
from nextleg_services.events import StopVisited
from nextleg_services.fleet import Route, Shape, Text, Time, Vehicle
from nextleg_services.runtime.context import Context
from nextleg_services.runtime.tables import order_id_of
from nextleg_services.runtime.web import PathId


class Report(Shape):
    stop_id: str = Field(max_length=200)
    what: Literal["arrived", "done", "failed"]
    note: Text = ""
    time: Time | None = Field(None, description="For a report that waited for a signal.")


def vehicle_routes(context: Context, desk: Desk) -> APIRouter:
    router = APIRouter(prefix="/v1/vehicles", tags=["vehicles"])

    @router.get("")
    async def list_vehicles() -> dict[str, Vehicle]:
        return await context.store.all(ACCEPTED_VEHICLES)

    @router.put("/{vehicle_id}")
    async def put_vehicle(vehicle_id: PathId, vehicle: Vehicle) -> Vehicle:
        """Add or replace a vehicle. Out of service, its orders move to others where they can."""
        await desk.set_vehicle(vehicle_id, vehicle)
        return await desk.vehicle(vehicle_id)

    @router.get("/{vehicle_id}")
    async def get_vehicle(vehicle_id: PathId) -> Vehicle:
        return await desk.vehicle(vehicle_id)

    @router.get("/{vehicle_id}/route")
    async def get_route(vehicle_id: PathId) -> Route:
        """What is still to do. Before the first route is pushed, it is empty, at version 0."""
        if route := await context.store.get(ROUTES, vehicle_id):
            return route
        await desk.vehicle(vehicle_id)
        return Route(vehicle_id=vehicle_id)

    @router.post("/{vehicle_id}/reports", status_code=204)
    async def report_stop(vehicle_id: PathId, report: Report) -> None:
        """The driver's word on a stop, which beats what GPS concluded. Safe to repeat."""
        record = await desk.order(order_id_of(report.stop_id))
        stop_ids = (record.stop_id("pickup"), record.stop_id(record.order.kind))
        if record.vehicle_id != vehicle_id or report.stop_id not in stop_ids:
            raise HTTPException(404, f"vehicle {vehicle_id!r} has no stop {report.stop_id!r}")
        now_s = await context.clock.now_s()
        said = report.in_zone(context.network.timezone).time
        await context.publish(
            StopVisited(
                vehicle_id=vehicle_id,
                time_s=min(said.timestamp(), now_s) if said else now_s,
                stop_id=report.stop_id,
                what=report.what,
                by_driver=True,
                note=report.note,
            )
        )

    return router
