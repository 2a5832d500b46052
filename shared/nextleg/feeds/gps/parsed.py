"""What every format is read into, and the checks that they share."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple, Self

from nextleg.feeds.fixes import TOP_SPEED_M_S, Fix, fault


class Parsed(NamedTuple):
    fixes: list[Fix]
    set_aside: Counter[str]
    """By reason."""

    @classmethod
    def sift(cls, reports: Iterable[Fix | str]) -> Self:
        """Keep the sound fixes. Text among `reports` is the reason why one holds no fix."""
        parsed = cls([], Counter())
        for report in reports:
            if isinstance(report, str):
                parsed.set_aside[report] += 1
            elif reason := fault(report):
                parsed.set_aside[reason] += 1
            else:
                parsed.fixes.append(_without_junk(report))
        return parsed


def _without_junk(fix: Fix) -> Fix:
    """Trackers write -1, or worse, for what they do not know."""
    return Fix(
        *fix[:4],
        speed_m_s=_up_to(TOP_SPEED_M_S, fix.speed_m_s),
        heading_deg=_up_to(360, fix.heading_deg),
        accuracy_m=_up_to(1e7, fix.accuracy_m) or None,
    )


def _up_to(most: float, value: float | None) -> float | None:
    return value if value is not None and 0 <= value <= most else None
