"""The step from one state of a truck's track to the next."""

from collections import Counter
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from nextleg.feeds.fixes import Fix
from nextleg.feeds.matching import Matcher
from nextleg.feeds.tracking.places import Point
from nextleg.feeds.tracking.screening import (
    SILENCE_S,
    Late,
    Newest,
    Restart,
    Screen,
    Verdict,
    objection,
    to_point,
)
from nextleg.feeds.tracking.settings import TrackerSettings
from nextleg.feeds.tracking.stops import Watched
from nextleg.feeds.tracking.timing import Follower
from nextleg.feeds.tracking.track import Track
from nextleg.feeds.tracking.visits import Lookout, Visit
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
    """Whether the truck is at a stop or parked."""


class Advance(NamedTuple):
    track: Track
    visits: list[Visit]
    readings: Readings
    position: Position | None
    """None when no fix moved the truck on."""
    set_aside: Counter[str]
    """By reason. A fix in doubt is counted when later ones have shown it wrong."""


class Tracker:
    """Holds no state of any truck, and may be shared between threads."""

    def __init__(self, network: Network, settings: TrackerSettings | None = None) -> None:
        self._network = network
        self._settings = settings or TrackerSettings()
        self._matcher = Matcher(network)

    def warm_up(self) -> None:
        """Compile or load the matcher, which the first fix would otherwise wait for."""
        self._matcher.match([0.0], [0.0])

    def advance(
        self, track: Track, fixes: Iterable[Fix], stops: Sequence[Watched], now_s: float
    ) -> Advance:
        """Take one truck's fixes, in any order. `stops` is its route, the next stop first."""
        set_aside: Counter[str] = Counter()
        screen = Screen(track.trail, now_s, set_aside)
        lookout = Lookout(track.progress, stops, self._settings)
        follower = Follower(track.drive, self._network, self._matcher)
        newest = None
        for point in self._sound_points(fixes, now_s, set_aside):
            for verdict in screen.judge(point):
                newest = _act_on(verdict, screen, lookout, follower) or newest
        position = newest and _position(newest, lookout, follower)
        track = Track.model_construct(
            trail=screen.trail(), progress=lookout.progress(), drive=follower.drive()
        )
        return Advance(track, lookout.visits, follower.stopwatch.readings(), position, set_aside)

    def finish(self, track: Track) -> Advance:
        """End a track for which no more fixes will come, and give up what it was holding back."""
        set_aside: Counter[str] = Counter()
        Screen(track.trail, 0.0, set_aside).drop_doubted()
        follower = Follower(track.drive, self._network, self._matcher)
        follower.finish()
        return Advance(Track(), [], follower.stopwatch.readings(), None, set_aside)

    def _sound_points(
        self, fixes: Iterable[Fix], now_s: float, set_aside: Counter[str]
    ) -> list[Point]:
        points = []
        for fix in fixes:
            if reason := objection(fix, now_s, self._settings):
                set_aside[reason] += 1
            else:
                points.append(to_point(fix))
        return sorted(points, key=attrgetter("time_s"))


def _act_on(verdict: Verdict, screen: Screen, lookout: Lookout, follower: Follower) -> Point | None:
    """Return the point that the truck has moved on to, if it has."""
    match verdict:
        case Newest(recent):
            _move_on(recent, lookout, follower)
            return recent[-1]
        case Late(point, gap):
            lookout.see_late(point, gap, screen.recent[-1])
        case Restart():
            lookout.restart()
            follower.restart()
    return None


def _move_on(recent: Sequence[Point], lookout: Lookout, follower: Follower) -> None:
    point, previous = recent[-1], recent[-2] if len(recent) > 1 else None
    in_traffic = (
        previous is not None
        and point.time_s - previous.time_s <= SILENCE_S
        and lookout.stay is None
        and not lookout.may_hide_visit(previous, point)
    )
    rest_began_s = lookout.see(recent)
    if lookout.stay:
        follower.rest(point, rest_began_s or point.time_s)
    else:
        follower.pass_through(point, in_traffic, lookout.halt_began_s)


def _position(newest: Point, lookout: Lookout, follower: Follower) -> Position:
    arc, fraction = follower.catch_up(lookout.halt_began_s) or (None, 0.0)
    return Position(newest.time_s, newest.lat, newest.lon, arc, fraction, lookout.stay is not None)
