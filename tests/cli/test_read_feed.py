import pytest
from typer.testing import CliRunner

from nextleg.network.site import load_site
from nextleg_services.cli import app
from tests.support.sites import write_street

SAVED = """status,avgMeasuredTime,TIMESTAMP,vehicleCount,REPORT_ID
OK,74,2024-08-01T06:00:00,5,ab
OK,80,2024-08-01T07:50:00,5,ab
OK,80,2024-08-01T07:55:00,0,ab
OK,80,1978-01-01T00:00:00,5,ab
"""


@pytest.fixture
def run(tmp_path):
    def run(*options):
        arguments = ["read-feed", tmp_path, "aarhus", tmp_path / "saved.csv", *options]
        result = CliRunner().invoke(app, map(str, arguments), catch_exceptions=False)
        return " ".join(result.stdout.split())

    write_street(tmp_path, saved_csv=SAVED)
    return run


def test_rows_are_counted_by_reason_and_nothing_is_written(run, tmp_path):
    before = sorted(tmp_path.iterdir())
    assert "4 rows 2 taken 1 set aside: no measurement 1 set aside: stale" in run()
    assert "1 taken 2 set aside: stale" in run("--at", "2024-08-01T08:00Z")
    assert sorted(tmp_path.iterdir()) == before


def test_a_saved_feed_becomes_history_once(run, tmp_path):
    assert "2 readings added" in run("--append-to", tmp_path / "history.parquet")
    assert "0 readings added" in run("--append-to", tmp_path / "history.parquet")
    assert load_site(tmp_path).history().travel_time_s.tolist() == [74, 80]
