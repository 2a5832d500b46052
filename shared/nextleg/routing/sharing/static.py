"""A workload as PyVRP sees it: whole numbers, and one typical matrix."""

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyvrp
from pyvrp import Activity, ActivityType
from pyvrp.exceptions import PenaltyBoundWarning

from nextleg.arrays import Floats
from nextleg.routing.search import evaluate
from nextleg.routing.search.budget import WORK_PER_ITERATION, Budget
from nextleg.routing.search.model import NOWHERE, OVERTIME_RATE
from nextleg.routing.search.sketch import FAR_S
from nextleg.routing.sharing.workload import Workload

_NEVER = 1 << 40
_LEG_UNITS = 1000
"""Times and loads are scaled by powers of ten until a usual one is at least this many units."""
_START_UP_S = 0.003
_START_UP_S_PER_PAIR = 4e-7
"""PyVRP cannot be interrupted while it sets up, so it starts only if there is time for that."""

warnings.filterwarnings("ignore", category=PenaltyBoundWarning)


def improved_routes(
    workload: Workload, budget: Budget, until: float, seed: int
) -> dict[int, list[int]]:
    """Each usable truck's route after PyVRP's search, or nothing if that found none."""
    start_up_s = _START_UP_S + _START_UP_S_PER_PAIR * len(workload.convoy.nodes) ** 2
    if until * budget.time_left_s() < start_up_s or not any(workload.usable):
        return {}
    view = _View(workload)
    if not view.meanings:
        return {}
    best = pyvrp.solve(
        view.data,
        _Stop(budget, until),
        seed=seed % (1 << 32),
        collect_stats=False,
        initial_solution=view.solution(workload.routes()),
    ).best
    return view.routes(best)


class _Stop:
    """Stops while there is still time for the longest iteration so far."""

    def __init__(self, budget: Budget, until: float) -> None:
        self._budget, self._until = budget, until
        self._used: float | None = None
        self._longest = 0.0

    def __call__(self, best_cost: int) -> bool:
        self._budget.spend(WORK_PER_ITERATION)
        used = self._budget.used()
        self._longest = max(self._longest, used - (self._used or used))
        self._used = used
        return used + self._longest >= self._until


class _View:
    """Locations are the convoy's rows. A truck starts where its fixed stops end."""

    def __init__(self, workload: Workload) -> None:
        self.workload, convoy = workload, workload.convoy
        self.trucks = [truck for truck, usable in enumerate(workload.usable) if usable]
        self.fixed = {
            truck: workload.own[truck][: workload.trucks[truck].fixed_count]
            for truck in self.trucks
        }
        legs_s = convoy.typical_s[:: 1 + len(convoy.typical_s) // 50]
        legs_s = legs_s[(legs_s > 0) & (legs_s < FAR_S)]
        self.per_s = _scale(legs_s)
        self.meanings: dict[tuple[ActivityType, int], int] = {}
        """The visit that each of PyVRP's activities stands for."""
        self._set_loads()

        self.clients: list[pyvrp.Client] = []
        self.groups: list[pyvrp.ClientGroup] = []
        self.shipments: list[pyvrp.Shipment] = []
        # When all fit, all are required. Otherwise each is worth more than any detour.
        self.prize = self._units(20 * float(np.median(legs_s)) if len(legs_s) else 1.0)
        hopeless = workload.hopeless()
        all_fit = hopeless.issuperset(workload.waiting())
        self.optional_from = len(workload.visits) if all_fit else workload.heads[0]
        self._add_visits(hopeless)

        units: Any = np.minimum(np.ceil(convoy.typical_s * self.per_s - 1e-6), _NEVER).astype(
            np.int64
        )
        depots = [pyvrp.Depot(row) for truck in self.trucks for row in self._ends(truck)]
        locations = [pyvrp.Location(0, 0)] * len(units)
        vehicles = [self._vehicle(number, truck) for number, truck in enumerate(self.trucks)]
        self.data = pyvrp.ProblemData(
            locations, self.clients, depots, vehicles, [units], [units], self.groups, self.shipments
        )

    def solution(self, routes: list[list[int]]) -> pyvrp.Solution:
        activities = {visit: Activity(*key) for key, visit in self.meanings.items()}
        rest = [routes[truck][len(self.fixed[truck]) :] for truck in self.trucks]
        made = [
            pyvrp.Route(self.data, [activities[visit] for visit in route], number)
            for number, route in enumerate(rest)
            if route
        ]
        return pyvrp.Solution(self.data, made)

    def routes(self, solution: pyvrp.Solution) -> dict[int, list[int]]:
        routes = {truck: list(fixed) for truck, fixed in self.fixed.items()}
        for route in solution.routes():
            visits = [self.meanings[call.type, call.idx] for call in route if not call.is_depot()]
            routes[self.trucks[route.vehicle_type()]] += visits
        return routes

    def _set_loads(self) -> None:
        """Each distinct set of permitted trucks is one more kind of load, which only they carry."""
        workload = self.workload
        _, at_start, change = workload.convoy.model(0).loads
        self.unloaded = np.maximum(at_start, -change)[:-2]
        self.loaded = self.unloaded + change[:-2]
        sizes = np.maximum(self.unloaded, self.loaded)
        self.per_load = np.array([_scale(column[column > 0]) for column in sizes.T])
        kinds = {row.tobytes(): row for row in workload.allowed if not row.all()}
        self.permits = np.array(list(kinds.values()), dtype=np.bool_).reshape(-1, len(workload.own))

    def _add_visits(self, hopeless: set[int]) -> None:
        workload, nodes = self.workload, self.workload.convoy.nodes
        done = {visit for fixed in self.fixed.values() for visit in fixed}
        for truck, usable in enumerate(workload.usable):
            done.update(() if usable else workload.own[truck])
        for visit, pickup in enumerate(nodes["pickup"][: len(workload.visits)].tolist()):
            if visit in done or nodes["delivery"][visit] != NOWHERE:
                continue
            if visit in hopeless or pickup in hopeless:
                continue
            if pickup == NOWHERE or pickup in done:
                self._add_client(visit)
            else:
                self._add_shipment(pickup, visit)

    def _add_client(self, visit: int) -> None:
        """A visit with several windows is a group of clients, of which one is served."""
        source, origin_s = self.workload.visits[visit], self.workload.convoy.origin_s
        windows = source.windows or ((-math.inf, math.inf),)
        required, several = visit < self.optional_from, len(windows) > 1
        first = len(self.clients)
        for opens_s, closes_s in windows:
            self.meanings[ActivityType.CLIENT, len(self.clients)] = visit
            client = pyvrp.Client(
                visit,
                self._load(self.unloaded[visit], self._permit(visit)),
                self._load(self.loaded[visit], [0] * len(self.permits)),
                self._units(source.service_s + source.setup_s),
                self._units(opens_s - origin_s),
                self._units(closes_s - origin_s),
                prize=0 if required else self.prize * (1 + source.priority),
                required=required and not several,
                group=len(self.groups) if several else None,
            )
            self.clients.append(client)
        if several:
            self.groups.append(pyvrp.ClientGroup(list(range(first, len(self.clients))), required))

    def _add_shipment(self, pickup: int, delivery: int) -> None:
        self.meanings[ActivityType.PICKUP, len(self.shipments)] = pickup
        self.meanings[ActivityType.DELIVERY, len(self.shipments)] = delivery
        required = pickup < self.optional_from
        shipment = pyvrp.Shipment(
            pickup,
            delivery,
            *self._timing(pickup),
            *self._timing(delivery),
            amount=self._load(self.loaded[pickup], self._permit(pickup)),
            prize=0 if required else 2 * self.prize * (1 + self.workload.visits[pickup].priority),
            required=required,
        )
        self.shipments.append(shipment)

    def _vehicle(self, number: int, truck: int) -> pyvrp.VehicleType:
        workload, fixed = self.workload, self.fixed[truck]
        problem, model = workload.trucks[truck], workload.convoy.model(truck)
        start_s = problem.start_s
        if fixed:
            legs = evaluate(problem, range(len(problem.visits))).legs
            start_s = legs[len(fixed) - 1].service_start_s + workload.visits[fixed[-1]].service_s
        resting_s = sum(pause.duration_s for pause in problem.pauses)
        start = self._units(start_s - workload.convoy.origin_s)
        end = self._units(problem.shift_end_s - resting_s - workload.convoy.origin_s)
        # PyVRP takes what its clients unload to be loaded on top of what is aboard already.
        _, at_start, change = model.loads
        free = model.loads.room - (at_start + change)[fixed].sum(axis=0)
        rest = [visit for visit in workload.own[truck][len(fixed) :] if self._is_client(visit)]
        free += (self.unloaded[rest] - at_start[rest]).sum(axis=0)
        return pyvrp.VehicleType(
            capacity=self._load(free, self.permits[:, truck] * _NEVER),
            start_depot=2 * number,
            end_depot=2 * number + 1,
            tw_early=start,
            tw_late=max(start, end),
            start_late=start,
            shift_duration=self._units(workload.working_day_s),
            max_overtime=_NEVER,
            unit_overtime_cost=OVERTIME_RATE if workload.working_day_s < math.inf else 0,
        )

    def _is_client(self, visit: int) -> bool:
        pickup = self.workload.visits[visit].after
        return pickup is None or any(pickup in fixed for fixed in self.fixed.values())

    def _ends(self, truck: int) -> tuple[int, int]:
        start = self.workload.convoy.start_rows[truck]
        return (self.fixed[truck] or [start])[-1], start + 1

    def _timing(self, visit: int) -> tuple[int, int, int]:
        node = self.workload.convoy.nodes[visit]
        stay_s = node["service_s"] + node["setup_s"]
        return self._units(node["opens_s"]), self._units(node["closes_s"]), self._units(stay_s)

    def _permit(self, visit: int) -> list[int]:
        needed = (self.permits == self.workload.allowed[visit]).all(axis=1)
        return [_LEG_UNITS * bool(need) for need in needed]

    def _load(self, amount: Floats, permits: Iterable[int]) -> list[int]:
        scaled = [round(min(max(units, 0), _NEVER)) for units in (amount * self.per_load).tolist()]
        return [*scaled, *map(int, permits)]

    def _units(self, seconds: float) -> int:
        return round(min(max(seconds * self.per_s, 0), _NEVER))


def _scale(values: Floats) -> float:
    usual = float(np.median(values)) if len(values) else 1.0
    return 10.0 ** math.ceil(math.log10(_LEG_UNITS / usual))
