"""`nextleg experiment`: run one of the report's tables again."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from nextleg_services.cli.progress import task_progress
from nextleg_services.cli.results import check_destination, print_grid
from nextleg_services.cli.terminal import compilation_notice, output

_WIDE = 110


def experiment(
    number: Annotated[
        int,
        typer.Argument(
            metavar="N",
            help="The table: 1 no noise, 2 stationary noise, 3 β, 4 MLV, 5 MN, 6 varying traffic.",
        ),
    ],
    trials: Annotated[int, typer.Option(help="How often each row's traffic is drawn.")] = 25,
    seed: Annotated[int, typer.Option(help="The same seed gives the same results.")] = 0,
    noise: Annotated[
        Literal["walk", "white"],
        typer.Option(help="Disturbances add up (equation 1), or are drawn afresh at each step."),
    ] = "walk",
    beta_as: Annotated[
        Literal["variance", "std"],
        typer.Option(help="Read the printed β as min² (equation 71), or as minutes."),
    ] = "variance",
    report: Annotated[Path | None, typer.Option(help="Write an HTML page with plots.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """Run a table of the 2004 partial-routing report, and show its figures beside ours."""
    from nextleg.simulation.experiments import summary
    from nextleg.simulation.experiments.experiment import Design, run_experiment
    from nextleg.simulation.experiments.tables import report_table

    table, design = report_table(number), Design(trials, seed, noise, beta_as)
    if report:
        check_destination(report)
    with compilation_notice(), task_progress() as show:
        done = run_experiment(table, design, partial(show, f"Running Table {number}"))
    if report:
        from nextleg.simulation.experiments.page import write_experiment_page

        write_experiment_page(report, done)
    if as_json:
        print(json.dumps(list(summary.json_rows(done)), indent=2))
    else:
        print_grid(summary.cost_grid(done, narrow=output.width < _WIDE))
        output.print(summary.describe(done), *summary.findings(done), sep="\n")
