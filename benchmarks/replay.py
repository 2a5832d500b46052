"""Every policy on both recorded cities, with and without time windows."""

import time

from benchmarks.common import data_folder, print_table
from nextleg.network.site import load_site
from nextleg.network.tours import read_tours
from nextleg.simulation.replay import POLICIES, Replay
from nextleg.simulation.scores import score
from nextleg.simulation.summary import policy_grid

CITIES = ("aarhus", "los-angeles")
POLICIES_BY_FILE = {"tours.csv": POLICIES, "tours-windows.csv": ("static", "live", "hindsight")}


def main() -> None:
    for city in CITIES:
        site = load_site(data_folder() / city)
        replay = Replay(site.network, site.history(), site.live())
        for file, policies in POLICIES_BY_FILE.items():
            tours = read_tours(site.folder / file, site.network)
            scores, took_s = [], []
            for policy in policies:
                replay.run(tours[:1], policy)
                began_s = time.perf_counter()
                scores.append(score(policy, replay.run(tours, policy)))
                took_s.append(time.perf_counter() - began_s)
            grid = policy_grid(scores)
            rows = [(*row, f"{s:.1f}") for row, s in zip(grid.rows, took_s, strict=True)]
            print_table(f"Replay of {city}/{file}: {grid.title}", (*grid.header, "replay, s"), rows)


if __name__ == "__main__":
    main()
