"""From the body of a feed to readings and closures, with a count of what was set aside."""

import io
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nextleg.errors import InputError
from nextleg.feeds.traffic.body import first_character, unzip
from nextleg.feeds.traffic.config import FeedConfig
from nextleg.feeds.traffic.datex.publications import read_publication
from nextleg.feeds.traffic.links import Links
from nextleg.feeds.traffic.matching import Tie
from nextleg.feeds.traffic.reports import Link, Measurement, Report, SetAside, Shutdown
from nextleg.feeds.traffic.rows import read_rows
from nextleg.network.closures import Closure
from nextleg.network.graph import Network
from nextleg.network.readings import Readings

_FASTEST_M_S = 200 / 3.6
_LONGEST_S = 86_400
_CLOCK_SKEW_S = 120
_YEAR_2000_S = 946_684_800
"""Dead sensors report their clock's zero, which no history should take in."""
_CLOSED_FROM_M = 30


class FeedResult(NamedTuple):
    readings: Readings
    closures: tuple[Closure, ...]
    """Every closure that the feed now lists. They replace those that it listed before."""
    taken: int
    """Rows, each of which may give readings or closures on several arcs."""
    set_aside: Counter[str]
    newest_s: float | None
    """The time of the newest measurement, stale or not."""


class TrafficFeed:
    """Remembers only how links are tied to arcs, so a row sent twice comes out twice."""

    def __init__(self, config: FeedConfig, network: Network) -> None:
        self.config = config
        self.links = Links(config, network)
        self._network = network

    def parse(self, body: bytes, now_s: float, name: str | None = None) -> FeedResult:
        """A bad row is counted. A body that cannot be read at all raises InputError."""
        tally = _Tally(self._network, self.links, now_s, self.config.stale_after_s)
        for report in self._reports(body, name or self.config.name, now_s):
            tally.add(report)
        return tally.result()

    def _reports(self, body: bytes, name: str, now_s: float) -> Iterator[Report]:
        config = self.config
        body = unzip(body, name, config.max_bytes)
        zone = config.timezone or self._network.timezone
        is_xml = first_character(body, name) == b"<"
        if config.columns is None:
            if not is_xml:
                raise InputError(f"{name}: not DATEX II; for CSV or JSON, configure [columns]")
            return read_publication(io.BytesIO(body), name, zone, self.links.total_indexes)
        if is_xml:
            raise InputError(f"{name}: holds HTML or XML where a table was expected")
        return read_rows(body, name, config, config.columns, zone, now_s)


class _Tally:
    """What the reports of one body add up to."""

    def __init__(self, network: Network, links: Links, now_s: float, stale_after_s: float) -> None:
        self._network, self._links, self._now_s = network, links, now_s
        self._oldest_s = max(now_s - stale_after_s, _YEAR_2000_S)
        self._newest_s = -math.inf
        self._seen: set[tuple[Link, float]] = set()
        self._rows: list[tuple[float, int, float, float]] = []
        self._closures: list[Closure] = []
        self._outcomes: Counter[SetAside | None] = Counter()

    def add(self, report: Report) -> None:
        if isinstance(report, Measurement):
            self._outcomes[self._fault(report) or self._measure(report)] += 1
        elif isinstance(report, Shutdown):
            self._outcomes[self._close(report)] += 1
        else:
            self._outcomes[report] += 1

    def result(self) -> FeedResult:
        time_s, arc, travel_time_s, samples = np.array(self._rows).reshape(-1, 4).T
        return FeedResult(
            readings=Readings.of(time_s, arc, travel_time_s, samples).in_time_order(),
            closures=tuple(dict.fromkeys(self._closures)),
            taken=self._outcomes[None],
            set_aside=Counter({why.value: count for why, count in self._outcomes.items() if why}),
            newest_s=self._newest_s if math.isfinite(self._newest_s) else None,
        )

    def _fault(self, report: Measurement) -> SetAside | None:
        if math.isnan(report.time_s):
            return SetAside.NO_TIME
        if report.time_s > self._now_s + _CLOCK_SKEW_S:
            return SetAside.FUTURE
        self._newest_s = max(self._newest_s, report.time_s)
        if report.time_s < self._oldest_s:
            return SetAside.STALE
        if report.samples <= 0 or not (report.travel_time_s > 0 or report.speed_m_s > 0):
            return SetAside.NO_MEASUREMENT
        return SetAside.REPEATED if (report.link, report.time_s) in self._seen else None

    def _measure(self, report: Measurement) -> SetAside | None:
        """Share the link's time among its arcs: each is slowed by the same factor."""
        tie = self._links.tie(report.link)
        if isinstance(tie, SetAside):
            return tie
        free_s = self._network.free_flow_s[tie.arcs]
        length_m = float(self._network.length_m[tie.arcs] @ tie.covered)
        timed = report.travel_time_s > 0 and tie.on_map > 0
        if not (timed or report.speed_m_s > 0):
            return SetAside.NO_PLACE
        time_s = report.travel_time_s * tie.on_map if timed else length_m / report.speed_m_s
        if length_m > _FASTEST_M_S * time_s:
            return SetAside.TOO_FAST
        if not length_m or time_s > _LONGEST_S:
            return SetAside.NO_MEASUREMENT
        slowdown = time_s / (free_s @ tie.covered)
        measured = (tie.covered >= min(0.5, tie.covered.max())) & (free_s > 0)
        for arc, arc_s in zip(
            tie.arcs[measured].tolist(), free_s[measured] * slowdown, strict=True
        ):
            for copy in self._network.with_copies(arc):
                self._rows.append((report.time_s, copy, arc_s, report.samples))
        self._seen.add((report.link, report.time_s))
        return None

    def _close(self, report: Shutdown) -> SetAside | None:
        if not all(start_s <= end_s for start_s, end_s in report.periods_s):
            return SetAside.NO_TIME
        periods_s = [period_s for period_s in report.periods_s if period_s[1] > self._now_s]
        if not periods_s:
            return SetAside.ENDED
        ties = [self._links.tie(link) for link in report.links]
        arcs = [arc for tie in ties if isinstance(tie, Tie) for arc in self._blocked(tie)]
        self._closures += [Closure(arc, *period_s) for arc in arcs for period_s in periods_s]
        reasons = (tie for tie in ties if isinstance(tie, SetAside))
        return None if arcs else next(reasons, SetAside.NO_PLACE)

    def _blocked(self, tie: Tie) -> list[int]:
        """A line that only clips an arc at a junction does not close it."""
        covered_m = tie.covered * self._network.length_m[tie.arcs]
        blocked = (tie.covered >= 0.5) | (covered_m >= min(_CLOSED_FROM_M, covered_m.max()))
        return [
            copy for arc in tie.arcs[blocked].tolist() for copy in self._network.with_copies(arc)
        ]
