"""Scores as tables of text."""

from collections.abc import Sequence

from nextleg.simulation.grid import Grid
from nextleg.simulation.scores import Horizon, Score

_NONE = "–"


def summary_grids(scores: Sequence[Score]) -> list[Grid]:
    """The policies side by side, then the ETAs of `live`, or else of the first policy."""
    return [policy_grid(scores), horizon_grid(featured(scores))]


def featured(scores: Sequence[Score]) -> Score:
    return next((score for score in scores if score.policy == "live"), scores[0])


def policy_grid(scores: Sequence[Score]) -> Grid:
    static_min = next((score.driven_min for score in scores if score.policy == "static"), 0)
    header = ["policy", "driven, min", "against static", "tour, min", "late stops"]
    header += ["ETA error, min", "in 90% band", "reorders a tour"]
    rows = [
        (
            score.policy,
            f"{score.driven_min:.1f}",
            f"{score.driven_min / static_min - 1:+.1%}" if static_min else _NONE,
            f"{score.duration_min:.1f}",
            _cell(score.late_share, ".2%"),
            _cell(score.eta_error_min, ".2f"),
            _cell(score.band_coverage if has_bands(score) else None, ".1%"),
            f"{score.reorders_per_tour:.2f}",
        )
        for score in scores
    ]
    note = "ETAs are the first plan's, at the stops reached in its order."
    return Grid(f"{scores[0].tours:,} tours, {scores[0].stops:,} stops", header, rows, note)


def horizon_grid(score: Score) -> Grid:
    header = "minutes ahead", "arrivals", "ETA error, min", "in 90% band", "band width, min"
    rows = [
        (
            _horizon_label(horizon),
            f"{horizon.arrivals:,}",
            f"{horizon.eta_error_min:.2f}",
            _cell(horizon.band_coverage if has_bands(score) else None, ".1%"),
            _cell(horizon.band_width_min if has_bands(score) else None, ".1f"),
        )
        for horizon in score.horizons
    ]
    return Grid(f"The ETAs of every {score.policy} plan, by how far ahead", header, rows)


def _horizon_label(horizon: Horizon) -> str:
    return (
        f"{horizon.from_min}+" if horizon.to_min is None else f"{horizon.from_min}–{horizon.to_min}"
    )


def has_bands(score: Score) -> bool:
    return score.policy not in ("static", "hindsight")


def _cell(value: float | None, style: str) -> str:
    return _NONE if value is None else format(value, style)
