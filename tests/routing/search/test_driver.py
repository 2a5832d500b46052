import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from nextleg.errors import InputError
from nextleg.routing.search import (
    Costs,
    Pause,
    Problem,
    TravelTimes,
    Visit,
    evaluate,
    insert_missing,
    search,
)

CAREFUL = Costs(driving=1, duration=0.3, late_stop_s=1800, late_rate=2)
NOON_S = 1_410_782_400.0


def on_a_road(visits, **changes):
    """Place n is n minutes from the depot."""
    apart_s = 60.0 * abs(np.arange(50)[:, None] - np.arange(50))
    travel = TravelTimes(np.zeros(1), apart_s[None])
    return replace(Problem(travel, 0, 0, 0.0, tuple(visits), costs=CAREFUL), **changes)


def in_a_town(seed, count):
    random = np.random.default_rng(seed)
    points = random.uniform(0, 1500, (count + 1, 2))
    apart_s = np.linalg.norm(points[:, None] - points, axis=2)
    durations_s = apart_s * random.uniform(1, 1.2, (8, count + 1, count + 1))
    opens_s = NOON_S + random.uniform(0, 500 * count, count)
    visits = [
        Visit(place, 300, ((at_s, at_s + 1800),), spread_s=200)
        for place, at_s in enumerate(opens_s, start=1)
    ]
    visits[2] = replace(visits[2], after=1)
    travel = TravelTimes(NOON_S + 900 * np.arange(8), durations_s)
    return Problem(travel, 0, 0 if seed % 2 else None, NOON_S, tuple(visits), costs=CAREFUL)


@pytest.mark.parametrize("seed", range(12))
def test_a_small_live_tour_costs_what_the_best_order_does(seed):
    problem = replace(in_a_town(seed, 6), fixed_count=seed % 3)
    fixed = tuple(range(problem.fixed_count))
    orders = itertools.permutations(range(len(fixed), 6))
    solution = search(problem)
    assert solution.exact
    assert solution.order[: len(fixed)] == fixed
    least = min(evaluate(problem, fixed + order).cost for order in orders)
    assert solution.schedule.cost == pytest.approx(least)


@pytest.mark.parametrize("seed", range(6))
def test_a_long_tour_keeps_its_fixed_stops_and_improves_on_the_present_order(seed):
    pauses = (Pause(((NOON_S + 7200, NOON_S + 9000),), 1800),) * (seed % 2)
    problem = replace(in_a_town(seed, 30), fixed_count=2, pauses=pauses)
    present = insert_missing(problem, [])
    solution = search(problem, start_order=present, iterations=500)
    assert solution.order[:2] == (0, 1)
    assert sorted(solution.order) == list(range(30))
    assert solution.schedule == evaluate(problem, solution.order)
    assert solution.schedule.cost < evaluate(problem, present).cost
    assert search(problem, start_order=solution.order, iterations=0).order == solution.order


def test_a_stop_that_cannot_be_on_time_is_served_when_live_and_left_out_otherwise():
    problem = on_a_road([Visit(5), Visit(10, windows=((0, 60),))])
    assert search(problem).unassigned == {}
    assert list(search(replace(problem, costs=None)).unassigned) == [1]


def test_an_uncertain_arrival_is_given_a_margin():
    def first_stop(spread_s):
        visits = [Visit(5, 600), Visit(10, windows=((0, 1260),), spread_s=spread_s)]
        return search(on_a_road(visits, end_place=None)).order[0]

    assert (first_stop(0), first_stop(200)) == (0, 1)


def test_arriving_as_the_window_closes_is_an_even_chance_of_being_late():
    visits = [Visit(10, windows=((0, 600),), spread_s=100)]
    problem = on_a_road(visits, costs=Costs(driving=0, late_stop_s=1000))
    assert evaluate(problem, [0]).cost == pytest.approx(500)


def test_a_break_is_taken_while_the_truck_would_wait_anyway():
    visits = [Visit(1), Visit(2, windows=((2000, 2100),)), Visit(3)]
    schedule = evaluate(on_a_road(visits, pauses=(Pause(((0, 2100),), 1800),)), [0, 1, 2])
    assert schedule.finish_s == 2000 + 60 + 180
    assert sum(leg.pause_s for leg in schedule.legs[:2]) == 1800


def test_a_live_tour_that_ends_before_a_break_falls_due_does_not_take_it():
    schedule = evaluate(on_a_road([Visit(1)], pauses=(Pause(((5000, 6000),), 1800),)), [0])
    assert (schedule.rests, schedule.finish_s) == ((), 120)


def test_a_full_truck_unloads_before_it_picks_up():
    visits = [Visit(1, load_change=(4,)), Visit(9, load_change=(-10,))]
    problem = on_a_road(visits, capacity=(10,), load=(10,), end_place=None)
    assert search(problem).order == (1, 0)
    assert evaluate(problem, [0, 1]).cost == math.inf


def test_an_overloaded_truck_still_makes_its_deliveries():
    visits = [Visit(1, load_change=(-2,)), Visit(2, load_change=(-11,)), Visit(3, load_change=(9,))]
    assert search(on_a_road(visits, capacity=(10,), load=(13,))).unassigned == {}


@pytest.mark.parametrize("count", [4, 20])
def test_nothing_is_picked_up_that_cannot_be_delivered(count):
    problem = in_a_town(1, count)
    problem.travel.durations_s[:, :, 3] = math.inf
    solution = search(problem, iterations=200)
    assert set(solution.unassigned) == {1, 2}
    assert "no road" in solution.unassigned[2]


def test_a_fixed_stop_that_cannot_be_reached_does_not_hold_up_the_others():
    problem = replace(in_a_town(1, 5), fixed_count=1)
    problem.travel.durations_s[:, :, 1] = math.inf
    assert sorted(search(problem).order) == [1, 2, 3, 4]


def test_a_new_stop_is_inserted_without_reordering_the_others():
    problem = on_a_road([Visit(30), Visit(10), Visit(20), Visit(31)], end_place=None)
    order = insert_missing(problem, [0, 1, 2])
    assert order.index(3) <= 1
    assert [visit for visit in order if visit != 3] == [0, 1, 2]


def test_indices_are_checked_before_a_kernel_sees_them():
    with pytest.raises(InputError, match="place 50"):
        on_a_road([Visit(50)])
    with pytest.raises(InputError, match="does not exist"):
        on_a_road([Visit(1, after=4)])
    with pytest.raises(InputError, match="at most once"):
        evaluate(on_a_road([Visit(1)]), [0, 0])
