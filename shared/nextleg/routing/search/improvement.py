"""The anytime search: short rounds of rebuilding, each polished by annealing."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nextleg.routing.search.annealing import Heat, Tours, anneal
from nextleg.routing.search.budget import SLICE, Budget
from nextleg.routing.search.chance import new_dice
from nextleg.routing.search.insertion import new_bench
from nextleg.routing.search.model import Model, Weights, has_windows
from nextleg.routing.search.rebuilding import rebuild
from nextleg.routing.search.sketch import Sketch
from nextleg.routing.search.tour import new_tour, price


class Cooling(NamedTuple):
    """Temperatures are in short legs."""

    share: float
    hot: float
    cold: float


class Recipe(NamedTuple):
    round_work: int
    """Times the square of the number of visits."""
    rebuilding: Cooling
    annealing: Cooling


# Windows, loads and pairs wall good tours off from each other. Many short rounds of large steps
# find them best. Without walls, small steps are enough, and far more of them fit in the time.
_CONSTRAINED = Recipe(90, Cooling(0.7, 0.9, 0.1), Cooling(0.3, 0.3, 0.03))
_FREE = Recipe(200, Cooling(0.1, 0.5, 0.1), Cooling(0.9, 0.7, 0.1))
_SELECTING = Cooling(1.0, 0.7, 0.1)

_EARLY_FINISH = Weights(driving=0.01, duration=0.99, lateness=3.0, lateness_limit=math.inf)
_LITTLE_DRIVING = Weights(driving=1.0, duration=0.0, lateness=3.0, lateness_limit=math.inf)
_LATENESS_WEIGHTS = (0.1, 1000.0)


class Improvement:
    """Each method runs until the share `until` of the budget is used."""

    def __init__(
        self, model: Model, goal: Weights, sketch: Sketch, budget: Budget, seed: int
    ) -> None:
        self._model, self._goal, self._sketch, self._budget = model, goal, sketch, budget
        self._tours = Tours(new_tour(model), new_tour(model), new_tour(model), new_dice(seed))
        self._bench = new_bench(model, sketch.typical_s)
        self._waiting = np.zeros(model.visits, dtype=np.int64)
        self._reversal_s = np.zeros(model.visits + 2)
        self._guide = goal

    @property
    def best(self) -> tuple[int, ...]:
        return self._tours.best.order

    def start_from(self, feasible: Sequence[int]) -> None:
        self._tours.best.arrange(feasible)
        price(self._model, self._goal, self._tours.best)

    def reorder(self, order: Sequence[int], until: float) -> None:
        """Search among tours of at least these visits. Their order may be late."""
        self._rounds(order, _EARLY_FINISH if self._model.hard else self._goal, until)

    def share_before_last_wait(self) -> float:
        """How much of the best tour could change without changing its finish."""
        steps = self._tours.best.steps[: len(self.best) + 1]
        return float(np.flatnonzero(steps["wait_s"] > 0).max(initial=0) / len(steps))

    def shorten(self, until: float) -> None:
        """Search for less driving among the tours that finish no later than the best."""
        model, nodes, end = self._model, self._model.nodes.copy(), self._model.visits + 1
        nodes["closes_s"][end] = self._tours.best.steps["leave_s"][len(self.best) + 1]
        self._model = model._replace(nodes=nodes)
        self._rounds(self.best, _LITTLE_DRIVING, until)
        self._model = model

    def select(self, until: float) -> None:
        """Search among feasible tours for the one that serves most."""
        self._guide = self._goal
        self._tours.present.arrange(self.best)
        self._cool(self._rebuild, _SELECTING, until - self._budget.used())

    def _rounds(self, order: Sequence[int], guide: Weights, until: float) -> None:
        """Rounds start by turns from the best tour so far and from the given one."""
        model, budget = self._model, self._budget
        if len(order) - model.fixed < 2 or budget.used() >= until:
            return
        recipe = _CONSTRAINED if _is_constrained(model) else _FREE
        work = budget.work_in(until - budget.used())
        rounds = max(1, int(work / max(recipe.round_work * len(order) ** 2, 8 * SLICE)))
        for number in range(rounds):
            if (share := (until - budget.used()) / (rounds - number)) <= 0:
                break
            from_best = (rounds - number) % 2 == 1 and len(self.best) >= len(order)
            self._tours.present.arrange(self.best if from_best else order)
            self._guide = guide
            if len(order) == model.visits:
                self._cool(self._rebuild, recipe.rebuilding, share)
            self._cool(self._anneal, recipe.annealing, share)

    def _rebuild(self, heat: Heat) -> int:
        return rebuild(self._model, self._sketch, self._tours, heat, self._bench, self._waiting)

    def _anneal(self, heat: Heat) -> int:
        return anneal(self._model, self._sketch, self._tours, heat, self._reversal_s)

    def _cool(self, method: Callable[[Heat], int], cooling: Cooling, round_share: float) -> None:
        budget, share = self._budget, cooling.share * round_share
        hot = cooling.hot * self._sketch.scale_s * (self._guide.driving + self._guide.duration)
        began = budget.used()
        while (used := budget.used()) < min(began + share, 1):
            temperature = hot * (cooling.cold / cooling.hot) ** ((used - began) / share)
            budget.spend(method(Heat(self._goal, self._guide, temperature, SLICE)))
            if self._model.hard and self._guide.lateness_limit:
                self._steer_along_feasibility()

    def _steer_along_feasibility(self) -> None:
        """Lateness gets dearer while the tour is late, and cheaper while it is not."""
        steps, position = self._tours.present
        weight = self._guide.lateness * (1.3 if steps[position[-1]]["late"] > 0 else 0.7)
        lowest, highest = _LATENESS_WEIGHTS
        self._guide = self._guide._replace(lateness=min(max(weight, lowest), highest))


def _is_constrained(model: Model) -> bool:
    return model.paired or len(model.loads.room) > 0 or has_windows(model)
