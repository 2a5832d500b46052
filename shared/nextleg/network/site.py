"""A site: the folder that holds a road network and the traffic seen on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from nextleg.arrays import Floats32, Ints
from nextleg.errors import InputError
from nextleg.files import atomic_folder
from nextleg.network.closures import Closure
from nextleg.network.graph import Network
from nextleg.network.readings import Readings, Source
from nextleg.network.road_files import SETTINGS_FILE, find_table, read_network, write_network
from nextleg.tables.reader import Table, read_table
from nextleg.tables.writer import write_table

_SOURCE_NAMES = [source.name.lower() for source in Source]
_LARGEST = float(np.finfo(np.float32).max)


@dataclass(frozen=True, eq=False)
class Site:
    folder: Path
    network: Network

    def history(self) -> Readings:
        """The readings to fit a model on, in time order."""
        return self._readings("history")

    def live(self) -> Readings:
        """The readings to replay, in time order."""
        return self._readings("live")

    def closures(self) -> tuple[Closure, ...]:
        path = find_table(self.folder, "closures")
        return read_closures(path, self.network, self.retired_arcs()) if path else ()

    def retired_arcs(self) -> list[str]:
        """The ids of arcs that an earlier map had. Rows that name them are skipped."""
        path = find_table(self.folder, "retired_arcs")
        return read_table(path, required=("arc_id",)).text("arc_id") if path else []

    def _readings(self, stem: str) -> Readings:
        path = find_table(self.folder, stem)
        return read_readings(path, self.network, self.retired_arcs()) if path else Readings.of()


def load_site(folder: Path) -> Site:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; `nextleg import-osm` makes a site")
    if not (folder / SETTINGS_FILE).exists():
        raise InputError(f"{folder}: not a site, since it has no {SETTINGS_FILE}")
    return Site(folder, read_network(folder))


def write_site(
    folder: Path, network: Network, history: Readings | None = None, live: Readings | None = None
) -> None:
    with atomic_folder(folder) as scratch:
        write_network(scratch, network)
        for stem, readings in (("history", history), ("live", live)):
            if readings is not None:
                write_readings(scratch / f"{stem}.parquet", network, readings)


def replace_roads(site: Site, network: Network) -> int:
    """Give a site a new map, and leave its other files valid. Returns how many arcs are gone."""
    gone = site.network.arc_index.keys() - network.arc_index.keys()
    retired = gone | (set(site.retired_arcs()) - network.arc_index.keys())
    network = replace(
        network,
        holiday_country=site.network.holiday_country,
        holiday_subdivision=site.network.holiday_subdivision,
        holiday_dates=site.network.holiday_dates,
    )
    with atomic_folder(site.folder) as scratch:
        write_network(scratch, network)
        write_table(scratch / "retired_arcs.csv", {"arc_id": sorted(retired)})
    return len(gone)


def read_readings(path: Path, network: Network, retired: Sequence[str] = ()) -> Readings:
    """The file's real readings, in time order. A row that is doubled stays doubled."""
    table = read_table(
        path,
        required=("time", "arc_id", "travel_time_s"),
        optional=("samples", "source"),
        timezone=network.timezone,
    )

    def amounts(column: str) -> Floats32:
        return table.numbers(column, default=np.nan, minimum=0, maximum=_LARGEST).astype(np.float32)

    sources = {name: number for number, name in enumerate(_SOURCE_NAMES)}
    rows = Readings.of(
        # Both passes through an hour that clocks repeat have the same place in a day's profile.
        time_s=table.instants("time", default=np.nan, repeated_hour="first"),
        arc=_arcs(table, network, retired),
        travel_time_s=amounts("travel_time_s"),
        samples=amounts("samples"),
        source=table.lookup("source", sources, ", ".join(sources), default=Source.FEED),
    )
    real = (rows.travel_time_s > 0) & (rows.samples != 0) & ~np.isnan(rows.time_s)
    kept = np.flatnonzero(real & (rows.arc < network.arc_count))
    return rows[kept[np.argsort(rows.time_s[kept], kind="stable")]]


def write_readings(path: Path, network: Network, readings: Readings) -> None:
    """Write Parquet if the name ends so, else CSV."""
    time_us = np.round(readings.time_s * 1e6).astype(np.int64)
    columns = {
        "time": pa.array(time_us, pa.timestamp("us", "UTC")),
        "arc_id": pa.array(network.arc_ids).take(readings.arc),
        "travel_time_s": readings.travel_time_s,
        "samples": readings.samples,
        "source": pa.array(_SOURCE_NAMES).take(readings.source),
    }
    write_table(path, columns)


def read_closures(path: Path, network: Network, retired: Sequence[str] = ()) -> tuple[Closure, ...]:
    table = read_table(path, required=("arc_id", "start", "end"), timezone=network.timezone)
    arcs = _arcs(table, network, retired)
    start_s, end_s = table.window("start", "end")
    closures = map(Closure, arcs.tolist(), start_s.tolist(), end_s.tolist())
    return tuple(closure for closure in closures if closure.arc < network.arc_count)


def _arcs(table: Table, network: Network, retired: Sequence[str]) -> Ints:
    """A retired arc gets the number just past the last arc's."""
    index = dict.fromkeys(retired, network.arc_count) | network.arc_index
    return table.lookup("arc_id", index, "arcs.csv")
