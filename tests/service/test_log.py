"""The event log in a running service: on both stores, over HTTP and through Kafka."""

import json
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from monitor.store.connect import visiting
from tests.support import format_sample
from tests.support.data import SYS1, failures, progress
from tests.support.rigs import RESULT, correction, rig_events
from tests.support.servers import http

COMPARED = (*RESULT, "reason", "decisions", "warnings", "phase")


def compared(campaign, names=COMPARED):
    return {name: campaign[name] for name in names}


@pytest.fixture(params=["http", "kafka"])
def service(request, instance, store_url, topic):
    kafka = (
        request.getfixturevalue("broker").settings(topic, group_instance_id="only")
        if request.param == "kafka"
        else None
    )
    return lambda **settings: instance(store=store_url, kafka=kafka, **{"defaults": {"mtbf": 1}} | settings).start()


@pytest.fixture
def checked(cli, tmp_path):
    """`export | check -`."""

    def check(monitor, component="c", *flags):
        (tmp_path / "export.jsonl").write_bytes(monitor.get("/api/v1/events", component=component).content)
        answer = cli.json("check", tmp_path / "export.jsonl", *flags)
        assert answer["refused"] == []
        return answer["campaigns"][0]

    return check


def current(monitor, component="c"):
    return monitor.until(lambda: (answer := monitor.verdict(component))["current"] and answer)


def test_retract_then_restore_changes_no_result(service):
    monitor, rng = service(), random.Random(1)
    for seed in range(6):
        name, select = f"c{seed}", rng.choice([{"source": "rig1"}, {"signature": "s0"}, {"from": 2, "to": 60}])
        monitor.send(rig_events(seed, component=name))
        before = current(monitor, name)
        monitor.send(correction("retract", select, name, scope=rng.choice(["failures", "events"])))
        assert current(monitor, name)["failures"] < before["failures"]
        monitor.send(correction("restore", select, name))
        after = current(monitor, name)
        assert compared(after, (*RESULT, "reason")) == compared(before, (*RESULT, "reason"))
        assert after["decisions"][:-2] == before["decisions"]


@pytest.mark.slow
def test_live_equals_a_replay_of_the_export_under_kills(service, checked):
    monitor, rng = service(limits={"snapshot_every": 16}), random.Random(2)
    events = rig_events(2, length=600)
    events[300:310] = reversed(events[300:310])
    for place, kind, select in [
        (500, "restore", {"source": "rig1"}),
        (400, "rejudge", None),
        (150, "retract", {"source": "rig1"}),
    ]:
        events.insert(place, correction(kind, select, id=kind))
    with ThreadPoolExecutor() as pool:
        for first in range(0, len(events), 160):
            sending = pool.submit(monitor.post, events[first : first + 160])
            time.sleep(rng.uniform(0, 0.05))
            monitor.stop(signal.SIGKILL)
            sending.exception()
            monitor.configure(defaults={"mtbf": rng.choice([1, 1.2]), "on_change": rng.choice(["restart", "replay"])})
            monitor.start().send(events[first : first + 160])  # whether it was taken or not
    live = current(monitor)
    assert live["failures"] == sum(each.get("count", "type" not in each) for each in events)
    assert {"retraction", "rejudgement", "restoration"} <= {each["cause"] for each in live["decisions"]}
    assert compared(checked(monitor)) == compared(live)


@pytest.mark.slow
def test_snapshots_at_any_spacing_give_the_same_decisions(service):
    monitor, rng, outcomes = service(), random.Random(3), []
    for spacing in (1, 7, 100_000):
        name = f"every-{spacing}"
        events = rig_events(3, component=name)
        events.insert(100, correction("retract", {"signature": "s1"}, name))
        while events:
            monitor.reload(limits={"snapshot_every": spacing})  # which also empties the cache
            for _ in range(4):
                size = rng.randint(1, 25)
                monitor.send(events[:size])
                del events[:size]
            current(monitor, name)
        outcomes.append(compared(current(monitor, name)))
    assert outcomes[0] == outcomes[1] == outcomes[2]
    assert len(outcomes[0]["decisions"]) > 2


@pytest.mark.slow
def test_a_table_of_any_length_can_be_sent_twice_across_a_restart(service):
    monitor, events = service(), rig_events(4, length=5000)
    monitor.send(events)
    once = current(monitor)
    monitor.stop()
    monitor.start().send(events)
    assert compared(current(monitor)) == compared(once) | {"irregular": {"duplicate": 5000}}


@pytest.mark.slow
def test_state_is_not_rewritten_at_every_commit(instance, store_url):
    monitor = instance(store=store_url, limits={"snapshot_every": 40}).start()
    for t in range(50):
        monitor.send(progress(t))
    with visiting(store_url) as database, database.reading() as connection:
        assert connection.query("SELECT logged FROM snapshots") == [(42,)]
    assert monitor.verdict()["exposure"] == 49


@pytest.mark.slow
def test_a_run_of_wall_clock_ticks_is_one_entry_and_an_outage_is_replayed(instance, checked):
    monitor = instance(defaults={"mtbf": "1s", "clock": "wall"}).start()
    monitor.send({"component": "c", "type": "progress"})
    monitor.until(lambda: monitor.verdict()["exposure"] > 1)
    monitor.stop(signal.SIGKILL)
    monitor.start().until(lambda: monitor.verdict()["exposure"] > 4)
    monitor.send([{"component": "c"}, {"component": "c", "type": "close"}])
    lines = [json.loads(line) for line in monitor.get("/api/v1/events", component="c").text.splitlines()]
    assert [each["mark"]["kind"] for each in lines if "mark" in each] == ["settings", "tick", "outage", "tick", "tick"]
    assert compared(checked(monitor)) == compared(monitor.verdict())


@pytest.mark.slow
def test_an_export_carries_its_baseline_and_other_flags_are_a_what_if(instance, checked, cli):
    monitor = instance(defaults={"baseline": {"campaign": "old"}}).start()
    monitor.send([*failures([1]), *failures(SYS1, campaign="old"), *failures([t / 5 for t in SYS1[3:60]])])
    assert compared(checked(monitor)) == compared(monitor.verdict())
    assert (monitor.verdict()["verdict"], checked(monitor, "c", "--max-failures", 2)["decisions"][0]["cause"]) == (
        "reject",
        "truncation",
    )


@pytest.mark.slow
def test_failures_are_listed_newest_first_paged_searched_and_grouped(instance, store_url):
    monitor, events = instance(store=store_url).start(), rig_events(5, length=9000)
    for first in range(0, len(events), 700):
        monitor.send(events[first : first + 700])
    monitor.send(correction("retract", {"source": "rig1"}))
    failed, listed, page = [each for each in reversed(events) if "signature" in each], [], {"next": 10**8}
    while page["next"]:
        page = monitor.get("/api/v1/failures", component="c", limit=1500, before=page["next"]).json()
        listed += page["failures"]
    assert [(each["id"], each["retracted"]) for each in listed] == [
        (each["id"], each["source"] == "rig1") for each in failed
    ]

    def found(**query):
        return monitor.get("/api/v1/failures", component="c", **query).json()

    assert [each["id"] for each in found(q=f"{failed[0]['message'].upper()} rig")["failures"]] == [failed[0]["id"]]
    groups = {each["name"]: each["failures"] + each["retracted"] for each in found(group="source")["groups"]}
    assert groups["rig2"] == sum(each.get("count", 1) for each in failed if each["source"] == "rig2")


def test_a_preview_and_a_refused_correction_change_nothing(instance):
    monitor = instance(defaults={"mtbf": 100, "test": "wald"}).start()
    monitor.send([*failures([1] * 20, source="cable"), progress(500, source="good")])
    before = monitor.verdict()
    preview = http.post(f"{monitor.url}/api/v1/preview", json=correction("retract", {"source": "cable"})).json()
    assert (preview["failures"], preview["before"]["verdict"], preview["after"]["verdict"]) == (20, "reject", "accept")
    assert monitor.post(correction("retract", {"source": "nobody"})).status_code == 409
    assert monitor.post(correction("retract", {"source": "cable"}, reason="")).status_code == 400
    assert monitor.verdict() == before


@pytest.mark.slow
def test_a_long_replay_holds_the_gate_and_is_safe_against_a_kill(service):
    monitor = service(defaults={"mtbf": 1, "test": "wald"})
    monitor.send([{"component": "c", "type": "interval", "count": n % 2, "elapsed": 1} for n in range(10_000)])
    assert current(monitor)["gate"] == "pass"
    monitor.stop()
    monitor.configure(defaults={"mtbf": 9, "test": "wald", "on_change": "replay", "model": "weibull", "order": 1})
    monitor.start(ready=False)
    assert monitor.verdict()["gate"] != "pass"
    monitor.stop(signal.SIGKILL)
    gates = []
    monitor.start(ready=False).until(lambda: gates.append(monitor.verdict()["gate"]) or gates[-1] == "fail")
    assert "pass" not in gates
    assert [each["cause"] for each in monitor.verdict()["decisions"]] == ["evidence", "rejudgement"]


def test_deleting_resolves_its_alert_leaves_nothing_and_lets_the_name_start_afresh(service, store_url, hook):
    monitor = service(alerts=[{"type": "webhook", "url": hook.url}])
    monitor.send([*failures([0.2] * 9), progress(1, "other")])
    assert http.delete(f"{monitor.url}/api/v1/campaigns?component=c").status_code == 200
    assert http.delete(f"{monitor.url}/api/v1/campaigns?component=c").status_code == 404
    monitor.until(lambda: hook.alerts(topic="verdict", status="resolved"))
    with visiting(store_url) as database, database.reading() as connection:
        left = [
            connection.query(f"SELECT count(*) FROM {table}")[0][0]
            for table in ("log", "snapshots", "decisions", "firing")
        ]
    assert left == [1, 1, 0, 0]
    monitor.send(failures([0.2]))  # the old campaign is still in the cache
    assert (current(monitor)["failures"], monitor.verdict()["decisions"]) == (1, [])
    monitor.send(failures([0.2] * 8))
    monitor.until(lambda: len(hook.alerts(kind="reject")) == 2)  # with an id of its own


@pytest.mark.slow
def test_only_retired_campaigns_expire_and_only_if_set(instance, store_url):
    monitor = instance(store=store_url, components=[{"match": "brief", "expire_after": 1}]).start()
    monitor.send([progress(1, name, campaign=campaign) for name in ("brief", "kept") for campaign in ("done", "live")])
    monitor.send([{"component": name, "campaign": "done", "type": "close"} for name in ("kept", "brief")])
    monitor.until(lambda: len(monitor.campaigns()) == 3)
    assert monitor.get("/api/v1/verdict", component="brief", campaign="done").status_code == 404


@pytest.mark.slow
def test_a_migrated_campaign_is_corrected_from_its_origin_and_says_where_that_is(instance, store_url, checked):
    format_sample.install(format_sample.FORMAT_1, store_url)
    monitor = instance(store=store_url, components=format_sample.COMPONENTS).start()
    old = correction("retract", {"to": 100}, "growth")
    assert "Its log starts at 12,559, when the store was upgraded, so the 60 failures" in monitor.post(old).text
    monitor.send(format_sample.events(SYS1[60:]))
    for name in (each["match"] for each in format_sample.COMPONENTS):
        before = monitor.verdict(name)
        monitor.send([correction(kind, {"from": 0}, name) for kind in ("retract", "restore")])
        after = monitor.verdict(name)
        assert compared(after, RESULT) == compared(before, RESULT)
        assert "Its log starts at" in after["decisions"][-1]["reason"]
        assert compared(checked(monitor, name)) == compared(after)
    assert "Its log starts at" in monitor.get("/api/v1/failures", component="growth").json()["note"]
