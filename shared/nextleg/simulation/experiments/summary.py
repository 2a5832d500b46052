"""An experiment as a table of text, as sentences, and as rows of JSON."""

import math
from collections.abc import Iterator
from dataclasses import asdict

from nextleg.routing.settings import Policy
from nextleg.simulation.experiments.experiment import Experiment, Result
from nextleg.simulation.summary import Grid

_NOISES = {"walk": "a random walk (equation 1)", "white": "drawn afresh at each step"}
_BETAS = {"variance": "a variance in min² (equation 71)", "std": "a standard deviation in minutes"}


def describe(experiment: Experiment) -> str:
    table, design, _ = experiment
    network = "On a stand-in for the report's lost network"
    if table.is_deterministic:
        return f"{network}, with no noise."
    trials = "1 trial" if design.trials == 1 else f"{design.trials:,} trials"
    return (
        f"{network}: {trials} from seed {design.seed}, with the same draws for every policy. "
        f"Noise is {_NOISES[design.noise]}, and β is {_BETAS[design.beta_as]}."
    )


def cost_grid(experiment: Experiment) -> Grid:
    table, _, results = experiment
    title = f"Table {table.number}. {table.title}"
    if table.is_deterministic:
        return _route_grid(title, results[0])
    rival = "best other" if len(table.policies) > 2 else table.policies[0]
    rows = []
    for result in results:
        label = " / ".join(f"{value:g}" for value in result.row.label)
        ours = (result.cost_min(policy).text() for policy in table.policies)
        rows.append((label, *ours, result.live_minus_min(result.best_rival).text("+.1f")))
        rows.append(("  report", *(_printed(result, policy) for policy in table.policies), ""))
    header = " / ".join(table.label_header), *table.policies, f"live − {rival}"
    note = "Mean minutes ± the 95% interval. A * marks a gap that chance does not explain."
    return Grid(title, header, rows, note)


def findings(experiment: Experiment) -> Iterator[str]:
    table, _, results = experiment
    verdicts = [r.agrees(policy) for r in results for policy in table.policies]
    judged = [verdict for verdict in verdicts if verdict is not None]
    if not judged:
        yield "One trial is too few to compare with the report."
        return
    yield f"We agree with {sum(judged)} of the report's {len(judged)} figures."
    if table.is_deterministic:
        return
    if len(results[0].row.printed_costs) > 1:
        same = sum(result.best_rival == _printed_best(result) for result in results)
        yield f"The report's cheapest policy is ours too in {same} of {len(results)} rows."
    kept_up = sum(result.live_keeps_up for result in results)
    yield f"Within the interval, no policy beats live in {kept_up} of {len(results)} rows."


def json_rows(experiment: Experiment) -> Iterator[dict[str, object]]:
    table, design, results = experiment
    for result in results:
        for policy in table.policies:
            row, cost = result.row, result.cost_min(policy)
            theirs, gap = row.printed_costs.get(policy), result.live_minus_min(policy)
            conditions = row.conditions
            is_stationary = conditions.mu_percent is None
            yield {
                "table": table.number,
                "policy": policy,
                "cost_min": _rounded(cost.mean),
                "cost_low_min": _rounded(cost.low),
                "cost_high_min": _rounded(cost.high),
                "std_min": _rounded(cost.std),
                "printed_cost_min": theirs.mean if theirs else None,
                "printed_std_min": theirs.std if theirs else None,
                "agrees": result.agrees(policy),
                "live_minus_min": _rounded(gap.mean),
                "live_minus_margin_min": _rounded(gap.margin),
                "route": result.usual_route(policy),
                "cov_percent": conditions.sigma_percent + conditions.q_percent
                if is_stationary
                else None,
                **asdict(conditions),
                "beta": row.beta,
                "mlv": row.mlv,
                "mn": row.mn,
                **asdict(design),
                "trials": cost.samples,
            }


def _route_grid(title: str, result: Result) -> Grid:
    rows: list[tuple[str, ...]] = []
    for policy in result.routes:
        rows.append((policy, result.cost_min(policy).text(), _spelt(result.usual_route(policy))))
        if route := result.row.printed_routes.get(policy):
            rows.append(("  report", _printed(result, policy), _spelt(route)))
    return Grid(title, ("policy", "minutes", "route"), rows)


def _printed(result: Result, policy: Policy) -> str:
    if (theirs := result.row.printed_costs.get(policy)) is None:
        return ""
    return f"{'* ' if result.agrees(policy) is False else ''}{theirs.mean:.1f}"


def _printed_best(result: Result) -> Policy:
    return min(result.row.printed_costs, key=lambda policy: result.row.printed_costs[policy].mean)


def _spelt(route: tuple[int, ...]) -> str:
    return " ".join(map(str, route))


def _rounded(minutes: float) -> float | None:
    return round(minutes, 4) if math.isfinite(minutes) else None
