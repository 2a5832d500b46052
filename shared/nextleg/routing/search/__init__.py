"""Orders one truck's visits on time-dependent matrices."""

from nextleg.routing.search.driver import insert_missing, search
from nextleg.routing.search.problem import (
    Costs,
    Pause,
    Problem,
    Schedule,
    Solution,
    Stage,
    TravelTimes,
    Visit,
)
from nextleg.routing.search.schedule import evaluate

__all__ = [
    "Costs",
    "Pause",
    "Problem",
    "Schedule",
    "Solution",
    "Stage",
    "TravelTimes",
    "Visit",
    "evaluate",
    "insert_missing",
    "search",
]
