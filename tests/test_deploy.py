"""The deployment files and the docs name only what the product has, and all of it."""

import re
from pathlib import Path
from typing import get_args

from prometheus_client import generate_latest

from consumers.day.remarks import Remark
from consumers.monitoring.metrics import Metrics
from consumers.settings import Settings
from schemas.messages import AlertKind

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
    manual = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("operations.md", "board.md"))
    assert [name for name in re.findall(r"alert: (\w+)", ALERTS) if name not in manual] == []


def test_alerts_watch_kinds_that_exist():
    for metric, kinds in (("alerts", AlertKind), ("irregular_events_total", Remark)):
        watched = set(re.findall(rf'meterroute_{metric}{{kind="(\w+)"}}', ALERTS))
        assert set() < watched <= set(get_args(kinds))
