"""VROOM problems, and their rules written out plainly to check the solver against."""

import itertools
import math

import numpy as np
import pytest

ANY_TIME = [[0, math.inf]]


def random_problem(seed, jobs=4, shipments=1, vehicles=1, breaks=True):
    random = np.random.default_rng(seed)
    size = jobs + 2 * shipments + 1
    horizon = 60 * size // vehicles + 140

    def between(low, high):
        return int(random.integers(low, high + 1))

    def task(number):
        made = {"id": number, "location_index": between(0, size - 1), "service": between(0, 15)}
        if between(0, 3) == 0:
            made["setup"] = between(1, 9)
        if between(0, 2):
            opens = sorted(random.choice(horizon // 70, between(1, 2), replace=False) * 70)
            made["time_windows"] = [[int(at), int(at) + between(10, 69)] for at in opens]
        return made

    def vehicle(number):
        ends = [("start_index", "end_index"), ("start_index",), ("end_index",)][between(0, 4) % 3]
        made = {"id": number, "capacity": [between(4, 4 + 2 * size // vehicles), 99]}
        made |= {name: between(0, size - 1) for name in ends}
        made |= {"time_window": [between(0, 20), horizon], "skills": [1] * between(0, 1)}
        opens = [horizon // 4, horizon // 2][: between(0, 2) * breaks]
        made["breaks"] = [
            {"id": at, "service": 20, "time_windows": [[at, at + between(0, 60)]]} for at in opens
        ]
        return made

    # Steps of up to 30 in 100 seconds keep every arc first in, first out.
    departures = [0, 100, 250, 400][: between(1, 4)]
    durations = random.integers(5, 40, (size, size)) + random.integers(0, 30, (4, size, size))
    return {
        "vehicles": [vehicle(number) for number in range(vehicles)],
        "jobs": [
            task(number)
            | {"delivery": [between(0, 4), 1], "pickup": [between(0, 3), 0]}
            | {"priority": int(between(0, 7) == 0), "skills": [1] * (between(0, 9) == 0)}
            for number in range(jobs)
        ],
        "shipments": [
            {"pickup": task(number), "delivery": task(number), "amount": [between(1, 4), 1]}
            for number in range(shipments)
        ],
        "matrices": {"car": {"departures": departures, "durations": durations[: len(departures)]}},
    }


def tasks_of(problem):
    """(type, id) to the task, with its order's skills and priority and its effect on the load."""
    nothing = np.zeros(len(problem["vehicles"][0].get("capacity", [])))
    tasks = {}
    for job in problem.get("jobs", []):
        aboard = nothing + job.get("delivery", 0)
        tasks["job", job["id"]] = job | {"aboard": aboard, "change": job.get("pickup", 0) - aboard}
    for shipment in problem.get("shipments", []):
        pickup, amount = ("pickup", shipment["pickup"]["id"]), nothing + shipment.get("amount", 0)
        delivery = ("delivery", shipment["delivery"]["id"])
        shared = shipment | {"aboard": nothing}
        tasks[pickup] = shared | shipment["pickup"] | {"change": amount, "before": delivery}
        tasks[delivery] = shared | shipment["delivery"] | {"change": -amount}
    return tasks


def travel(problem, here, there, time):
    if here is None or there is None or here == there:
        return 0
    matrices = problem["matrices"]["car"]
    durations = np.asarray(matrices["durations"])[..., here, there]
    return float(np.interp(time, matrices.get("departures", [0]), np.atleast_1d(durations)))


def admitted(task, time):
    windows = task.get("time_windows", ANY_TIME)
    return next((max(time, opens) for opens, closes in windows if time <= closes + 1e-6), math.inf)


def is_allowed(vehicle, tasks, order):
    load = sum(tasks[key]["aboard"] for key in order)
    loads = itertools.accumulate((tasks[key]["change"] for key in order), initial=load)
    owed = [(at, tasks[key]["before"]) for at, key in enumerate(order) if key[0] == "pickup"]
    return (
        all(np.all(load <= np.array(vehicle.get("capacity", []))) for load in loads)
        and all(delivery in order[at:] for at, delivery in owed)
        and len(owed) == sum(key[0] == "delivery" for key in order)
        and all(
            set(tasks[key].get("skills", [])) <= set(vehicle.get("skills", [])) for key in order
        )
    )


def drive(problem, vehicle, stops, break_legs):
    """The arrivals, the last being home, and the driving. None if anything is late."""
    time, shift_end = vehicle.get("time_window", ANY_TIME[0])
    here, arrivals, driven = vehicle.get("start_index"), [], 0
    for leg, stop in enumerate([*stops, {"location_index": vehicle.get("end_index")}]):
        there, run = stop["location_index"], 0
        left = travel(problem, here, there, time)
        for rest, on_leg in zip(vehicle.get("breaks", []), break_legs, strict=True):
            if on_leg == leg:
                start = admitted(rest, time)
                part = min(left, start - time)
                run, time = run + part, start + rest.get("service", 0)
                left = left - part if run else travel(problem, here, there, time)
        arrivals.append(time + left)
        time = admitted(stop, time + left) + stop.get("service", 0)
        time += stop.get("setup", 0) * (here != there)
        here, driven = there, driven + run + left
        if not time <= min(shift_end, 1e300) + 1e-6:
            return None
    return arrivals, driven


def brute_force(problem):
    """The best (priority, tasks served, finish) for the one vehicle."""
    (vehicle,), tasks = problem["vehicles"], tasks_of(problem)
    best = (0, 0, 0)
    for count in range(len(tasks), 0, -1):
        for order in itertools.permutations(tasks, count):
            stops = [tasks[key] for key in order]
            worth = (sum(stop.get("priority", 0) for stop in stops), count)
            if worth < best[:2] or not is_allowed(vehicle, tasks, order):
                continue
            rests = len(vehicle.get("breaks", []))
            for legs in itertools.combinations_with_replacement(range(count + 1), rests):
                if driven := drive(problem, vehicle, stops, legs):
                    best = max(best, (*worth, -driven[0][-1]))
    return best[0], best[1], -best[2]


def check_answer(problem, answer):
    """Every task is on one route or unassigned, and every route is legal and timed right."""
    tasks = tasks_of(problem)
    vehicles = {vehicle["id"]: vehicle for vehicle in problem["vehicles"]}
    seen = [(task["type"], task["id"]) for task in answer["unassigned"] if task["reason"]]
    for route in answer["routes"]:
        vehicle, order, break_legs, arrivals = vehicles.pop(route["vehicle"]), [], [], []
        for step in route["steps"][1:]:
            if step["type"] == "break":
                break_legs.append(len(order))
            else:
                arrivals.append(step["arrival"])
                order.append((step["type"], step.get("id")))
        assert order.pop() == ("end", None)
        assert is_allowed(vehicle, tasks, order)
        expected, driven = drive(problem, vehicle, [tasks[key] for key in order], break_legs)
        assert arrivals == pytest.approx(expected)
        assert route["duration"] == pytest.approx(driven)
        spent = sum(route[name] for name in ("duration", "setup", "service", "waiting_time"))
        assert route["steps"][0]["arrival"] + spent == pytest.approx(arrivals[-1])
        seen += order
    assert sorted(seen) == sorted(tasks)
    assert answer["summary"]["unassigned"] == len(answer["unassigned"])
