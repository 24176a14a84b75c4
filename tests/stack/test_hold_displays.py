"""A held accept, as each reader shows it: the API, the commands, the pages, the metrics and the alerts."""

import io
import signal
import time

import pytest
from playwright.sync_api import expect

from monitor.cli.remote import RemoteCampaign
from monitor.service.kafka.arrears import Arrears
from monitor.settings.schema import Kafka
from monitor.sources.kafka.cluster import Look, Span
from monitor.store import partitions
from tests.stack.test_pages import AWKWARD, browser, page  # noqa: F401
from tests.support.data import failures, progress, write_events

# ruff: noqa: F811


def refuse(monitor, component="c", at=1, **fields):
    assert monitor.post(failures([at], component, type="failed", **fields)).status_code == 400


def kinds(monitor, component="c"):
    """As the list and the metrics give them. The fleet's page must agree."""
    [listed] = monitor.get("/api/v1/campaigns", component=component).json()["campaigns"]
    found = sorted({hold["kind"] for hold in listed["holds"]})
    assert sorted(each.labels["kind"] for each in monitor.samples("sprt_hold", component=component)) == found
    assert listed["gate"] == ("wait" if found else "pass")
    for path, query in (("/", {"q": component, "show": "held"}), ("/campaign", {"component": component})):
        text = monitor.get(path, **query).text
        assert ("hold: " in text or "The gate waits" in text) == bool(found)
    return found


@pytest.fixture
def monitor(instance):
    return instance(defaults={"mtbf": 200}).start()


@pytest.mark.parametrize("through_kafka", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_every_reader_shows_a_hold_until_it_is_acknowledged(instance, store_url, request, topic, cli, through_kafka):
    kafka = request.getfixturevalue("broker").settings(topic) if through_kafka else None
    monitor = instance(store=store_url, kafka=kafka, defaults={"mtbf": 200}).start()
    url, signed = ("--url", monitor.url), ("--reason", "a dry run", "--by", "ann")
    monitor.send([progress(5000, "pump"), progress(5000, "clean")])
    refuse(monitor, "pump")
    monitor.until(lambda: monitor.verdict("pump")["current"] and kinds(monitor, "pump") == ["refused"])
    assert kinds(monitor, "clean") == []
    fleet = monitor.get("/").text
    assert fleet.index("<bdi>pump") < fleet.index("<bdi>clean")
    assert cli("gate", "pump", *url).code == 3
    assert all(text in cli.out for text in ("ACCEPT, ON HOLD", "Hold (refused): Events were refused"))

    assert cli("acknowledge", "pump", *url, *signed).code == 2  # nobody agreed
    assert cli("acknowledge", "pump", *url, *signed, "--dry-run").code == 0
    assert kinds(monitor, "pump") == ["refused"]
    assert cli("acknowledge", "pump", *url, *signed, "--yes").code == 0, cli.err
    assert "Lifted: refused. Still standing: none." in cli.out
    assert (kinds(monitor, "pump"), cli("gate", "pump", *url).code) == ([], 0)

    assert cli("acknowledge", "unopened", *url, *signed, "--yes").code == 2
    refuse(monitor, "unopened")
    answer = cli.json("acknowledge", "unopened", *url, *signed, "--yes")
    assert ([each["kind"] for each in answer["lifted"]], answer["holds"], answer["campaign"]) == (["refused"], [], None)


@pytest.mark.slow
def test_acknowledge_lifts_neither_an_unread_hold_nor_one_that_needs_testing(monitor, cli, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def readline(self):
            refuse(monitor, at=2)
            return "y\n"

    monitor.send([progress(1000), *failures([1001, 1002, 1003, 1004, 1005])])
    refuse(monitor)
    monkeypatch.setattr("sys.stdin", Terminal())
    assert cli("acknowledge", "c", "--url", monitor.url, "--reason", "r").code == 2
    assert kinds(monitor) == ["refused", "worsening"]
    cli("acknowledge", "c", "--url", monitor.url, "--reason", "r", "--yes")
    assert "Lifted: refused. Still standing: worsening." in cli.out


def test_a_compacted_topic_holds_for_every_reader_and_is_said_once(instance, kafka, topic, cli):
    kafka.create_topic(topic, 1, cleanup_policy="compact")
    kafka.produce(topic, [progress(5000)])
    monitor = instance(kafka=kafka.settings(topic), defaults={"mtbf": 200}).start()
    monitor.until(lambda: monitor.campaigns() and kinds(monitor) == ["compacted"])
    assert any("is compacted" in each for each in monitor.verdict()["warnings"])
    assert cli("gate", "c", "--url", monitor.url).out.count("is compacted") == 1
    assert monitor.get("/campaign", component="c").text.count("is compacted") == 1


def test_a_store_that_is_away_holds_the_last_figures(instance, postgres):
    monitor = instance(store=postgres.new_database(), defaults={"mtbf": 200}).start()
    monitor.send(progress(5000))
    assert kinds(monitor) == []
    postgres.stop()
    try:
        assert monitor.until(lambda: monitor.metric("sprt_hold", component="c", kind="behind")) == 1
    finally:
        monitor.stop(signal.SIGKILL)
        postgres.start()


def test_only_messages_that_stay_unread_hold_a_list(database):
    arrears, now = Arrears(database), time.time()
    [claim] = partitions.claim(database, "t", [0], "another instance")

    def look(age, end):
        return Look(now - age, "id", {0: Span(0, end, end)}, "delete")

    def held(offset):
        claim.next_offset, claim.topic_id = offset, "id"
        partitions.save(database, [claim])
        return [hold.kind for hold in arrears.holds(look(0, 30), Kafka(bootstrap_servers="unused", topic="t"))]

    arrears.note(look(60, 10))
    arrears.note(look(6, 20))
    assert [held(offset) for offset in (15, 25, 30)] == [["behind"], [], []]


def test_gate_reads_the_answer_of_a_monitor_that_has_no_holds(cli, monkeypatch):
    old = {"verdict": "accept", "gate": "wait", "reason": "Accepted.", "warnings": ["It is stale."], "current": True}
    monkeypatch.setattr(RemoteCampaign, "find", lambda self: old)
    assert cli("gate", "c").code == 3
    assert all(text in cli.out for text in ("ACCEPT, ON HOLD", "It is stale."))


def test_an_accept_alert_says_that_it_is_held(instance, hook):
    monitor = instance(defaults={"mtbf": 200}, alerts=[{"type": "webhook", "url": hook.url}]).start()
    refuse(monitor)
    monitor.send([progress(5000), progress(5000, "d")])
    monitor.until(lambda: len(hook.alerts()) == 2 and "ACCEPT: d" in monitor.log)
    assert {each["component"]: len(each["holds"]) for each in hook.alerts()} == {"c": 1, "d": 0}
    assert "ACCEPT, ON HOLD (refused): c" in monitor.log


def test_check_and_its_report_show_a_hold_of_the_file(cli, tmp_path, page):
    events = write_events(tmp_path / "e.jsonl", [progress(5000), {"type": "failed"}, progress(5000, "d")])
    cli("check", events, "--mtbf", 200, "--report", tmp_path / "r.html")
    assert cli.out.count("ACCEPT, ON HOLD") == 2
    page.goto((tmp_path / "r.html").as_uri())
    expect(page.locator(".hero.held")).to_have_count(2)
    expect(page.locator(".log").first.locator(".badge.held")).to_have_count(2)


def test_a_hold_is_acknowledged_on_the_page(monitor, page):
    monitor.send([progress(5000, AWKWARD), progress(5000, "0 clean"), progress(1, "new")])
    refuse(monitor, AWKWARD)
    page.goto(monitor.url)
    expect(page.locator(".fleet .badge")).to_have_text(["! Accept, on hold", "… Continue", "✓ Accept"])
    page.locator(".fleet a").first.click()
    expect(page.locator(".hero .badge")).to_have_text("! Accept, on hold")
    page.wait_for_load_state()  # the controls work once their script has come
    page.get_by_role("button", name="Acknowledge…").click()
    page.get_by_label("Reason").fill("a dry run")
    refuse(monitor, AWKWARD, at=2)
    expect(page.locator("#live .holds")).to_contain_text("2 failures")
    page.get_by_role("button", name="Acknowledge", exact=True).click()
    expect(page.locator("#refusal")).to_contain_text("The holds have changed")
    page.get_by_role("button", name="Acknowledge", exact=True).click()
    expect(page.locator(".hero .badge")).to_have_text("✓ Accept")
    expect(page.locator(".log li").first).to_contain_text("a dry run")
