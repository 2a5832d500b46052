"""The times and the cost of a given order."""

import math
from collections.abc import Sequence

import numpy as np

from nextleg.errors import InputError
from nextleg.routing.search.model import Model, build_model, goal_of
from nextleg.routing.search.problem import Problem, Schedule, Stage
from nextleg.routing.search.tour import new_tour, timetable


def evaluate(problem: Problem, order: Sequence[int]) -> Schedule:
    """Drive these visits in this order, with each break on its best leg."""
    check_order(problem, order)
    return schedule_of(problem, build_model(problem), order)


def check_order(problem: Problem, order: Sequence[int]) -> None:
    if len(set(order).intersection(range(len(problem.visits)))) < len(order):
        raise InputError("an order must name visits of the problem, each at most once")


def schedule_of(problem: Problem, model: Model, order: Sequence[int]) -> Schedule:
    legs = np.zeros((len(order) + 1, 4))
    rests = np.full((model.pauses, 2), -1.0)
    cost = timetable(model, goal_of(problem), new_tour(model, order), legs, rests)
    if cost == math.inf:
        return Schedule(cost, math.inf, math.inf, (), ())
    legs[:, :2] += problem.start_s
    return Schedule(
        cost=cost,
        drive_s=float(legs[:, 2].sum()),
        finish_s=float(legs[-1, 0]),
        legs=tuple(map(Stage._make, legs.tolist())),
        rests=tuple((int(leg), at_s + problem.start_s) for leg, at_s in rests.tolist() if leg >= 0),
    )
