"""Pieces halts together from fixes that come late, in any order."""

from nextleg.feeds.tracking.places import DRIFT_M, HALT_RADIUS_M, Halt, Point, metres_between
from nextleg.feeds.tracking.screening import within_reach
from nextleg.feeds.tracking.track import Gap, LateHalt

LATE_HALTS_KEPT = 4


def add_late_point(
    halts: tuple[LateHalt, ...], point: Point, gap: Gap, near_stop: bool
) -> tuple[tuple[LateHalt, ...], LateHalt | None]:
    """The halts after a late fix, and the one that it lengthened, which comes last of them."""
    if any(late.halt.first_s <= point.time_s <= late.halt.last_s for late in halts):
        return halts, None
    halts = tuple(_bounded_by(late, point) for late in halts)
    if joined := next((late for late in halts if _takes(late, point)), None):
        grown = joined._replace(halt=joined.halt.including(point))
        return (*(late for late in halts if late is not joined), grown), grown
    if near_stop:
        halts = (*halts, LateHalt(Halt.at(point), gap))[-LATE_HALTS_KEPT:]
    return halts, None


def _takes(late: LateHalt, point: Point) -> bool:
    in_time = late.between.from_s < point.time_s < late.between.to_s
    return in_time and metres_between(late.halt, point) <= HALT_RADIUS_M


def _bounded_by(late: LateHalt, point: Point) -> LateHalt:
    """A fix from elsewhere keeps two passes of one place from adding up to a halt."""
    halt, (from_s, to_s) = late.halt, late.between
    is_before = point.time_s < halt.first_s
    edge = Point(halt.first_s if is_before else halt.last_s, halt.lat, halt.lon)
    if metres_between(halt, point) <= DRIFT_M or not within_reach(edge, point):
        return late
    if is_before:
        return late._replace(between=Gap(max(from_s, point.time_s), to_s))
    return late._replace(between=Gap(from_s, min(to_s, point.time_s)))
