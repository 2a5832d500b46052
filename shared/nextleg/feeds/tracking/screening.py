"""Decides which fixes to believe."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from nextleg.feeds.fixes import TOP_SPEED_M_S, Fix, fault
from nextleg.feeds.tracking.places import DRIFT_M, Point, metres_between, speed_m_s
from nextleg.feeds.tracking.settings import TrackerSettings
from nextleg.feeds.tracking.track import Gap, Trail

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
ROLLOVER_S = 1024 * 7 * DAY_S
CLOCK_SKEW_S = 600.0
SILENCE_S = 150.0
"""Longer than the slowest tracker's interval."""
TOWN_SPEED_M_S = 22.0
MOVING_M_S = 2.0
RECENT_FIXES = 4
CONVINCING_RUN_S = 30.0
SHORTEST_GAP_S = 30.0
GAPS_KEPT = 4


class Newest(NamedTuple):
    """A fix that moves the truck on, last in `recent`."""

    recent: tuple[Point, ...]


class Late(NamedTuple):
    """A fix from a backlog."""

    point: Point
    gap: Gap


class Restart(NamedTuple):
    """The track's clock proved wrong, so that nothing timed by it holds."""


Verdict = Newest | Late | Restart


def objection(fix: Fix, now_s: float, settings: TrackerSettings) -> str | None:
    """What is wrong with a fix, whatever came before it."""
    if reason := fault(fix):
        return reason
    if fix.time_s > now_s + DAY_S:
        return "dated in the future"
    if abs(now_s - ROLLOVER_S - fix.time_s) < 7 * DAY_S:
        return "week rollover"
    if fix.accuracy_m is not None and fix.accuracy_m > settings.worst_accuracy_m:
        return "inaccurate"
    return None


def to_point(fix: Fix) -> Point:
    # A heading of exactly zero is more often a default than due north.
    heading = fix.heading_deg if (fix.speed_m_s or 0) > MOVING_M_S else None
    known = round(heading, 1) if heading and math.isfinite(heading) else None
    return Point(fix.time_s, round(fix.lat, 7), round(fix.lon, 7), known)


class Screen:
    """Doubts a fix that is far from the track in place or time, until later fixes bear it out."""

    def __init__(self, trail: Trail, now_s: float, set_aside: Counter[str]) -> None:
        self.recent, self.doubted, self.since_s, self.gaps = trail
        self.now_s = now_s
        self.set_aside = set_aside

    def trail(self) -> Trail:
        return Trail(self.recent, self.doubted, self.since_s, self.gaps)

    def judge(self, point: Point) -> Iterator[Verdict]:
        if not self.recent:
            yield self._begin(point)
        elif any(point.time_s == seen.time_s for seen in self.recent + self.doubted):
            self.set_aside["repeated"] += 1
        elif self._is_late(point):
            yield from self._place_in_gap(point)
        elif self._joins_doubted(point):
            self.doubted += (point,)
            yield from self._yield_to_doubted()
        else:
            self.drop_doubted()
            if self._is_far_in_time(point) or self._is_far_in_place(point):
                self.doubted = (point,)
            else:
                yield self._believe(point)

    def drop_doubted(self) -> None:
        for point in self.doubted:
            self.set_aside["far in time" if self._is_far_in_time(point) else "far in place"] += 1
        self.doubted = ()

    def _begin(self, point: Point) -> Newest:
        self.recent, self.since_s = (point,), point.time_s
        self.gaps = (Gap(point.time_s - DAY_S, point.time_s),)
        return Newest(self.recent)

    def _believe(self, point: Point) -> Newest:
        gap = Gap(self.recent[-1].time_s, point.time_s)
        silent_s = gap.to_s - gap.from_s
        if silent_s > SHORTEST_GAP_S:
            fresh = (old for old in self.gaps if old.to_s > point.time_s - 6 * HOUR_S)
            longest = sorted(fresh, key=lambda old: old.to_s - old.from_s)[1 - GAPS_KEPT :]
            self.gaps = (*longest, gap)
        recent = (*self.recent, point)[-RECENT_FIXES:]
        # Anywhere is within reach after a silence, so the fix that ends it stands alone.
        self.recent = (point,) if silent_s > SILENCE_S else recent
        return Newest(recent)

    def _is_late(self, point: Point) -> bool:
        newest = self.recent[-1]
        patience_s = DAY_S if self._is_timely(newest) else HOUR_S
        return self.since_s - patience_s < point.time_s < newest.time_s

    def _place_in_gap(self, point: Point) -> Iterator[Late]:
        gap = next((gap for gap in self.gaps if gap.from_s < point.time_s < gap.to_s), None)
        if gap is None:
            self.set_aside["out of date"] += 1
        elif not within_reach(point, self.recent[-1]):
            self.set_aside["far in place"] += 1
        else:
            yield Late(point, gap)

    def _is_timely(self, point: Point) -> bool:
        return abs(point.time_s - self.now_s) <= CLOCK_SKEW_S

    def _is_far_in_time(self, point: Point) -> bool:
        newest = self.recent[-1]
        ahead_s = point.time_s - newest.time_s
        if ahead_s < 0:
            return True
        limit_s = 2 * CLOCK_SKEW_S if self._is_timely(newest) else HOUR_S
        return ahead_s > limit_s and not self._is_timely(point)

    def _is_far_in_place(self, point: Point) -> bool:
        """Fixes minutes apart can be kilometres apart, so a sudden spurt is doubted too."""
        pace_m_s = speed_m_s(*self.recent[-2:]) if len(self.recent) > 1 else 0.0
        likely_m_s = min(max(1.3 * pace_m_s, TOWN_SPEED_M_S), TOP_SPEED_M_S)
        return not within_reach(self.recent[-1], point, likely_m_s)

    def _joins_doubted(self, point: Point) -> bool:
        if not self.doubted:
            return False
        rival, newest = self.doubted[-1], self.recent[-1]
        if not (0 < point.time_s - rival.time_s <= HOUR_S and within_reach(rival, point)):
            return False
        nearer = metres_between(point, rival) < metres_between(point, newest)
        return nearer or self._is_far_in_time(rival)

    def _yield_to_doubted(self) -> Iterator[Verdict]:
        """Believe the doubted fixes once they outnumber the recent ones, or have lasted."""
        run = self.doubted
        lasted = run[-1].time_s - run[0].time_s >= CONVINCING_RUN_S
        if len(run) <= len(self.recent) and not lasted:
            return
        self.doubted = ()
        if run[0].time_s < self.recent[-1].time_s:
            yield Restart()
            yield self._begin(run[0])
        else:
            if self._is_far_in_time(run[0]):
                self.since_s = run[0].time_s
            yield self._believe(run[0])
        yield from map(self._believe, run[1:])


def within_reach(one: Point, other: Point, speed_m_s: float = TOP_SPEED_M_S) -> bool:
    return metres_between(one, other) <= DRIFT_M + speed_m_s * abs(one.time_s - other.time_s)
