"""The deployment files and the docs name only what the product has, and all of it."""

import re
from pathlib import Path

from prometheus_client import generate_latest

from consumers.monitoring.metrics import Metrics
from consumers.settings import Settings

ROOT = Path(__file__).parents[1]
ALERTS = (ROOT / "deploy/prometheus/alerts.yaml").read_text()


def test_every_variable_in_a_deployment_file_is_a_setting():
    text = "".join(path.read_text() for path in (ROOT / "deploy").rglob("*") if path.is_file())
    named = {name.lower() for name in re.findall(r"METERROUTE_(\w+)", text)}
    assert {"kafka", "redis"} < named <= Settings.model_fields.keys()


def test_alerts_watch_metrics_that_exist_and_the_manual_says_what_to_do():
    declared = re.findall(r"# TYPE (meterroute_\w+)", generate_latest(Metrics().registry).decode())
    watched = {name.removesuffix("_bucket") for name in re.findall(r"meterroute_\w+", ALERTS)}
    assert {"meterroute_ready"} < watched <= set(declared)
    manual = (ROOT / "docs/operations.md").read_text()
    assert [name for name in re.findall(r"alert: (\w+)", ALERTS) if name not in manual] == []
