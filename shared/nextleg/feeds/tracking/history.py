"""Arc travel times from a finished log."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from nextleg.feeds.fixes import Fix
from nextleg.feeds.tracking.track import Track
from nextleg.feeds.tracking.tracker import Tracker
from nextleg.network.readings import Readings


def time_arcs(
    tracker: Tracker, fixes: Iterable[Fix], now_s: float
) -> tuple[Readings, Counter[str]]:
    """The readings that the fixes of any number of trucks give, and the fixes set aside."""
    by_vehicle = defaultdict(list)
    for fix in fixes:
        by_vehicle[fix.vehicle_id].append(fix)
    steps = []
    for log in by_vehicle.values():
        driven = tracker.advance(Track(), log, (), now_s)
        steps += [driven, tracker.finish(driven.track)]
    readings = Readings.join([step.readings for step in steps])
    return readings, sum((step.set_aside for step in steps), Counter[str]())
