"""Map matching on real trips, beside leuvenmapmatching, and the cost of one live fix."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks import chicago
from benchmarks.chicago import Trip
from benchmarks.common import data_folder, print_table
from nextleg.feeds.fixes import Fix
from nextleg.feeds.matching import Match, Matcher
from nextleg.feeds.tracking import Track, Tracker, Watched
from nextleg.network.geo import Projection
from nextleg.network.graph import Network
from nextleg.simulation.city import generate_city

Contender = Callable[[Trip], int]
"""Matches a trip, and returns how many of its fixes it put on a road."""


class Recovery(NamedTuple):
    recovered: float
    """The share of the road length matched from every fix that fewer fixes find too."""
    right: float
    """The share of the road length matched from fewer fixes that every fix bears out."""


def matched_share(network: Network, trips: Sequence[Trip]) -> float:
    return sum(map(_matcher(network), trips)) / sum(len(trip.lat) for trip in trips)


def recovery(network: Network, trips: Sequence[Trip], interval_s: float) -> Recovery:
    matcher = Matcher(network)
    lengths_m = np.zeros(3)
    for trip in trips:
        full, thin = (_arcs(_match(matcher, each)) for each in (trip, trip.thinned(interval_s)))
        lengths_m += [network.length_m[list(arcs)].sum() for arcs in (full & thin, full, thin)]
    both_m, full_m, thin_m = lengths_m
    return Recovery(both_m / full_m, both_m / thin_m)


def _match(matcher: Matcher, trip: Trip) -> list[Match]:
    return [match for match in matcher.match(trip.lat.tolist(), trip.lon.tolist()) if match]


def _arcs(matches: Sequence[Match]) -> set[int]:
    return {arc for match in matches for arc in (match.spot.arc, *(match.entered or ()))}


def _fixes(trip: Trip) -> list[Fix]:
    return [Fix("truck", *row) for row in np.column_stack(trip).tolist()]


def _matcher(network: Network) -> Contender:
    matcher = Matcher(network)
    return lambda trip: len(_match(matcher, trip))


def _live_tracker(network: Network, stops: Sequence[Watched] = ()) -> Contender:
    """As the ingestor calls it: one fix at a time, the track read from JSON and written back."""
    tracker = Tracker(network)

    def follow(trip: Trip) -> int:
        state, matched = Track().model_dump_json(), 0
        for fix in _fixes(trip):
            step = tracker.advance(Track.model_validate_json(state), [fix], stops, fix.time_s)
            state = step.track.model_dump_json()
            matched += step.position is not None and step.position.arc is not None
        return matched

    return follow


def _leuven(network: Network, *, non_emitting_states: bool, width: int) -> Contender:
    """On flat metres with an R-tree, and with nextleg's search radius."""
    from leuvenmapmatching.map.inmem import InMemMap
    from leuvenmapmatching.matcher.distance import DistanceMatcher

    projection = Projection.around(network.lat, network.lon)

    def north_east(place: Network | Trip) -> list[tuple[float, float]]:
        east_m, north_m = projection.to_metres(place.lat, place.lon)
        return list(zip(north_m.tolist(), east_m.tolist(), strict=True))

    graph = {node: (place, []) for node, place in enumerate(north_east(network))}
    for start, end in zip(network.from_node.tolist(), network.to_node.tolist(), strict=True):
        graph[start][1].append(end)
    roads = InMemMap("chicago", use_latlon=False, use_rtree=True, index_edges=True, graph=graph)

    def match(trip: Trip) -> int:
        states, last = DistanceMatcher(
            roads,
            max_dist=60,
            obs_noise=10,
            non_emitting_states=non_emitting_states,
            max_lattice_width=width,
        ).match(north_east(trip))
        return last + 1 if states else 0

    return match


def _race(contender: Contender, trips: Sequence[Trip]) -> tuple[float, float]:
    """The share of fixes matched, and the fixes handled in a second of CPU."""
    contender(trips[0])
    began_s = time.process_time()
    matched = sum(map(contender, trips))
    spent_s = time.process_time() - began_s
    fixes = sum(len(trip.lat) for trip in trips)
    return matched / fixes, fixes / spent_s


def _print_accuracy(network: Network, trips: Sequence[Trip]) -> None:
    print_table(
        f"Chicago: {len(trips)} trips, {matched_share(network, trips):.2%} of fixes matched",
        ["thinned to", "road length recovered", "of the length found, right"],
        [
            [f"{interval_s} s", *(f"{share:.1%}" for share in recovery(network, trips, interval_s))]
            for interval_s in (30, 60, 120)
        ],
    )


def _print_speed(network: Network, trips: Sequence[Trip]) -> None:
    contenders = {
        "nextleg's matcher": _matcher(network),
        "nextleg's whole tracker, a fix a call, through JSON": _live_tracker(network),
        "leuvenmapmatching, lattice width 3": _leuven(network, non_emitting_states=True, width=3),
        "the same without non-emitting states": _leuven(
            network, non_emitting_states=False, width=3
        ),
    }
    results = {name: _race(contender, trips) for name, contender in contenders.items()}
    fastest = max(rate for _, rate in results.values())
    print_table(
        f"Speed on {len(trips)} of those trips",
        ["matcher", "fixes matched", "fixes a second", "times slower"],
        [
            [name, f"{matched:.1%}", f"{rate:,.0f}", f"{fastest / rate:.1f}"]
            for name, (matched, rate) in results.items()
        ],
    )


def _wander(network: Network, seed: int, interval_s: float) -> Trip:
    """An hour's drive at 10 m/s by random turns, with 5 m of noise."""
    random = np.random.default_rng(seed)
    arcs = [int(random.integers(network.arc_count))]
    while network.length_m[arcs].sum() < 36_000:
        onto = network.turns.onto[network.turns.first[arcs[-1]] : network.turns.first[arcs[-1] + 1]]
        ahead = onto[network.to_node[onto] != network.from_node[arcs[-1]]]
        arcs.append(random.choice(ahead if len(ahead) else onto))
    left_s, nodes = np.cumsum(network.length_m[arcs]) / 10, network.to_node[arcs]
    time_s = np.arange(left_s[0], left_s[-1], interval_s)
    lat, lon = (
        np.interp(time_s, left_s, degrees[nodes]) + random.normal(0, 5 / 111_000, len(time_s))
        for degrees in (network.lat, network.lon)
    )
    return Trip(1.75e9 + time_s, lat, lon)


def _print_live_cost() -> None:
    network = generate_city(blocks=158, block_m=100, history_days=0, live_hours=(0, 0)).network
    nodes = np.linspace(0, network.node_count - 1, 25, dtype=int).tolist()
    stops = [Watched(str(node), network.lat.item(node), network.lon.item(node)) for node in nodes]
    follow = _live_tracker(network, stops)
    rows = []
    for interval_s in (1, 10, 30, 120):
        trips = [_wander(network, seed, interval_s) for seed in range(interval_s)]
        rows.append([f"{interval_s} s", f"{1e6 / _race(follow, trips)[1]:.0f} µs"])
    title = f"One call of the tracker, JSON included: {network.arc_count:,} arcs, 25 stops"
    print_table(title, ["a fix every", "CPU a fix"], rows)


def main() -> None:
    data = data_folder()
    network, trips = chicago.read_network(data), chicago.read_trips(data)
    _print_accuracy(network, trips)
    _print_speed(network, trips[::15])
    _print_live_cost()


if __name__ == "__main__":
    main()
