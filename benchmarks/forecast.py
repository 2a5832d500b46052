"""The forecast's error on recorded traffic, and the speed of fitting and filtering."""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from filterpy.kalman import KalmanFilter

from benchmarks.common import data_folder, print_table
from nextleg.forecast.belief import Belief
from nextleg.forecast.days import STEP_S, reading_steps
from nextleg.forecast.filter import Filters
from nextleg.forecast.fit import fit
from nextleg.forecast.model import Model, load_model, save_model
from nextleg.forecast.predictor import forecast, predict
from nextleg.network.graph import Network
from nextleg.network.readings import Readings
from nextleg.network.site import Site, load_site, write_site

CITIES = ("aarhus", "los-angeles")
STEPS_AHEAD = np.array([1, 3, 6, 12])
SIZES = (1, 10)
_MAXRSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10


def main() -> None:
    _in_new_process(int)  # Starts the fork server before this process has grown.
    sites = {city: load_site(data_folder() / city) for city in CITIES}
    print_table(
        "Arc RMSE in seconds over every live reading, by minutes ahead",
        ["city", "forecast", *(str(steps * STEP_S // 60) for steps in STEPS_AHEAD)],
        [row for city, site in sites.items() for row in _accuracy(city, site)],
    )
    fitting, filtering = [], []
    for copies in SIZES:
        with TemporaryDirectory() as scratch:
            folder = Path(scratch)
            rows = _in_new_process(_write_copies, sites["aarhus"].folder, folder, copies)
            seconds, megabytes = _in_new_process(_fit_site, folder)
            fitting.append(
                [f"Aarhus × {copies}", f"{rows:,}", f"{seconds:.1f}", f"{megabytes:,.0f}"]
            )
            model = load_model(folder / "model.npz", load_site(folder).network)
            filtering += _filter_rates(model, _copies(sites["aarhus"], copies))
    print_table("Reading and fitting a history", ["site", "rows", "CPU s", "peak MB"], fitting)
    print_table(
        "Filter updates a second of CPU",
        ["arcs", "readings a call", "nextleg", "filterpy", "ratio"],
        filtering,
    )


def _accuracy(city: str, site: Site) -> list[list[str]]:
    history, live = site.history(), site.live()
    fading, report = fit(site.network, history), fit(site.network, history, "report")
    contenders = {
        "profile": _rmse_s(fading, live, lambda _: Belief.prior()),
        "the report's random walk": _rmse_s(report, live, Filters.belief),
        "nextleg": _rmse_s(fading, live, Filters.belief),
    }
    return [[city, name, *(f"{each:.1f}" for each in rmse)] for name, rmse in contenders.items()]


def _rmse_s(model: Model, live: Readings, belief: Callable[[Filters], Belief]) -> np.ndarray:
    steps = reading_steps(live.time_s)

    def in_step(step: int) -> Readings:
        return live[slice(*steps.searchsorted([step, step + 1]))]

    filters, squares = Filters.new(model), np.zeros(len(STEPS_AHEAD))
    for step in range(steps[0] - STEPS_AHEAD.max(), steps[-1]):
        filters.absorb(in_step(step))
        believed = forecast(model, belief(filters), (step + 1) * STEP_S)
        for index, target in enumerate(step + STEPS_AHEAD):
            seen = in_step(target)
            mean_s, _ = predict(believed, seen.arc, target * STEP_S)
            squares[index] += ((seen.travel_time_s - mean_s) ** 2).sum()
    return np.sqrt(squares / len(live))


def _in_new_process(function, *arguments):
    """A child of the fork server starts small, so its peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def _write_copies(source: Path, folder: Path, copies: int) -> int:
    """A site of several cities side by side, with the history file as uncleaned as it came."""
    write_site(folder, _side_by_side(load_site(source).network, copies))
    history = pq.read_table(source / "history.parquet")
    place, ids = history.column_names.index("arc_id"), history["arc_id"]
    with pq.ParquetWriter(folder / "history.parquet", history.schema) as writer:
        for copy in range(copies):
            suffix, between = (pa.scalar(text, ids.type) for text in (str(copy), "/"))
            renamed = pc.binary_join_element_wise(ids, suffix, between)
            writer.write_table(history.set_column(place, "arc_id", renamed))
    return copies * len(history)


def _side_by_side(network: Network, copies: int) -> Network:
    def named(ids: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(f"{each}/{copy}" for copy in range(copies) for each in ids)

    def shifted(values: np.ndarray, by: float) -> np.ndarray:
        return np.concatenate([values + copy * by for copy in range(copies)])

    return Network(
        network.timezone,
        named(network.node_ids),
        shifted(network.lat, 0),
        shifted(network.lon, 1),
        named(network.arc_ids),
        shifted(network.from_node, network.node_count),
        shifted(network.to_node, network.node_count),
        shifted(network.length_m, 0),
        shifted(network.free_flow_s, 0),
    )


def _fit_site(folder: Path) -> tuple[float, float]:
    started_s = time.process_time()
    site = load_site(folder)
    save_model(fit(site.network, site.history()), folder / "model.npz")
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _MAXRSS_PER_MB
    return time.process_time() - started_s, peak_mb


def _copies(site: Site, copies: int) -> Readings:
    live, arcs = site.live(), site.network.arc_count
    parts = [replace(live, arc=live.arc + copy * arcs) for copy in range(copies)]
    return Readings.join(parts).in_time_order()


def _filter_rates(model: Model, live: Readings) -> list[list[str]]:
    peer_rate, rows = _filterpy_rate(live.travel_time_s[:20_000].tolist()), []
    for batch in (5_000, 100_000):
        rate = max(_rate(model, live, batch) for _ in range(3))
        counts = (model.arc_count, batch, rate, peer_rate, rate / peer_rate)
        rows.append([f"{count:,.0f}" for count in counts])
    return rows


def _rate(model: Model, live: Readings, batch: int) -> float:
    filters, started_s = Filters.new(model), time.process_time()
    for start in range(0, len(live), batch):
        filters.absorb(live[start : start + batch])
    filters.belief()
    return len(live) / (time.process_time() - started_s)


def _filterpy_rate(times_s: list[float]) -> float:
    """A bare predict and update of one number, which is less than nextleg does."""
    peer, started_s = KalmanFilter(dim_x=1, dim_z=1), time.process_time()
    peer.H[:] = 1
    for time_s in times_s:
        peer.predict()
        peer.update(time_s)
    return len(times_s) / (time.process_time() - started_s)


if __name__ == "__main__":
    main()
