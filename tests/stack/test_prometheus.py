"""With a real Prometheus and a real Alertmanager."""

import json
import signal
import subprocess
import time
from datetime import datetime

from tests.support.canaries import CANARY, side_by_side
from tests.support.data import ROOT, SYS1, failures, progress
from tests.support.servers import http

AWKWARD = '<!channel> "a/b\\c" <b>検索</b>'
DEFAULTS = {"mtbf": 1000, "labels": {"team": "payments"}}


def notified(hook, status):
    return [alert for body in hook.bodies for alert in body["alerts"] if alert["status"] == status]


def test_a_reject_fires_and_resolves_through_prometheus_and_alertmanager(instance, prometheus, hook, broker, topic):
    broker.produce(topic, failures(SYS1[:6], AWKWARD))
    monitor = instance(defaults=DEFAULTS, kafka=broker.settings(topic)).start()
    prometheus(monitor)
    [alert] = monitor.until(lambda: notified(hook, "firing"))
    assert {"alertname": "SprtReject", "component": AWKWARD, "team": "payments"}.items() <= alert["labels"].items()
    assert "Rejected at exposure 342" in http.get(alert["annotations"]["url"]).text
    broker.produce(topic, [progress(9000, AWKWARD)])
    assert monitor.until(lambda: notified(hook, "resolved"))[0]["labels"] == alert["labels"]


def test_the_direct_path_still_fires_after_a_restart_and_then_resolves(instance, alertmanager, hook):
    monitor = instance(defaults=DEFAULTS, alerts=[{"type": "alertmanager", "url": f"http://{alertmanager}"}]).start()
    monitor.send(failures(SYS1[:6], AWKWARD))
    [alert] = monitor.until(lambda: notified(hook, "firing"))
    assert alert["labels"]["component"] == AWKWARD
    assert alert["annotations"]["description"].startswith("Rejected at exposure 342 with 5 failures")

    def active():
        return http.get(f"http://{alertmanager}/api/v2/alerts").json()

    monitor.until(lambda: monitor.metric("sprt_alerts_pending") == 0)
    monitor.stop(signal.SIGKILL)
    restarted_at = time.time()
    monitor.start().until(lambda: datetime.fromisoformat(active()[0]["endsAt"]).timestamp() > restarted_at + 240)
    monitor.send(progress(9000, AWKWARD))
    monitor.until(lambda: notified(hook, "resolved"))
    assert [each["labels"]["alertname"] for each in active()] == ["SprtAccept"]


def test_no_panel_shows_a_held_accept_as_a_pass(instance, prometheus):
    monitor = instance(defaults=DEFAULTS).start()
    monitor.send([progress(9000, "good"), progress(9000, "held"), progress(1, "new"), *failures(SYS1[:6], "bad")])
    assert monitor.post(failures([1], "held", type="failed")).status_code == 400
    address = prometheus(monitor)

    def shown(board, title, component=""):
        panels = json.loads((ROOT / f"deploy/grafana/dashboards/{board}.json").read_text())["panels"]
        query = next(each for each in panels if each["title"] == title)["targets"][0]["expr"]
        query = query.replace("$component", component).replace("$campaign", "default")
        result = http.get(f"http://{address}/api/v1/query", params={"query": query}).json()["data"]["result"]
        return {" ".join(each["metric"].values()): float(each["value"][1]) for each in result}

    monitor.until(lambda: shown("fleet", "Holds"))
    names = ("good", "held", "new", "bad")
    assert [shown("campaign", "Gate", name) for name in names] == [{"pass": 1}, {"wait": 1}, {"wait": 1}, {"fail": 1}]
    assert shown("campaign", "Verdict", "held") == {"accept, on hold": 1}
    assert shown("fleet", "Passing the gate") == shown("fleet", "Accepted, on hold") == {"": 1}
    assert shown("fleet", "Campaigns by verdict") == {"accept": 1, "accept, on hold": 1, "continue": 1, "reject": 1}


def test_every_dashboard_query_returns_data_and_the_metrics_are_clean(instance, prometheus, program, broker, topic):
    broker.produce(topic, [*failures(SYS1, "good"), *failures(SYS1[:6], AWKWARD), progress(1, "new")])
    broker.produce(topic, side_by_side((10, 1, 10, 1)))
    components = [{"match": "good", "severities": {"crash": {"mtbf": 1000}}}, {"match": "c", **CANARY}]
    monitor = instance(defaults=DEFAULTS, components=components, kafka=broker.settings(topic)).start()
    assert monitor.post(failures([1], "good", type="failed")).status_code == 400  # a hold
    address = prometheus(monitor)
    boards = [json.loads(path.read_text()) for path in (ROOT / "deploy/grafana/dashboards").glob("*.json")]
    queries = [target["expr"] for board in boards for panel in board["panels"] for target in panel["targets"]]
    variables = [each["query"] for board in boards for each in board["templating"]["list"] if each["type"] == "query"]
    queries += [each.removeprefix("label_values(").rpartition(",")[0] for each in variables]
    assert (len(boards), len(variables)) == (3, 2)
    for query in queries:
        filled = query.replace("$component", "good").replace("$campaign", "default")

        def answered():
            assert http.get(f"http://{address}/api/v1/query", params={"query": filled}).json()["data"]["result"], filled  # noqa: B023
            return True

        monitor.until(answered)

    checked = subprocess.run(
        [program("promtool"), "check", "metrics"], input=monitor.get("/metrics").content, capture_output=True
    )
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, b"")
