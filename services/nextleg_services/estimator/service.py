"""The estimator: readings in, beliefs in Redis out."""

from collections.abc import Sequence

import numpy as np

from nextleg.errors import InputError
from nextleg.forecast.filter import Absorbed, Filters
from nextleg.forecast.model import Model
from nextleg.network.graph import Network
from nextleg.network.readings import Readings
from nextleg_services.events import READINGS, ReadingsTaken
from nextleg_services.runtime import metrics, shards, tables
from nextleg_services.runtime.context import Context, Service
from nextleg_services.runtime.handler import Handler, Step
from nextleg_services.runtime.store import bytes_table


def build(context: Context) -> Service:
    return Service("estimator", [Estimator(context.network, context.model)])


class Estimator(Handler[ReadingsTaken]):
    topic = READINGS
    prefers_batches = True

    def __init__(self, network: Network, model: Model) -> None:
        self._network, self._model = network, model
        self._filters = bytes_table(f"filters:{network.fingerprint}")
        self.reads = (self._filters,)
        compiling = Filters.new(model, range(1))
        compiling.absorb(Readings.of([0.0], [0], [1.0]))
        compiling.belief()

    async def handle(self, events: Sequence[ReadingsTaken], step: Step) -> None:
        arcs = shards.arcs_of(events[0].shard, self._network)
        readings = Readings.join([shards.to_readings(event, self._network) for event in events])
        if (readings.arc < 0).any():
            arc_ids = [arc_id for event in events for arc_id in event.arc_id]
            raise InputError(f"the site has no arc {arc_ids[np.argmin(readings.arc)]!r}")

        ours = (readings.arc >= arcs.start) & (readings.arc < arcs.stop)
        if not ours.all():
            # Sent before the map was imported again, or by a producer that does not know shards.
            for event in shards.to_events(readings[~ours], self._network):
                step.send(event)
            readings = readings[ours]
        if not len(readings):
            return

        packed = await step.own(self._filters)
        filters = (
            Filters.unpack(self._model, arcs, packed) if packed else Filters.new(self._model, arcs)
        )
        absorbed = filters.absorb(readings)
        step.put(self._filters, step.key, filters.pack())
        step.put(tables.beliefs(self._network), step.key, filters.belief().pack())
        revisions = step.store.key(tables.belief_revisions(self._network).name)
        step.writes.append(("HINCRBY", revisions, step.key, 1))
        step.once_committed(lambda: _count(absorbed))


def _count(absorbed: Absorbed) -> None:
    metrics.count(metrics.READINGS, absorbed.taken, absorbed.set_aside)
