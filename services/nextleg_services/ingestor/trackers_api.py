"""Routes for trackers that speak their own protocols."""

from urllib.parse import parse_qsl

from fastapi import APIRouter, Request

from nextleg.feeds import gps
from nextleg_services.ingestor.intake import Intake, Receipt
from nextleg_services.runtime.context import Context


def tracker_routes(context: Context, intake: Intake) -> APIRouter:
    # These answer 200, not 202: some trackers take anything else for a failure.
    router = APIRouter(prefix="/v1", tags=["feeds"])

    @router.get("/osmand")
    @router.post("/osmand")
    async def osmand(request: Request) -> Receipt:
        """The OsmAnd protocol of Traccar Client and other phone apps: a query, a form or JSON."""
        body, now_s = await request.body(), await context.clock.now_s()
        if body.lstrip().startswith(b"{"):
            return await intake.take_parsed(gps.osmand_json(body, now_s))
        form = dict(parse_qsl(body.decode(errors="replace")))
        return await intake.take_parsed(gps.osmand_query({**request.query_params, **form}, now_s))

    @router.post("/traccar")
    async def traccar(request: Request) -> Receipt:
        """Positions and events that a Traccar server forwards as JSON."""
        return await intake.take_parsed(gps.traccar_json(await request.body()))

    return router
