"""The demo in a terminal: the fleet as it drives, and a summary at the end."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from nextleg.instants import to_datetime
from nextleg_services.demo.day import Day
from nextleg_services.demo.truck import SimulatedTruck

_MOST_ROWS = 12
_LINE_EVERY_S = 900


@contextmanager
def watching(day: Day, console: Console) -> Iterator[Callable[[], None]]:
    """Gives what to call at each tick. A terminal gets a live table, and a log gets lines."""
    shown_changes, next_line_s = 0, day.now_s

    def show() -> None:
        nonlocal shown_changes, next_line_s
        for change in day.tally.changes[shown_changes:]:
            console.print(change, soft_wrap=True)
        shown_changes = len(day.tally.changes)
        if console.is_terminal:
            live.update(Group(Text(f"\n{_headline(day)}", "bold"), _fleet_table(day)))
        elif day.now_s >= next_line_s:
            console.print(_headline(day), soft_wrap=True)
            next_line_s += _LINE_EVERY_S

    with Live(console=console, transient=True) as live:
        yield show


def summary(day: Day) -> dict[str, float]:
    trucks, tally = day.trucks.values(), asdict(day.tally)
    changes = tally.pop("changes")
    return {
        "trucks": len(trucks),
        **tally,
        "stops_late": sum(truck.late_count for truck in trucks),
        "stop_orders_changed": len(changes),
        "minutes_driven_per_truck": round(sum(t.driven_s for t in trucks) / 60 / len(trucks), 1),
    }


def summary_table(day: Day) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column()
    table.add_column(justify="right")
    for name, value in summary(day).items():
        table.add_row(name.replace("_", " ").capitalize(), f"{value:,}")
    return table


def _headline(day: Day) -> str:
    trucks, tally = day.trucks.values(), day.tally
    return (
        f"{to_datetime(day.now_s, day.scenario.network.timezone):%H:%M} "
        f"{sum(not truck.is_home for truck in trucks)} trucks out, "
        f"{sum(len(truck.arrivals) for truck in trucks)} of {tally.stops_planned} stops reached, "
        f"{tally.routes_pushed} routes pushed"
    )


def _fleet_table(day: Day) -> Table:
    table = Table("Truck", "Doing", "ETA", "90% band", "Stops ahead", "Version", box=None)
    table.caption, table.caption_justify = "  ● firm  ○ provisional", "left"
    for truck in sorted(day.trucks.values(), key=lambda truck: truck.is_home)[:_MOST_ROWS]:
        stop = truck.next_stop
        table.add_row(
            Text(truck.id),
            Text(_doing(truck)),
            Text(f"{stop.eta:%H:%M}{' late' * stop.late}" if stop else ""),
            f"{stop.eta_low:%H:%M}–{stop.eta_high:%H:%M}" if stop else "",
            "".join("●" if stop.firm else "○" for stop in truck.route.stops),
            str(truck.route.version),
        )
    return table


def _doing(truck: SimulatedTruck) -> str:
    if truck.halted_at:
        return f"serving {truck.halted_at.order_id}"
    if truck.next_stop:
        return f"driving to {truck.next_stop.order_id}"
    return "home" if truck.is_home else "driving home"
