"""`nextleg read-feed`: see what a saved traffic feed gives a site, and keep it as history."""

import math
import time
from collections import Counter
from datetime import tzinfo
from pathlib import Path
from typing import Annotated

import typer

from nextleg.errors import InputError
from nextleg_services.cli.terminal import output


def read_feed(
    site_folder: Annotated[Path, typer.Argument(help="The site.", metavar="SITE")],
    feed: Annotated[str, typer.Argument(help="A TOML file, or aarhus, nyc-dot or datex2.")],
    files: Annotated[list[Path], typer.Argument(help="Saved copies of the feed.")],
    links: Annotated[
        Path | None, typer.Option(help="A file that ties the feed's links to arcs or coordinates.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(help="Read as if polled at this time, when old rows are stale.")
    ] = None,
    append_to: Annotated[
        Path | None, typer.Option(help="Add the readings to this .parquet or .csv file.")
    ] = None,
) -> None:
    """Count the rows of a traffic feed that a site takes, and those it sets aside."""
    from nextleg.feeds.traffic import TrafficFeed, load_feed_config
    from nextleg.files import read_bytes
    from nextleg.network.reading_files import append_readings
    from nextleg.network.readings import Readings
    from nextleg.network.site import load_site

    site, config = load_site(site_folder), load_feed_config(feed)
    now_s = time.time() if at is None else _instant(at, site.network.timezone)
    if at is None:
        config = config.model_copy(update={"stale_after_s": math.inf})
        if append_to and config.columns and not config.columns.time:
            raise InputError(
                f"{feed}: the feed's rows have no time; say when it was saved with --at"
            )
    reader = TrafficFeed(config.model_copy(update={"links": links or config.links}), site.network)
    if reader.config.links:
        _print_counts(reader.config.links, "links", *reader.links.survey())

    parts = []
    for file in files:
        result = reader.parse(read_bytes(file), now_s, str(file))
        _print_counts(file, "rows", result.taken, result.set_aside)
        arcs = {*result.readings.arc.tolist(), *(closure.arc for closure in result.closures)}
        _say(
            f"  giving {len(result.readings):,} readings and {len(result.closures):,} closures "
            f"on {len(arcs):,} of {site.network.arc_count:,} arcs"
        )
        parts.append(result.readings)
    if append_to:
        added = append_readings(append_to, site.network, Readings.join(parts), site.retired_arcs())
        _say(f"{append_to}: {added:,} readings added")


def _instant(text: str, zone: tzinfo) -> float:
    from nextleg.tables.times import parse_datetime, to_instant

    try:
        return to_instant(parse_datetime(text), zone)
    except ValueError as error:
        raise InputError(f"--at {text} {error}") from None


def _print_counts(file: Path, unit: str, taken: int, set_aside: Counter[str]) -> None:
    _say(f"{file}: {taken + set_aside.total():,} {unit}")
    _say(f"{taken:>10,}  taken")
    for reason, count in set_aside.most_common():
        _say(f"{count:>10,}  set aside: {reason}")


def _say(line: str) -> None:
    output.print(line, soft_wrap=True)
