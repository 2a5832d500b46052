from dataclasses import replace

import numpy as np
import pytest

from nextleg.routing.search import Pause, Problem, TravelTimes, Visit
from nextleg.routing.sharing import Call, Consignment, cheapest_insertion, share

# Place n is n minutes along one road.
ROAD = TravelTimes(np.zeros(1), 60.0 * abs(np.arange(100)[:, None] - np.arange(100))[None])


def shared(trucks, consignments, **more):
    return share(trucks, consignments, iterations=200, **more)


either_method = pytest.mark.parametrize("method", [shared, cheapest_insertion])


def truck(depot, *visits, **changes):
    return replace(Problem(ROAD, depot, depot, 0.0, visits), **changes)


def parcel(place, size=1, **more):
    return Consignment((Visit(place, loaded_at_start=(size,), load_change=(-size,), **more),))


def taken(sharing):
    return [sorted({call.consignment for call in route} - {None}) for route in sharing.routes]


@either_method
def test_an_order_goes_to_the_truck_where_it_costs_least(method):
    sharing = method([truck(0), truck(90)], [parcel(5), parcel(80), parcel(9)])
    assert taken(sharing) == [[0, 2], [1]]


@either_method
def test_stops_already_on_a_truck_stay_there_and_a_fixed_one_stays_first(method):
    trucks = [truck(0, Visit(88), Visit(89), fixed_count=1), truck(90, Visit(1))]
    first, second = method(trucks, [parcel(2), parcel(50), parcel(87)]).routes
    assert first[0] == Call(None, 0)
    assert Call(None, 1) in first
    assert Call(None, 0) in second


@either_method
def test_what_no_truck_has_room_for_comes_back_with_that_reason(method):
    trucks = [
        truck(0, Visit(3, load_change=(-4,)), capacity=(5,), load=(4,)),
        truck(0, capacity=(3,)),
    ]
    sharing = method(trucks, [parcel(1, 3), parcel(2, 3), parcel(4, 9)])
    assert sum(map(len, taken(sharing))) == 1
    assert "exceeds" in sharing.unassigned.pop(2)
    assert ["no capacity is left" in reason for reason in sharing.unassigned.values()] == [True]


@either_method
def test_a_pickup_and_its_delivery_go_in_that_order_on_a_truck_that_may_take_them(method):
    pair = (Visit(9, load_change=(2,)), Visit(3, load_change=(-2,)))
    trucks = [truck(0, capacity=(2,)), truck(50, capacity=(2,))]
    sharing = method(trucks, [Consignment(pair, trucks=frozenset({1}))])
    assert sharing.routes == ((), (Call(0, 0), Call(0, 1)))


@either_method
def test_a_truck_that_is_late_already_takes_orders_that_make_it_no_later(method):
    late = truck(0, Visit(10, windows=((0, 60),)))
    sharing = method([late], [parcel(5, service_s=600)])
    assert sharing.routes == ((Call(None, 0), Call(0, 0)),)


@either_method
def test_a_break_can_put_an_order_out_of_a_trucks_reach(method):
    resting = truck(0, pauses=(Pause(((0, 60),), 1800),))
    assert taken(method([resting, truck(30)], [parcel(5, windows=((0, 1600),))])) == [[], [0]]


@either_method
def test_a_working_day_spreads_orders_among_trucks_with_no_other_limit(method):
    trucks, orders = [truck(0), truck(0)], [parcel(n, service_s=3600) for n in range(1, 11)]
    assert sorted(map(len, taken(method(trucks, orders)))) == [0, 10]
    assert sorted(map(len, taken(method(trucks, orders, working_day_s=20_400)))) == [5, 5]


def test_sharing_mends_what_insertion_one_by_one_gets_wrong():
    trucks = [truck(0, capacity=(10,)), truck(0, capacity=(10,))]
    orders = [parcel(40, 4), parcel(30, 4), parcel(20, 6), parcel(10, 6)]
    assert cheapest_insertion(trucks, orders).unassigned
    assert not shared(trucks, orders).unassigned


@either_method
def test_with_no_trucks_every_order_comes_back(method):
    assert "no truck" in method([], [parcel(1)]).unassigned[0]
