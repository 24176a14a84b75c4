"""The files in deploy/, as far as they can be checked without Docker, Kubernetes or Grafana."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support.data import ROOT, missing

DEPLOY, TOOLS = ROOT / "deploy", Path(sys.executable).parent


def passes(*command):
    result = subprocess.run(command, capture_output=True, text=True, cwd=DEPLOY)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def test_the_prometheus_settings_and_rules(program):
    passes(program("promtool"), "check", "config", "prometheus/prometheus.yml")
    passes(program("promtool"), "test", "rules", "prometheus/rules_test.yml")
    rules = yaml.safe_load((DEPLOY / "prometheus/rules.yml").read_text())
    tests = yaml.safe_load((DEPLOY / "prometheus/rules_test.yml").read_text())["tests"]
    fired = {case["alertname"] for test in tests for case in test["alert_rule_test"] if case.get("exp_alerts")}
    assert fired == {rule["alert"] for group in rules["groups"] for rule in group["rules"] if "alert" in rule}


def test_the_alertmanager_example(program):
    route = program("amtool"), "config", "routes", "test", "--config.file=alertmanager/alertmanager.yml"
    assert passes(*route, "severity=critical", "team=payments").split()[0] == "payments-pager"
    assert passes(*route, "severity=info").split()[0] == "chat"


def test_the_dashboards_are_what_the_code_generates():
    generated = runpy.run_path(str(DEPLOY / "grafana/generate.py"))["dashboards"]()
    assert generated == {path.name: path.read_text() for path in (DEPLOY / "grafana/dashboards").iterdir()}


def test_the_dockerfile_is_clean_and_not_root():
    if not (TOOLS / "hadolint").exists():
        missing("hadolint")
    passes(TOOLS / "hadolint", "--failure-threshold", "warning", "--ignore", "DL3013", "Dockerfile")
    assert "\nUSER 10001\n" in (DEPLOY / "Dockerfile").read_text()


def test_the_compose_stack_fits_its_schema_and_mounts_what_exists():
    passes(TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", "compose/compose.yaml")
    for service in yaml.safe_load((DEPLOY / "compose/compose.yaml").read_text())["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        assert all(
            (DEPLOY / "compose" / each.partition(":")[0]).exists() for each in service["volumes"] if each[0] == "."
        )


def test_the_kubernetes_manifests_fit_their_schemas():
    import kubernetes_validate

    documents = list(yaml.safe_load_all((DEPLOY / "kubernetes/monitor.yaml").read_text()))
    assert len(documents) == 4
    for document in documents:
        kubernetes_validate.validate(document, kubernetes_validate.utils.latest_version(), strict=True)


@pytest.mark.parametrize("where", ["compose", "kubernetes"])
def test_the_deployed_settings_are_valid(cli, tmp_path, monkeypatch, where):
    for name in ("SPRT_MONITOR_TOKEN", "WRITE_TOKEN", "STORE_URL"):
        monkeypatch.setenv(name, "postgresql://host/db")
    monkeypatch.setenv("INSTANCE_NAME", "sprt-monitor-0")
    first = next(yaml.safe_load_all(text := (DEPLOY / where / "monitor.yaml").read_text()))
    (tmp_path / "m.yaml").write_text(first["data"]["monitor.yaml"] if "data" in first else text)
    assert cli("validate", "-c", tmp_path / "m.yaml").code == 0, cli.err


def test_each_pod_has_a_kafka_identity_that_outlives_it():
    settings, pods, *services = yaml.safe_load_all((DEPLOY / "kubernetes/monitor.yaml").read_text())
    identity = yaml.safe_load(settings["data"]["monitor.yaml"])["kafka"]["client"]["group_instance_id"]
    [container] = pods["spec"]["template"]["spec"]["containers"]
    sources = {f"${{{each['name']}}}": each["valueFrom"]["fieldRef"]["fieldPath"] for each in container["env"]}
    assert (pods["kind"], sources[identity]) == ("StatefulSet", "metadata.name")
    headless = [each["metadata"]["name"] for each in services if each["spec"].get("clusterIP") == "None"]
    assert pods["spec"]["serviceName"] in headless


def test_the_systemd_unit(program, tmp_path):
    unit = tmp_path / "sprt-monitor.service"
    unit.write_text((DEPLOY / "systemd" / unit.name).read_text().replace("/opt/sprt-monitor/bin", str(TOOLS)))
    assert unit.name not in passes(program("systemd-analyze"), "verify", unit)


def test_the_analysis_template_reads_what_the_api_answers(instance):
    from tests.support.data import failures, progress

    [metric] = yaml.safe_load((DEPLOY / "kubernetes/analysis-template.yaml").read_text())["spec"]["metrics"]
    monitor = instance(defaults={"mtbf": 1}).start()
    monitor.send([progress(9, "good"), progress(1, "new"), *failures([0] * 6, "bad")])

    def judged(component):
        path = metric["provider"]["web"]["url"].partition(":9466")[2]
        answer = monitor.get(
            path.replace("{{args.component}}", component).replace("{{args.campaign}}", "default")
        ).json()
        condition = f'result == "{answer[metric["provider"]["web"]["jsonPath"].strip("{$.}")]}"'
        return condition == metric["successCondition"], condition == metric["failureCondition"]

    assert [judged(name) for name in ("good", "bad", "new")] == [(True, False), (False, True), (False, False)]


@pytest.mark.slow
def test_the_canary_templates_promote_only_on_a_pass_and_abort_on_a_fail(instance):
    from tests.support.canaries import CANARY, side_by_side

    monitor = instance(defaults=CANARY).start()
    steps = {"good": (9, 0, 9, 30), "bad": (9, 30, 9, 0), "young": (9, 0, 9, 0)}
    monitor.send([event | {"component": name} for name, step in steps.items() for event in side_by_side(step)])

    def outcome(metric, component):
        path = metric["provider"]["web"]["url"].partition(":9466")[2]
        answer = monitor.get(path.replace("{{args.component}}", component).replace("{{args.campaign}}", "new")).json()
        condition = f'result == "{answer[metric["provider"]["web"]["jsonPath"].strip("{$.}")]}"'
        return next((name for name in ("success", "failure") if metric.get(f"{name}Condition") == condition), None)

    templates = yaml.safe_load_all((DEPLOY / "kubernetes/canary-analysis.yaml").read_text())
    found = [[outcome(each["spec"]["metrics"][0], name) for name in (*steps, "unknown")] for each in templates]
    assert found == [["success", "failure", None, None], [None, "failure", None, None]]


def rollout(gate_at, *, knows_success_limit=True):
    """A model of Argo's rules. `gate_at` gives the answer at a second of the analysis, or None for an error."""
    [metric] = yaml.safe_load((DEPLOY / "kubernetes/analysis-template.yaml").read_text())["spec"]["metrics"]
    now, errors, answers = 0, 0, []
    while len(answers) < metric["count"]:
        gate = gate_at(now)
        errors = 0 if gate else errors + 1
        answers += [gate] if gate else []
        if errors > metric.get("consecutiveErrorLimit", 4) or answers.count("fail") > metric["failureLimit"]:
            return "aborted"
        if answers.count("wait") > metric["inconclusiveLimit"]:
            return "paused"
        if knows_success_limit and answers.count("pass") >= metric["consecutiveSuccessLimit"]:
            return "promoted"
        now += 60 * int(metric["interval"].removesuffix("m")) if gate else 10
    return "paused" if knows_success_limit else "promoted"


@pytest.mark.parametrize(
    ("minutes", "then", "outcome"),
    [(1, "pass", "promoted"), (30, "pass", "promoted"), (30, "fail", "aborted"), (31, "pass", "aborted")],
)
def test_a_waiting_rollout_rides_out_half_an_hour_without_the_monitor(minutes, then, outcome):
    assert rollout(lambda now: "wait" if now < 600 else None if now < 600 + 60 * minutes else then) == outcome


@pytest.mark.parametrize("knows_success_limit", [True, False])
def test_a_rollout_that_only_ever_waits_is_not_promoted(knows_success_limit):
    assert rollout(lambda now: "wait", knows_success_limit=knows_success_limit) == "paused"
