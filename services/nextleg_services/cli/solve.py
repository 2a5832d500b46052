"""`nextleg solve`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from nextleg.errors import InputError
from nextleg_services.cli.terminal import compilation_notice


def solve(
    file: Annotated[
        Path, typer.Argument(help="A problem in VROOM's JSON, or - for standard input.")
    ],
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="How long to search: 1, unless --iterations is given."
        ),
    ] = None,
    iterations: Annotated[
        int | None, typer.Option(help="Stop after so many, so that a run can be repeated.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For the search's random choices.")] = 0,
) -> None:
    """Solve a routing problem in VROOM's JSON format, and print the answer in that format."""
    import nextleg

    piped = str(file) == "-"
    name = "standard input" if piped else str(file)
    problem = _parse(sys.stdin.buffer.read() if piped else file.read_bytes(), name)
    try:
        with compilation_notice():
            answer = nextleg.solve(problem, time_limit, iterations=iterations, seed=seed)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    print(json.dumps(answer))


def _parse(text: bytes, name: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = f"{name}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg.lower()}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid JSON: {error}") from None
