"""`nextleg.solve` against PyVRP and VROOM on public instances, and against its own time limit."""

import time
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import pyvrp
import vroom
from pyvrp.stop import MaxRuntime

import nextleg
from benchmarks.common import data_folder, print_table
from benchmarks.solver_instances import Instance, generated_problem, read_instances
from nextleg.arrays import Longs

RUNS = [
    ("tdtsp-adamo", 0.2),
    ("tdtsptw-arigliano", 0.2),
    ("atsp-tsplib", 0.05),
    ("atsp-tsplib", 0.5),
]
PEER_UNITS = 100
"""The peers take whole numbers, so they work in hundredths."""

Solver = Callable[[Instance, float], list[int]]


def by_nextleg(instance: Instance, time_limit_s: float) -> list[int]:
    (route,) = nextleg.solve(instance.problem, time_limit_s)["routes"]
    return [step["id"] for step in route["steps"] if step["type"] == "job"]


def by_pyvrp(instance: Instance, time_limit_s: float) -> list[int]:
    matrix, windows = mean_matrix(instance), peer_windows(instance)
    end = instance.problem["vehicles"][0]["end_index"]
    # Waiting matters only with windows. Without them PyVRP searches better on distance.
    timed = "time_windows" in instance.problem["jobs"][0]
    costs = {"unit_distance_cost": int(not timed), "unit_duration_cost": int(timed)}
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * len(matrix),
        [pyvrp.Client(job, [], [], 0, *(window if timed else ())) for job, window in windows],
        [pyvrp.Depot(0), pyvrp.Depot(end)],
        [pyvrp.VehicleType(end_depot=1, start_late=0, **costs)],
        [matrix],
        [matrix],
    )
    (route,) = pyvrp.solve(data, MaxRuntime(time_limit_s), collect_stats=False).best.routes()
    return [windows[call.idx][0] for call in route if call.is_client()]


def by_vroom(instance: Instance, time_limit_s: float) -> list[int]:
    problem = vroom.Input()
    problem.set_durations_matrix("car", mean_matrix(instance).astype(np.uint32))
    problem.add_vehicle(vroom.Vehicle(0, start=0, end=instance.problem["vehicles"][0]["end_index"]))
    timed = "time_windows" in instance.problem["jobs"][0]
    for job, window in peer_windows(instance):
        problem.add_job(vroom.Job(job, job, time_windows=[window] if timed else []))
    steps = problem.solve(5, nb_threads=1, timeout=timedelta(seconds=time_limit_s)).routes
    return [int(job) for job in steps["id"][steps["type"] == "job"]]


SOLVERS: dict[str, Solver] = {"nextleg": by_nextleg, "PyVRP": by_pyvrp, "VROOM": by_vroom}


def mean_matrix(instance: Instance) -> Longs:
    """Averaged over the hours that the best known tour takes."""
    matrices = instance.problem["matrices"]["car"]
    durations = matrices["durations"]
    if "departures" in matrices:
        durations = durations[matrices["departures"] <= instance.best_known].mean(axis=0)
    matrix: Longs = np.minimum(np.round(durations * PEER_UNITS), 1e7).astype(np.int64)
    np.fill_diagonal(matrix, 0)
    return matrix


def peer_windows(instance: Instance) -> list[tuple[int, tuple[int, int]]]:
    spans = {job["id"]: job.get("time_windows", [(0, 1e7)])[0] for job in instance.problem["jobs"]}
    return [
        (job, (round(opens * PEER_UNITS), round(closes * PEER_UNITS)))
        for job, (opens, closes) in spans.items()
    ]


def compare(family: str, time_limit_s: float) -> list[list[object]]:
    gaps: dict[str, list[float]] = {name: [] for name in SOLVERS}
    times_s: dict[str, list[float]] = {name: [] for name in SOLVERS}
    for instance in read_instances(data_folder() / "benchmarks" / family):
        for name, solver in SOLVERS.items():
            began_s = time.perf_counter()
            order = solver(instance, time_limit_s)
            times_s[name].append(time.perf_counter() - began_s)
            if (finish := instance.finish(order)) is not None:
                gaps[name].append(100 * (finish / instance.best_known - 1))
    return [
        [
            family,
            f"{1000 * time_limit_s:.0f}",
            name,
            f"{len(gaps[name])} of {len(times_s[name])}",
            f"{np.mean(gaps[name]):.3f}%" if gaps[name] else "–",
            f"{max(gaps[name]):.2f}%" if gaps[name] else "–",
            f"{1000 * max(times_s[name]):.0f}",
        ]
        for name in SOLVERS
    ]


def awkward_problems() -> dict[str, dict[str, Any]]:
    return {
        "200 stops, 24 departures": generated_problem(200, 24),
        "200 stops, 96 departures, windows": generated_problem(200, 96, window_s=14_400),
        "200 stops, 8 departures as lists": generated_problem(200, 8, as_lists=True),
        "200 stops, most windows impossible": generated_problem(200, 24, window_s=60),
        "200 stops, 3 breaks": generated_problem(200, 24, window_s=14_400, breaks=3),
        "40 stops, 5,000 departures, not FIFO": generated_problem(40, 5000),
        "200 stops, 10 trucks": generated_problem(200, 24, trucks=10, window_s=14_400),
    }


def timed_solve(problem: dict[str, Any], time_limit_s: float) -> tuple[dict[str, Any], float]:
    began_s = time.perf_counter()
    answer = nextleg.solve(problem, time_limit_s)
    return answer["summary"], time.perf_counter() - began_s


def overruns(limits_s: Sequence[float]) -> list[list[object]]:
    return [
        [name, *(f"{1000 * timed_solve(problem, limit_s)[1]:.0f}" for limit_s in limits_s)]
        for name, problem in awkward_problems().items()
    ]


def fleet_rows(limits_s: Sequence[float]) -> list[list[object]]:
    problem = generated_problem(500, 24, trucks=25, window_s=14_400)
    rows: list[list[object]] = []
    for limit_s in limits_s:
        summary, took_s = timed_solve(problem, limit_s)
        hours = summary["duration"] / 3600
        rows.append([limit_s, f"{took_s:.2f}", summary["unassigned"], f"{hours:.1f}"])
    return rows


def main() -> None:
    nextleg.solve(generated_problem(5, 1), 0)
    print_table(
        "One truck. The gap is to the best known finish, over feasible tours.",
        ["instances", "limit, ms", "solver", "feasible", "mean gap", "worst gap", "slowest, ms"],
        [row for family, limit_s in RUNS for row in compare(family, limit_s)],
    )
    limits_s = (0.02, 0.05, 0.5)
    header = ["generated problem", *(f"limit {1000 * limit_s:.0f}" for limit_s in limits_s)]
    print_table("Milliseconds taken, reading and writing included.", header, overruns(limits_s))
    header = ["limit, s", "taken, s", "unassigned", "hours driven"]
    print_table("500 generated orders among 25 trucks.", header, fleet_rows((0.1, 1, 9)))


if __name__ == "__main__":
    main()
