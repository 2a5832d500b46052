import pytest
from typer.testing import CliRunner

from nextleg.errors import InputError
from nextleg.network.site import load_site, write_site
from nextleg_services.cli import app
from tests.support.driving import Script, fix, grid


@pytest.fixture
def site(tmp_path):
    write_site(tmp_path / "site", grid(blocks=3))
    return tmp_path / "site"


def write_log(path, fixes):
    rows = [",".join(map(str, each[:4])) for each in fixes]
    path.write_text("\n".join(["vehicle_id,time,lat,lon", *rows]))
    return path


def import_gps(site, *arguments):
    words = ["import-gps", site, *arguments, "--out", site / "history.parquet"]
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def test_logs_become_the_sites_history_without_the_parking(site, tmp_path):
    fast = Script().drive(1200).wait(900).drive(2990).fixes(10)
    slow = [each._replace(vehicle_id="slow") for each in Script().drive(990, 0, 5).fixes(9)]
    dirt = [fix(55, 500, 9000), fix(65, 0)._replace(lat=0, lon=0)]
    log = write_log(tmp_path / "monday.csv", sorted(fast + slow + dirt, key=lambda each: each[1]))
    said = import_gps(site, log, log)
    assert f"monday.csv: {len(fast + slow)} fixes taken, 2 set aside" in said
    assert "1  far in place" in said
    assert "1  no position" in said
    assert "Found 4 travel times on 3 of 48 arcs" in said
    assert load_site(site).history().travel_time_s == pytest.approx([100, 200, 100, 100], 0.01)


def test_logs_add_to_a_history_and_count_once(site, tmp_path):
    east = write_log(tmp_path / "east.csv", Script().drive(2000).fixes(10))
    north = write_log(tmp_path / "north.csv", Script().drive(0, 1000).fixes(10))
    import_gps(site, east)
    assert "history.parquet: 1 added" in import_gps(site, east, north)
    assert len(load_site(site).history()) == 3


def test_logs_from_somewhere_else_write_nothing(site, tmp_path):
    swapped = [each._replace(lat=each.lon, lon=each.lat) for each in Script().drive(2000).fixes(10)]
    with pytest.raises(InputError, match="the right way round"):
        import_gps(site, write_log(tmp_path / "log.csv", swapped))
    assert not (site / "history.parquet").exists()
