"""`nextleg demo`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from nextleg.errors import InputError


def demo(
    site: Annotated[
        Path | None,
        Argument(help="Replay this site's live readings.", show_default="a generated city"),
    ] = None,
    trucks: Annotated[int, Option(min=1, max=1000, help="How many trucks drive.")] = 8,
    seconds: Annotated[float, Option(min=0, help="About how long their day should last.")] = 25,
    kafka: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Run four processes on this broker.")
    ] = None,
    port: Annotated[
        int | None, Option(min=1, max=65535, help="For the map.", show_default="a free one")
    ] = None,
    stay: Annotated[bool, Option("--stay", help="Keep the services running afterwards.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Watch simulated trucks drive through a day, routed by the real services."""
    import asyncio
    import json
    import signal
    import tempfile
    from contextlib import suppress

    from nextleg_services.cli.terminal import messages, output
    from nextleg_services.demo import display, scenario
    from nextleg_services.demo.day import Day
    from nextleg_services.demo.deployment import Deployment

    if kafka:
        _require_broker(kafka)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="nextleg-demo-") as scratch:
        folder = Path(scratch)
        given = (
            scenario.recorded(site, trucks) if site else scenario.generated(folder / "city", trucks)
        )
        (messages if as_json else output).print(given.description, soft_wrap=True)
        messages.print("Starting the services.", style="dim")
        with Deployment(
            given.site, folder, kafka=kafka, port=port, settings={"clock": "feeds"}
        ) as services:
            messages.print(
                f"The dispatcher's map is at {services.url('dispatcher')}/", soft_wrap=True
            )
            day = Day(given, services)
            with display.watching(day, messages) as show:
                asyncio.run(day.run(seconds, show))
            if as_json:
                print(json.dumps(display.summary(day)), flush=True)
            else:
                output.print("", display.summary_table(day))
            if stay:
                messages.print(f"Still running at {services.url('dispatcher')}/ until Ctrl-C.")
                with suppress(KeyboardInterrupt):
                    signal.pause()
    if day.tally.stops_served < day.tally.stops_planned:
        messages.print("Some stops were not served.")
        raise Exit(1)


def _require_broker(brokers: str) -> None:
    """The services would wait for it for ever, as they should in production."""
    import socket

    host, _, port = brokers.split(",")[0].rpartition(":")
    if not (host and port.isdecimal() and int(port) < 65536):
        raise InputError(f"--kafka {brokers}: give HOST:PORT")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=5).close()
    except OSError as error:
        raise InputError(f"--kafka {brokers}: no broker answers ({error})") from None
