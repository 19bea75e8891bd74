"""The alerts and the dashboard, checked by Prometheus's own tool against the metrics that the service has."""

import json
import re
import shutil
import subprocess
from pathlib import Path
from typing import get_args

import pytest
import yaml
from prometheus_client.metrics import MetricWrapperBase

from consumers.day.remarks import Remark
from consumers.monitoring.metrics import Metrics, Rewind
from schemas.messages import AlertKind, Reason

ROOT = Path(__file__).parents[2]
PROMETHEUS = ROOT / "deploy/prometheus"
GROUPS = yaml.safe_load((PROMETHEUS / "alerts.yaml").read_text())["groups"]
RULES = {rule["alert"]: rule for group in GROUPS for rule in group["rules"]}
RULE_TESTS = sorted(PROMETHEUS.glob("*_test.yaml"))
CASES = [case for path in RULE_TESTS for case in yaml.safe_load(path.read_text())["tests"]]
PANELS = json.loads((ROOT / "deploy/grafana/meterroute.json").read_text())["panels"]
TARGETS = [target for panel in PANELS for target in panel.get("targets", ())]

METRIC = r"\b(?:meterroute|process)_\w+"
TARGET_LABELS = {"job": "meterroute", "instance": "a"}
VALUES = {
    ("meterroute_alerts", "kind"): AlertKind,
    ("meterroute_irregular_events_total", "kind"): Remark,
    ("meterroute_rewinds_total", "cause"): Rewind,
    ("meterroute_unassigned_tasks", "reason"): Reason,
}


@pytest.fixture(scope="module")
def samples():
    """A scrape in which every metric has a series."""
    metrics = Metrics()
    for metric in vars(metrics).values():
        if isinstance(metric, MetricWrapperBase) and metric._labelnames:
            metric.labels(*metric._labelnames)
    scraped = (sample for family in metrics.registry.collect() for sample in family.samples)
    return [(sample.name, sample.labels | TARGET_LABELS) for sample in scraped]


@pytest.fixture
def promtool():
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed; Debian's package prometheus has it")

    def run(*arguments):
        done = subprocess.run(["promtool", *arguments], capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr

    return run


def labels_in(text):
    """In groupings, matchers, annotations and legends."""
    grouped = ",".join(re.findall(r"\b(?:by|on) \(([^)]*)\)", text))
    named = re.findall(r'(\w+)(?:=|!=|=~)"|\$labels\.(\w+)|\{\{(\w+)\}\}', text)
    return {*re.findall(r"\w+", grouped), *map("".join, named)}


def test_every_metric_label_and_value_that_is_named_exists(samples):
    labels = {name: set(own) for name, own in samples}
    texts = [f"{rule['expr']} {rule['annotations']['summary']}" for rule in RULES.values()]
    texts += [f"{target['expr']} {target['legendFormat']}" for target in TARGETS]
    texts += [series["series"] for case in CASES for series in case["input_series"]]
    for text in texts:
        names = set(re.findall(METRIC, text))
        assert set() < names <= labels.keys(), text
        assert labels_in(text) <= {label for name in names for label in labels[name]}, text
        for (name, label), values in VALUES.items():
            assert set(re.findall(rf'{name}{{[^}}]*\b{label}!?="(\w+)"', text)) <= set(get_args(values)), text


@pytest.mark.parametrize("path", RULE_TESTS, ids=lambda path: path.name)
def test_the_alerts_pass_their_unit_tests(promtool, path):
    promtool("test", "rules", path)


@pytest.mark.parametrize("alert", RULES)
def test_each_alert_is_shown_firing_and_quiet_and_the_manual_says_what_to_do(alert):
    checks = [check for case in CASES for check in case["alert_rule_test"] if check["alertname"] == alert]
    assert {bool(check["exp_alerts"]) for check in checks} == {True, False}
    service, field = ((ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("monitoring.md", "board.md"))
    assert f"| `{alert}` | {RULES[alert]['labels']['severity']} |" in service or f"| `{alert}` |" in field


def test_every_query_of_the_dashboard_runs_and_finds_something(promtool, samples, tmp_path):
    def series(name, labels):
        return name + "{" + ",".join(f'{label}="{value}"' for label, value in labels.items()) + "}"

    def finds_something(target):
        query = target["expr"].replace("$job", "meterroute").replace("$__rate_interval", "5m")
        return {"expr": f"group({query})", "eval_time": "5m", "exp_samples": [{"labels": "{}", "value": 1}]}

    case = {
        "interval": "1m",
        "input_series": [{"series": series(*sample), "values": "1+1x5"} for sample in samples],
        "promql_expr_test": list(map(finds_something, TARGETS)),
    }
    (tmp_path / "dashboard.yaml").write_text(yaml.safe_dump({"tests": [case]}))
    promtool("test", "rules", tmp_path / "dashboard.yaml")


def test_the_dashboard_shows_every_metric_in_panels_that_do_not_overlap(samples):
    def family(name):
        return re.sub("_(total|created|bucket|count|sum)$", "", name)

    shown = {family(name) for target in TARGETS for name in re.findall(METRIC, target["expr"])}
    assert {family(name) for name, _ in samples if name.startswith("meterroute_")} - shown == set()
    places = [panel["gridPos"] for panel in PANELS]
    cells = [(at["x"] + x, at["y"] + y) for at in places for x in range(at["w"]) for y in range(at["h"])]
    assert len(cells) == len(set(cells))
    assert max(x for x, _ in cells) < 24
    assert len({panel["id"] for panel in PANELS}) == len(PANELS)
