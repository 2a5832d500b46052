"""How long a new user waits: for help, for the first compilation, and for each start after it."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from benchmarks.common import print_table
from nextleg_services.demo import scenario
from nextleg_services.demo.deployment import Deployment


def seconds_for_help() -> float:
    began_s = time.monotonic()
    subprocess.run(
        [Path(sys.executable).with_name("nextleg"), "--help"], capture_output=True, check=True
    )
    return time.monotonic() - began_s


def seconds_until_ready(site: Path, folder: Path) -> float:
    began_s = time.monotonic()
    with Deployment(site, folder):
        return time.monotonic() - began_s


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        site = scenario.generated(folder / "city", trucks=1).site
        with patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder / "cache")):
            first_s, later_s = (
                seconds_until_ready(site, folder / run) for run in ("first", "later")
            )
    rows = [
        (
            "`nextleg --help`, median of 9",
            f"{statistics.median(seconds_for_help() for _ in range(9)):.2f}",
        ),
        ("`nextleg up` until ready: compiling and fitting", f"{first_s:.1f}"),
        ("the same, compiled", f"{later_s:.1f}"),
    ]
    print_table("Starting", ("", "seconds"), rows)


if __name__ == "__main__":
    main()
