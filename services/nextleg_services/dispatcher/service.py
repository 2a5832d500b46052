"""The dispatcher's parts, put together."""

from nextleg_services.dispatcher.desk import Desk
from nextleg_services.dispatcher.orders_api import order_routes
from nextleg_services.dispatcher.publishing import Publishing
from nextleg_services.dispatcher.vehicles_api import vehicle_routes
from nextleg_services.runtime.context import Context, Service


def build(context: Context) -> Service:
    desk = Desk(context)
    return Service(
        "dispatcher",
        handlers=[Publishing(context.settings)],
        routers=[
            order_routes(context, desk),
            vehicle_routes(context, desk),
        ],
    )
