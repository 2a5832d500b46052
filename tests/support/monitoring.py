"""The dashboards' queries and the alert rules."""

import json
import math

import httpx
import yaml

from tests.support.compose import ROOT

DASHBOARDS = {
    path.stem: json.loads(path.read_text())
    for path in sorted(ROOT.glob("deploy/grafana/dashboards/*.json"))
}
PANELS = [panel for dashboard in DASHBOARDS.values() for panel in dashboard["panels"]]
QUERIES = [target for panel in PANELS for target in panel["targets"]]
RULES = [
    rule
    for group in yaml.safe_load((ROOT / "deploy/prometheus/alerts.yml").read_text())["groups"]
    for rule in group["rules"]
]
_HTTP = httpx.Client(trust_env=False, timeout=30, headers={"Connection": "close"})


def ask(address, query):
    """The labels and value of each series that Prometheus has a number for."""
    params = {"query": query.replace("$__rate_interval", "5m")}
    answer = _HTTP.get(f"http://{address}/api/v1/query", params=params)
    assert answer.is_success, answer.text
    series = [(row["metric"], float(row["value"][1])) for row in answer.json()["data"]["result"]]
    return [(labels, value) for labels, value in series if math.isfinite(value)]
