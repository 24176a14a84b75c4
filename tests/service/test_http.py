"""The service without Kafka, as a process, over HTTP."""

import json
import math
import resource
import signal
import socket
import sys
import time

import pytest

from tests.support.chaos import DEFAULTS, Workload
from tests.support.data import SYS1, SYS1_FILE, failures, progress, write_events
from tests.support.servers import http


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 7, 1000])
def test_decisions_do_not_depend_on_the_batch_size_or_a_restart(instance, store_url, hook, size):
    monitor = instance(store=store_url, defaults=DEFAULTS, alerts=[{"type": "webhook", "url": hook.url}]).start()
    workload = Workload(seed=size, components=2, cycles=1)
    for share in (0.4, 1.0):
        events = workload.take(share)
        for first in range(0, len(events), size):
            monitor.send(events[first : first + size])
        assert monitor.stop() == 0
        monitor.start()
    workload.assert_outcome(monitor, hook)


def test_the_api_gives_what_check_gives(instance, cli):
    monitor = instance(defaults={"mtbf": 1000}).start()
    assert cli("send", SYS1_FILE, "--url", monitor.url).code == 0
    assert cli("send", SYS1_FILE, "--url", monitor.url).code == 0  # again, which changes nothing
    [live] = monitor.get("/api/v1/campaigns", outlook=1, ranking=1).json()["campaigns"]
    offline = cli.check(SYS1_FILE, "--mtbf", 1000, "--ranking")
    assert live.pop("last_event") == pytest.approx(time.time(), abs=30)
    assert live == {name: offline[name] for name in live} | {"irregular": {"duplicate": 136}}
    assert monitor.verdict("sys1")["outlook"] == offline["outlook"]

    series = {
        (s.name, *sorted(set(s.labels.values()) - {"sys1", "default"})): s.value
        for s in monitor.samples(None, component="sys1")
    }
    assert len(series) <= 14
    assert [series["sprt_verdict", verdict] for verdict in ("accept", "reject", "continue")] == [1, 0, 0]
    assert (series["sprt_failures_total",], series["sprt_exposure",]) == (136, 88682)
    assert series["sprt_model_parameter", "a"] == pytest.approx(142.88, rel=0.01)
    assert monitor.metric("sprt_events_total", outcome="duplicate") == 136


def test_campaigns_can_be_filtered_and_paged(instance):
    monitor = instance().start()
    assert monitor.campaigns() == []
    monitor.send([progress(1, f"c{n:03}", campaign=campaign) for n in range(250) for campaign in "ab"])

    def names(**query):
        return [
            each["component"] + each["campaign"]
            for each in monitor.get("/api/v1/campaigns", **query).json()["campaigns"]
        ]

    assert names() == [f"c{n:03}{campaign}" for n in range(250) for campaign in "ab"]
    assert names(component="c007") == ["c007a", "c007b"]
    assert names(after_component="c007", after_campaign="a", limit=2) == ["c007b", "c008a"]
    assert monitor.get("/api/v1/verdict", component="nobody").status_code == 404
    assert monitor.get("/api/v1/verdict").status_code == 400


def test_a_bad_request_names_the_event_and_the_field_and_counts_nothing(instance):
    monitor = instance(limits={"request_bytes": 2000}).start()
    good = json.dumps(progress(1)).encode()
    for body in (b"[%s, %s]", b"%s\n%s\n"):
        response = monitor.post(body % (good, b'{"component": "c", "exposure": NaN}'))
        assert response.status_code == 400
        assert [(each["event"], each["field"]) for each in response.json()["errors"]] == [(2, "exposure")]
    for body in (b"", b"\xff\xfe", b"[" * 1500, b"[1,", b'{"component": "c"}'):
        assert monitor.post(body).status_code == 400
    assert monitor.post(good + b" " * 2000).status_code == 413
    assert http.post(monitor.url + "/api/v1/events", content=iter([good, b" " * 2000])).status_code == 413
    assert monitor.campaigns() == []
    assert monitor.metric("sprt_events_total", outcome="refused") == 6


def test_live_campaigns_are_limited_and_closing_one_makes_room(instance, store_url):
    monitor = instance(store=store_url, limits={"campaigns": 2}).start()
    monitor.send([progress(1, "a"), progress(1, "b")])
    response = monitor.post([progress(2, "a"), progress(1, "c")])
    assert response.status_code == 409
    assert "event 2: there are 2 live campaigns" in response.json()["error"]
    assert monitor.verdict("a")["exposure"] == 1
    monitor.send({"component": "a", "type": "close"})
    monitor.send(progress(1, "c"))


@pytest.mark.slow
def test_campaigns_go_stale_then_retire_and_their_record_stays(instance, store_url, hook):
    defaults = {"mtbf": 1000, "stale_after": 0.5, "retire_after": 2}
    monitor = instance(store=store_url, defaults=defaults, alerts=[{"type": "webhook", "url": hook.url}]).start()
    monitor.send(failures(SYS1[:6]))
    monitor.until(lambda: len(hook.alerts()) == 4)
    assert [(each["topic"], each["status"]) for each in hook.alerts()] == [
        *(("verdict", "firing"), ("stale", "firing"), ("verdict", "resolved"), ("stale", "resolved"))
    ]
    assert monitor.samples(None, component="c") == []
    assert (monitor.verdict()["phase"], monitor.verdict()["failures"]) == ("idle", 6)


@pytest.mark.slow
def test_the_wall_clock_accepts_on_silence_but_not_on_downtime(instance):
    monitor = instance(defaults={"mtbf": "1s", "clock": "wall"}).start()
    monitor.send({"component": "c", "type": "progress"})
    monitor.stop()
    time.sleep(2.5)
    assert monitor.start().verdict()["verdict"] == "continue"
    [decision] = monitor.until(lambda: monitor.verdict()["decisions"])
    assert (decision["verdict"], decision["exposure"]) == ("accept", pytest.approx(math.log(10)))


def test_sighup_reloads_and_bad_settings_leave_the_old_in_force(instance, store_url, hook):
    monitor = instance(store=store_url, defaults={"mtbf": 1000}).start()
    monitor.send(failures(SYS1[:6]))
    monitor.reload(defaults={"mtfb": 10})
    assert 'defaults.mtfb: unknown key; did you mean "mtbf"?' in monitor.log
    assert (monitor.verdict()["verdict"], monitor.metric("sprt_settings_valid")) == ("reject", 0)
    monitor.reload(defaults={"mtbf": 10}, alerts=[{"type": "webhook", "url": hook.url}])
    [alert] = monitor.until(hook.alerts)  # with no further event
    assert (alert["kind"], alert["resolves"]) == ("restart", "critical")
    assert [each["cause"] for each in monitor.verdict()["decisions"]] == ["evidence", "settings"]
    assert (monitor.verdict()["failures"], monitor.metric("sprt_settings_valid")) == (6, 1)


@pytest.mark.slow
def test_a_baseline_is_taken_from_the_store_and_frozen(instance, cli, tmp_path):
    monitor = instance(defaults={"baseline": {"campaign": "1.0"}}).start()
    monitor.send(failures(SYS1, campaign="1.0"))
    monitor.stop()
    worse = failures([t / 5 for t in SYS1[:40]], campaign="1.1")
    offline = cli.check(write_events(tmp_path / "e.jsonl", worse), "-c", monitor.config)
    monitor.start().send(worse[:2])
    monitor.send([*failures([88_700] * 500, campaign="1.0"), *worse[2:]])
    assert offline["verdict"] == "reject"
    assert monitor.verdict(campaign="1.1")["decisions"] == offline["decisions"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_full_disk_acknowledges_nothing(instance):
    monitor = instance().start()
    monitor.send(failures([1]))
    resource.prlimit(monitor.process.pid, resource.RLIMIT_FSIZE, (20_000, resource.RLIM_INFINITY))
    assert monitor.post(failures([2, 3])).status_code == 503
    time.sleep(1)
    assert "the store" in monitor.get("/readyz").json()["reason"]
    resource.prlimit(monitor.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    monitor.until(lambda: monitor.get("/readyz").is_success)
    assert monitor.verdict()["failures"] == 1
    monitor.send(failures([2, 3]))
    monitor.stop(signal.SIGKILL)
    assert monitor.start().verdict()["failures"] == 3


@pytest.mark.slow
def test_a_second_process_on_the_file_or_the_port_is_refused(instance, tmp_path):
    first, second = instance().start(), instance()
    assert second.launch().process.wait(30) == 2
    assert "is in use by another sprt-monitor process" in second.log
    second.configure(store=f"sqlite:///{tmp_path / 'other.db'}", listen=first.url.removeprefix("http://"))
    assert second.launch().process.wait(30) == 2
    assert "listen: cannot listen" in second.log
    first.send(progress(1))


def test_another_origin_cannot_post_and_another_host_name_cannot_read(instance):
    monitor = instance().start()
    for origin in ("https://elsewhere.example", "null"):
        assert monitor.post(progress(1), headers={"Origin": origin}).status_code == 403
    rebound = {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}
    assert monitor.post(progress(1), headers=rebound).status_code == 421
    assert monitor.campaigns() == []
    assert monitor.post(progress(1), headers={"Origin": monitor.url}).status_code == 202


def test_tokens_guard_writing_and_reading_and_never_show(instance, cli, monkeypatch):
    auth = {"write_token": "${WRITE}", "read_token": "${READ}"}
    monitor = instance(env={"WRITE": "w-secret", "READ": "r-secret"}, auth=auth).start()

    def bearer(token):
        return {"Authorization": f"Bearer {token}"}

    assert [monitor.post(progress(1), headers=bearer(each)).status_code for each in ("x", "r-secret", "w-secret")] == [
        401,
        401,
        202,
    ]
    for path in ("/metrics", "/", "/api/v1/campaigns", "/campaign?component=c", "/api/v1/settings?component=c"):
        assert http.get(monitor.url + path).status_code == 401
        for response in (
            http.get(monitor.url + path, headers=bearer("r-secret")),
            http.get(monitor.url + path, auth=("", "r-secret")),
        ):
            assert response.is_success
            assert "-secret" not in response.text
    assert monitor.get("/healthz").is_success
    assert cli("gate", "c", "--url", monitor.url).code == 2
    monkeypatch.setenv("SPRT_MONITOR_TOKEN", "r-secret")
    assert cli("gate", "c", "--url", monitor.url).code == 3
    assert "-secret" not in monitor.log


def test_beyond_loopback_writing_is_off_without_a_token():
    from starlette.requests import Request

    from monitor.settings.load import build
    from monitor.web.access import _refusal

    def status(method, **settings):
        refusal = _refusal(Request({"type": "http", "method": method, "headers": []}), build(settings))
        return refusal and refusal.status_code

    assert status("POST") is None
    assert status("POST", listen="0.0.0.0:9466") == 403
    assert status("POST", listen="[::]:9466", auth={"write_token": "t"}) == 401
    assert status("GET", listen="0.0.0.0:9466") is None


def test_a_name_cannot_forge_a_log_line(instance):
    monitor = instance(defaults={"mtbf": 1000}).start()
    monitor.send(failures(SYS1[:6], "x\nERROR forged\x1b[2J"))
    monitor.until(lambda: r"REJECT: x\nERROR forged\x1b[2J / default: Rejected at exposure 342" in monitor.log)


def test_the_gate(instance, cli):
    components = [{"match": "silent", "stale_after": 0.01}]
    monitor = instance(defaults={"mtbf": 1000}, components=components).start()
    monitor.send([progress(9000, "good"), progress(9000, "silent"), progress(1, "new"), *failures(SYS1[:6], "bad")])
    codes = {name: cli("gate", name, "--url", monitor.url).code for name in ("good", "bad", "new", "unknown", "silent")}
    assert codes == {"good": 0, "bad": 1, "new": 3, "unknown": 3, "silent": 3}
    assert "stale" in cli.out

    started = time.monotonic()
    assert cli("gate", "bad", "--url", monitor.url, "--timeout", "1h").code == 1
    assert cli("gate", "bad", "--url", monitor.url, "--timeout", "300ms", "--until-accept").code == 1
    assert time.monotonic() - started >= 0.3


@pytest.mark.slow
def test_the_gate_waits_for_a_monitor_and_then_an_accept(instance, cli):
    from concurrent.futures import ThreadPoolExecutor

    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    assert cli("gate", "c", "--url", f"http://{address}").code == 2
    monitor = instance(listen=address, defaults={"mtbf": 1})
    with ThreadPoolExecutor() as pool:
        pool.submit(lambda: monitor.start().send(progress(10)))
        assert cli("gate", "c", "--url", f"http://{address}", "--timeout", 60).code == 0
