import os

import pytest
from typer.testing import CliRunner

from nextleg.errors import InputError
from nextleg.forecast.model import load_model
from nextleg.network.site import load_site, write_site
from nextleg.simulation.city import generate_city
from nextleg_services.cli import app
from tests.support.sites import write_street


def fit(*arguments):
    return CliRunner().invoke(app, ["fit", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.parametrize(("kind", "says"), [("fading", "calibrated on"), ("report", "never fade")])
def test_fit_writes_a_model_and_leaves_the_site_alone(tmp_path, kind, says):
    city, site, out = generate_city(blocks=3), tmp_path / "site", tmp_path / "city.model"
    write_site(site, city.network, city.history)
    before = sorted(site.iterdir())

    result = fit(site, "--out", out, "--kind", kind)

    assert f"{len(city.history):,} readings" in result.stdout
    assert says in result.stdout
    assert load_model(out, load_site(site).network).kind == kind
    assert sorted(site.iterdir()) == before


def test_a_site_with_no_history_gets_a_model_and_is_told_that_bands_are_wide(tmp_path):
    result = fit(write_street(tmp_path / "site"), "--out", tmp_path / "model.npz")
    assert "no history" in result.stdout
    assert "wide" in result.stdout
    assert (tmp_path / "model.npz").exists()


def test_bad_history_is_named_and_the_old_model_stays(tmp_path):
    history = "time,arc_id,travel_time_s\n2025-03-11T08:00,ab,-4\n"
    site, out = write_street(tmp_path / "site", history_csv=history), tmp_path / "model.npz"
    out.write_text("old")
    with pytest.raises(InputError, match=r"history\.csv, row 2"):
        fit(site, "--out", out)
    assert out.read_text() == "old"


@pytest.mark.parametrize("out", ["site", "missing/model.npz", "site/arcs.csv"])
def test_a_wrong_place_for_the_model_is_refused(tmp_path, out):
    site = write_street(tmp_path / "site")
    with pytest.raises(InputError, match=out):
        fit(site, "--out", tmp_path / out)
    assert load_site(site).network.arc_count == 4


def test_a_folder_that_may_not_be_written_is_refused_before_the_work(tmp_path, monkeypatch):
    if os.geteuid() == 0:  # Root may write anywhere, so go by what the owner may do.
        monkeypatch.setattr(os, "access", lambda path, _: os.stat(path).st_mode & 0o200)  # noqa: PTH116
    (tmp_path / "locked").mkdir(mode=0o555)
    with pytest.raises(InputError, match="may not be written"):
        fit(tmp_path / "no site", "--out", tmp_path / "locked" / "model.npz")
