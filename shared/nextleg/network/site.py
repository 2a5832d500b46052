"""A site: the folder that holds a road network and the traffic seen on it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from nextleg.arrays import Floats32
from nextleg.errors import InputError
from nextleg.files import atomic_folder
from nextleg.network.closures import Closure
from nextleg.network.graph import Network
from nextleg.network.readings import Readings, Source
from nextleg.network.road_files import SETTINGS_FILE, find_table, read_network, write_network
from nextleg.tables.reader import read_table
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
        return read_closures(path, self.network) if path else ()

    def _readings(self, stem: str) -> Readings:
        path = find_table(self.folder, stem)
        return read_readings(path, self.network) if path else Readings.of()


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


def read_readings(path: Path, network: Network) -> Readings:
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
        arc=table.lookup("arc_id", network.arc_index, "arcs.csv"),
        travel_time_s=amounts("travel_time_s"),
        samples=amounts("samples"),
        source=table.lookup("source", sources, ", ".join(sources), default=Source.FEED),
    )
    real = (rows.travel_time_s > 0) & (rows.samples != 0) & ~np.isnan(rows.time_s)
    return rows[real].in_time_order()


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


def read_closures(path: Path, network: Network) -> tuple[Closure, ...]:
    table = read_table(path, required=("arc_id", "start", "end"), timezone=network.timezone)
    arcs = table.lookup("arc_id", network.arc_index, "arcs.csv")
    start_s, end_s = table.window("start", "end")
    return tuple(map(Closure, arcs.tolist(), start_s.tolist(), end_s.tolist()))
