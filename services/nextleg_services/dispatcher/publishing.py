"""Plans in, numbered routes out."""

from collections.abc import Sequence

from pydantic import BaseModel

from nextleg_services.events import PLANS, RoutePlanned
from nextleg_services.fleet import Route
from nextleg_services.runtime import metrics
from nextleg_services.runtime.bus import Message, route_topic
from nextleg_services.runtime.handler import Handler, Step
from nextleg_services.runtime.settings import Settings
from nextleg_services.runtime.store import json_table


class Numbering(BaseModel):
    """Enough of the last route pushed to number the next."""

    revision: int = 0
    changed_in_revision: int = 0
    version: int = 0
    changed_in_version: int = 0


ROUTES = json_table("routes", Route)
NUMBERINGS = json_table("route-numbers", Numbering)


class Publishing(Handler[RoutePlanned]):
    topic = PLANS
    reads = (NUMBERINGS,)

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    async def handle(self, events: Sequence[RoutePlanned], step: Step) -> None:
        last = await step.own(NUMBERINGS) or Numbering()
        newest = max(events, key=lambda event: event.revision)
        if newest.revision <= last.revision:
            return
        version = last.version + 1
        has_changed = newest.changed_in_revision > last.changed_in_revision
        numbering = Numbering(
            revision=newest.revision,
            changed_in_revision=newest.changed_in_revision,
            version=version,
            changed_in_version=version if has_changed else last.changed_in_version,
        )
        route = newest.route.model_copy(
            update={"version": version, "changed_in_version": numbering.changed_in_version}
        )
        step.put(NUMBERINGS, step.key, numbering)
        step.put(ROUTES, step.key, route)
        topic = route_topic(self._settings, step.key)
        step.messages.append(Message(topic, step.key, ROUTES.encode(route)))
        step.once_committed(metrics.ROUTES_PUSHED.inc)
