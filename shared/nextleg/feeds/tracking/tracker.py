"""The step from one state of a truck's track to the next."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from nextleg.feeds.fixes import Fix
from nextleg.feeds.tracking.screening import Late, Newest, Restart, Screen, fault, to_point
from nextleg.feeds.tracking.settings import TrackerSettings
from nextleg.feeds.tracking.track import Track
from nextleg.feeds.tracking.visits import Lookout, Visit, Watched
from nextleg.network.graph import Network
from nextleg.network.readings import Readings


class Position(NamedTuple):
    time_s: float
    lat: float
    lon: float
    arc: int | None
    """None off the map, and until the truck's direction is known."""
    fraction: float
    """How much of the arc lies behind the truck."""
    halted: bool


class Advance(NamedTuple):
    track: Track
    visits: list[Visit]
    readings: Readings
    position: Position | None
    """None when no fix moved the truck on."""
    set_aside: Counter[str]


class Tracker:
    def __init__(self, network: Network, settings: TrackerSettings | None = None) -> None:
        self.settings = settings or TrackerSettings()

    def advance(
        self, track: Track, fixes: Iterable[Fix], stops: Sequence[Watched], now_s: float
    ) -> Advance:
        set_aside: Counter[str] = Counter()
        screen = Screen(track.trail, now_s, set_aside)
        lookout = Lookout(track.progress, stops, self.settings)
        position = None
        for fix in sorted(fixes, key=lambda fix: fix.time_s):
            if reason := fault(fix, now_s, self.settings):
                set_aside[reason] += 1
                continue
            for verdict in screen.judge(to_point(fix)):
                match verdict:
                    case Newest(recent):
                        lookout.see(recent)
                        position = Position(*recent[-1][:3], None, 0.0, bool(lookout.stay))
                    case Late(point, gap):
                        lookout.see_late(point, gap, screen.recent[-1])
                    case Restart():
                        lookout.leave()
        track = Track(trail=screen.trail(), progress=lookout.progress())
        return Advance(track, lookout.visits, Readings.of(), position, set_aside)
