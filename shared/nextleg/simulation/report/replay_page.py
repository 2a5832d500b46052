"""The report on a replay."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from nextleg.instants import to_datetime
from nextleg.network.graph import Network
from nextleg.simulation import summary
from nextleg.simulation.grid import Grid
from nextleg.simulation.report.charts import Axis, Bar, Series, bar_chart, line_chart
from nextleg.simulation.report.page import Headline, Section, write_page
from nextleg.simulation.report.svg import Figure
from nextleg.simulation.report.tour_map import tour_map
from nextleg.simulation.scores import Horizon, Score, driven_s
from nextleg.simulation.truck import Run

_ENOUGH_ARRIVALS = 20


def write_replay_page(
    path: Path,
    site_name: str,
    network: Network,
    runs: Mapping[str, Sequence[Run]],
    scores: Sequence[Score],
) -> None:
    best = summary.featured(scores)
    other = next((s for s in scores if s.policy == "static" and s is not best), None)
    departures_s = [run.tour.depart_s for run in runs[best.policy]]
    days = (to_datetime(pick(departures_s), network.timezone) for pick in (min, max))
    span = " to ".join(dict.fromkeys(f"{day.day} {day:%B %Y}" for day in days))
    lead = (
        f"{best.tours:,} tours with {best.stops:,} stops, driven through the traffic of {span}. "
        "Every policy but hindsight knew only what had been read so far."
    )
    shown = [score.policy for score in (best, other) if score]
    sections = [_policies(scores), _etas(scores), _tour(network, runs, shown)]
    write_page(path, f"Replay of {site_name}", lead, sections, list(_headlines(best, other)))


def _headlines(score: Score, static: Score | None) -> Iterator[Headline]:
    for label, field, style in (
        ("driven per tour", "driven_min", "{:.1f} min"),
        ("of stops late", "late_share", "{:.2%}"),
        ("ETA error at departure", "eta_error_min", "{:.1f} min"),
    ):
        if (value := getattr(score, field)) is not None:
            against = getattr(static, field, None)
            detail = "" if against is None else f", against {style.format(against)} for static"
            yield Headline(style.format(value), label, score.policy + detail)
    if summary.has_bands(score) and score.band_coverage is not None:
        yield Headline(f"{score.band_coverage:.1%}", "of arrivals in the 90% band", score.policy)


def _policies(scores: Sequence[Score]) -> Section:
    def bars(title: str, field: str, style: str) -> list[Figure]:
        values = [(score.policy, getattr(score, field)) for score in scores]
        known = [Bar(name, v, format(v, style)) for name, v in values if v is not None]
        return [bar_chart(title, known)] if known else []

    lateness = bars("Stops reached late", "late_share", ".2%")
    return Section(
        "Policies side by side",
        "Static fixes order and roads on all-day means. Hindsight sees the future, "
        "and shows how much there is to gain.",
        bars("Minutes driven per tour", "driven_min", ".1f")
        + (lateness or bars("Changes of order per tour", "reorders_per_tour", ".2f")),
        [summary.policy_grid(scores)],
    )


def _etas(scores: Sequence[Score]) -> Section:
    def by_horizon(score: Score, value: Callable[[Horizon], float]) -> Series:
        enough = [h for h in score.horizons if h.arrivals >= _ENOUGH_ARRIVALS] or score.horizons
        return Series(score.policy, [(h.ahead_min, value(h)) for h in enough])

    ahead = Axis("minutes ahead", spans=[0])
    errors = [by_horizon(s, lambda h: h.eta_error_min) for s in scores if s.policy != "hindsight"]
    figures = [line_chart("ETA error", ahead, Axis("minutes, mean", spans=[0]), errors)]
    if banded := [score for score in scores if summary.has_bands(score)]:
        covered = [by_horizon(score, lambda h: h.band_coverage) for score in banded]
        farthest = max((x for series in covered for x, _ in series.points), default=0)
        promised = Series("promised", [(0, 0.9), (farthest, 0.9)])
        share = Axis("arrivals inside the band", ".0%", [0.7, 1])
        figures.append(line_chart("Promised and actual coverage", ahead, share, covered, promised))
        figures += _on_time(summary.featured(banded))
    return Section(
        "How good the ETAs were",
        "The ETAs of every plan, for as long as the truck kept to that plan's order.",
        figures,
        [summary.horizon_grid(summary.featured(scores))],
    )


def _on_time(score: Score) -> Iterator[Figure]:
    if score.promises:
        counts = ", ".join(f"{promise.stops:,}" for promise in score.promises)
        yield line_chart(
            "Promised and actual punctuality",
            Axis("chance of being on time, in the first plan", ".0%"),
            Axis("stops on time", ".0%"),
            [Series(score.policy, [(p.promised, p.on_time) for p in score.promises])],
            Series("promised", [(0, 0), (1, 1)]),
            f"Stops behind each point, from the left: {counts}.",
        )


def _tour(network: Network, runs: Mapping[str, Sequence[Run]], policies: list[str]) -> Section:
    minutes = {policy: [driven_s(run) / 60 for run in runs[policy]] for policy in policies}
    gains = [b - a for a, b in zip(minutes[policies[0]], minutes[policies[-1]], strict=True)]
    number = gains.index(max(gains))
    run, credit = runs[policies[0]][number], network.credit or ""
    maps = [
        tour_map(
            f"{name}: {minutes[name][number]:.0f} min", network, name, runs[name][number], credit
        )
        for name in policies
    ]
    choice = f"The tour on which {policies[0]} gained most over static. " if policies[1:] else ""
    text = f"{choice}D is the depot, and stops are numbered as they were reached."
    return Section(f"Tour {run.tour.id}", text, maps, [_stop_grid(network, policies[0], run)])


def _stop_grid(network: Network, policy: str, run: Run) -> Grid:
    def clock(time_s: float) -> str:
        return f"{to_datetime(time_s, network.timezone):%H:%M}" if time_s < float("inf") else "–"

    promised = {leg.stop_id: leg for leg in run.issues[0].plan.legs}
    rows = [
        (
            f"{number}. {network.node_ids[drive.node]}",
            clock(leg.eta_s),
            f"{clock(leg.eta_low_s)}–{clock(leg.eta_high_s)}",
            clock(drive.window_end_s),
            ("late, " if drive.late else "") + clock(drive.arrival_s),
        )
        for number, drive in enumerate(run.drives, 1)
        if (leg := promised.get(drive.stop_id))
    ]
    header = "stop", "ETA at departure", "90% band", "window closes", "arrived"
    return Grid(f"Its stops under {policy}", header, rows)
