"""Prometheus's and Grafana's files."""

import shutil
import subprocess

import pytest
import yaml

from tests.support.compose import ROOT
from tests.support.monitoring import DASHBOARDS, PANELS, RULES

FOLDER = ROOT / "deploy/prometheus"


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
@pytest.mark.parametrize("command", ["check config prometheus.yml", "test rules alerts_test.yml"])
def test_promtool_is_content(command):
    subprocess.run(["promtool", *command.split()], cwd=FOLDER, check=True, timeout=120)


def test_every_alert_is_seen_to_fire_in_a_rule_test():
    tests = yaml.safe_load((FOLDER / "alerts_test.yml").read_text())["tests"]
    cases = [case for test in tests for case in test["alert_rule_test"]]
    fired = {case["alertname"] for case in cases if "exp_alerts" in case}
    assert fired == {rule["alert"] for rule in RULES}


def test_every_panel_reads_the_provisioned_data_source():
    file = ROOT / "deploy/grafana/provisioning/datasources/prometheus.yml"
    [source] = yaml.safe_load(file.read_text())["datasources"]
    assert {panel["datasource"]["uid"] for panel in PANELS} == {source["uid"]}


@pytest.mark.parametrize("name", DASHBOARDS)
def test_no_panel_covers_another(name):
    cells = [
        (box["x"] + across, box["y"] + down)
        for box in (panel["gridPos"] for panel in DASHBOARDS[name]["panels"])
        for across in range(box["w"])
        for down in range(box["h"])
    ]
    assert len(set(cells)) == len(cells)
    assert max(x for x, _ in cells) == 23
