"""Backups and new maps, as docs/operations.md describes them, on `nextleg up`."""

import os
import re
import shutil
import subprocess
from contextlib import asynccontextmanager

import httpx
import pytest

from nextleg.network.site import load_site, write_site
from nextleg.simulation.city import generate_city
from nextleg_services.demo.deployment import Deployment
from tests.support.compose import ROOT
from tests.support.fleet import Fleet

PAGE = (ROOT / "docs/operations.md").read_text()
BACK_UP, RESTORE = re.findall(r"^.*tar .*\$STATE.*$", PAGE, re.M)
FAR_CORNER = 24


@asynccontextmanager
async def up(site, folder):
    with Deployment(site, folder, settings={"clock": "feeds", "prefix": "nextleg"}) as deployment:
        async with httpx.AsyncClient(base_url=deployment.url("up"), trust_env=False) as http:
            yield Fleet(load_site(site).network, http, http)


def shell(command, folder):
    variables = os.environ | {"STATE": str(folder / "state")}
    subprocess.run(command, shell=True, cwd=folder, env=variables, check=True)


def remove_node(site, node_id):
    for file in site.glob("*.csv"):
        lines = file.read_text().splitlines(keepends=True)
        file.write_text("".join(line for line in lines if not re.search(rf"\b{node_id}\b", line)))


@pytest.mark.timeout(400)
async def test_a_backup_brings_the_fleet_back_and_it_carries_on_over_a_new_map(tmp_path):
    site, old, new = tmp_path / "site", tmp_path / "old", tmp_path / "new"
    write_site(site, generate_city(blocks=4, block_m=200, history_days=1).network)
    async with up(site, old) as fleet:
        await fleet.add_truck("t")
        await fleet.post(fleet.order("near", 6, "t"), fleet.order("far", FAR_CORNER, "t"))
        before = await fleet.route_of("t", "near", "far")
        gone = fleet.network.node_ids[FAR_CORNER]

    shell(BACK_UP, old)
    new.mkdir()
    shutil.move(old / "backup.tgz", new)
    shutil.rmtree(old)
    shell(RESTORE, new)
    remove_node(site, gone)

    async with up(site, new) as fleet:
        assert await fleet.route("t") == before
        await fleet.halt_at("t", 6)
        await fleet.halt_at("t", 12)
        await fleet.state("near", status="done")
        after = await fleet.route_of("t", "far")
        assert after["version"] > before["version"]
        assert after["stops"][0]["arcs"][-1].endswith(("-n19", "-n23"))  # The corner's neighbours.
