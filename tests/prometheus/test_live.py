"""Through a real Prometheus, to the gate."""

import json
import math
import signal
import time
from collections import Counter

import pytest
import yaml

from monitor.service.prometheus.poller import Poller
from monitor.service.prometheus.reading import Reading, events_in
from monitor.settings.load import build
from monitor.status.vitals import Vitals
from monitor.store.database import StoreUnavailableError
from monitor.store.partitions import Owner
from monitor.store.polling import Polling
from tests.support.prometheus import Prometheus, ToyService, hours_ago
from tests.support.secured import make_certificates
from tests.support.servers import eventually

OBJECTIVE = {"mtbf": 1000, "unit": "requests"}
START = hours_ago(5)
# By hand from `past`: pod a has 100 + 40 + 60 requests and 1 + 3 + 0 errors, and pod b 5,000 and 2.
SHOP = (5200, 6)


@pytest.fixture(scope="module")
def past(program, tmp_path_factory):
    def minutes(*values):
        return [(START + 60 * n, value) for n, value in enumerate(values) if value is not None]

    def pod(service, name, requests, errors, version="1"):
        labels = f'{{service="{service}",version="{version}",job="j",instance="{name}"}}'
        return {f"requests_total{labels}": minutes(*requests), f"errors_total{labels}": minutes(*errors)}

    swings = [0, 1, 2, 3, 4, 5, 900_005, 900_006, 90_000_006, 90_000_007]
    series = pod("shop", "a", [900, 1000, 40, "NaN", 100], [2, 3, 3, "NaN", 3])
    series |= pod("shop", "b", [None, 1000, 3000, None, 5000], [None, None, 1, None, 2])
    series |= pod("swings", "c", swings, [0] * 6 + [5] * 4) | pod("swings", "d", swings, [0] * 10, version="2")
    server = Prometheus(program, tmp_path_factory.mktemp("past")).backfill(series).start()
    yield server
    server.close()


def totals(monitor, component="shop", campaign="1"):
    answer = monitor.verdict(component, campaign=campaign)
    return answer.get("exposure"), answer.get("failures")


def held_for(monitor, words, component="shop", campaign="1"):
    answer = monitor.verdict(component, campaign=campaign)
    return answer.get("gate") == "wait" and any(words in each["reason"] for each in answer["holds"])


def caught_up(monitor):
    return monitor.until(lambda: monitor.metric("sprt_source_current") == 1)


def logged(monitor, component, campaign="1"):
    lines = monitor.get("/api/v1/events", component=component, campaign=campaign).text.splitlines()
    return [event for event in map(json.loads, lines) if event["type"] == "interval"]


def test_from_a_service_to_the_gate(program, tmp_path, resources, instance, cli):
    service = resources(ToyService())
    prometheus = resources(Prometheus(program, tmp_path, [service.address])).start()
    monitor = instance(defaults=OBJECTIVE, prometheus=[prometheus.source()]).start()
    caught_up(monitor)

    service.serve("1", 20_000)
    monitor.until(lambda: held_for(monitor, "no series of failures"))
    monitor.until(lambda: monitor.metric("sprt_hold", kind="behind", campaign="1"))
    service.serve("1", 1000, errors=2)
    service.serve("2", 500, errors=40)
    monitor.until(lambda: totals(monitor) == (21_000, 2) and totals(monitor, campaign="2") == (500, 40))
    assert cli("gate", "shop", "--campaign", "1", "--url", monitor.url, "--wait", "10s").code == 0
    assert cli("gate", "shop", "--campaign", "2", "--url", monitor.url).code == 1

    # Both restart, and the errors are back at their old value by the next scrape.
    monitor.stop(signal.SIGKILL)
    service.restart()
    service.serve("1", 300, errors=2)
    monitor.start()
    monitor.until(lambda: totals(monitor) == (21_300, 4))

    monitor.send({"component": "pump", "type": "progress", "exposure": 9000})
    prometheus.close()
    monitor.until(lambda: held_for(monitor, "cannot be read"))
    assert (monitor.verdict("pump")["gate"], monitor.metric("sprt_source_current")) == ("pass", 0)
    service.serve("1", 9000, errors=1)
    prometheus.start()
    monitor.until(lambda: totals(monitor) == (30_300, 5) and monitor.verdict("shop", campaign="1")["gate"] == "pass")


def test_a_past_date_with_resets_and_swinging_traffic(past, instance):
    monitor = instance(defaults={"mtbf": 1000}, prometheus=[past.source(start=START, step=60)]).start()
    caught_up(monitor)
    assert [(each["timestamp"] - START, each["elapsed"], each["count"]) for each in logged(monitor, "shop")] == [
        (60, 1100, 1),
        (120, 2040, 4),
        (240, 2060, 1),
    ]
    assert totals(monitor, "swings") == (90_000_007, 5)
    assert monitor.verdict("swings", campaign="1")["holds"] == []


def test_a_mistyped_query_never_passes_and_its_mending_counts_nothing_twice(past, instance, cli):
    source = past.source(start=START, step=60)
    monitor = instance(defaults=OBJECTIVE, prometheus=[source | {"failures": "erors_total"}]).start()
    caught_up(monitor)
    assert held_for(monitor, "no series of failures")
    assert totals(monitor) == (0, 0)
    cli("validate", "-c", monitor.config, "--connect")
    assert "source prometheus" in cli.out
    for changed in (source, source | {"exposure": 'requests_total{job="j"}', "step": 30}):
        monitor.reload(prometheus=[changed])
        caught_up(monitor)
        assert totals(monitor) == SHOP
        assert not held_for(monitor, "Prometheus")


def test_a_canary_is_paired_with_its_baseline(past, instance):
    """With equal traffic, 5 failures against none give a likelihood ratio of (4/3)^5: no verdict yet."""
    components = [{"match": "swings", "test": "canary", "baseline": {"campaign": "2"}}]
    monitor = instance(components=components, prometheus=[past.source(start=START, step=60)]).start()
    caught_up(monitor)
    answer = monitor.verdict("swings", campaign="1")
    assert (answer["verdict"], answer["failures"], answer["holds"]) == ("continue", 5, [])
    assert answer["evidence"]["reject"] == pytest.approx(5 * math.log(4 / 3) / math.log(20))


def test_a_campaign_of_hours_needs_the_counters_unit(past, instance):
    source = past.source(start=START, step=60)
    monitor = instance(defaults={"mtbf": "1h"}, prometheus=[source]).start()
    monitor.until(lambda: "give the source's unit" in monitor.get("/readyz").text)
    monitor.reload(prometheus=[source | {"unit": "s"}])
    caught_up(monitor)
    assert totals(monitor) == (pytest.approx(5200 / 3600), 6)


def test_a_closed_campaign_does_not_stop_the_others(past, instance):
    monitor = instance(defaults=OBJECTIVE).start()
    monitor.send({"component": "swings", "campaign": "1", "type": "close"})
    monitor.reload(prometheus=[past.source(start=START, step=60)])
    caught_up(monitor)
    assert totals(monitor) == SHOP
    assert held_for(monitor, "5 failures may be missing", "swings")


@pytest.mark.parametrize("with_kafka", [False, True])
def test_several_instances_count_once(past, instance, postgres, request, topic, with_kafka):
    settings = {"defaults": OBJECTIVE, "prometheus": [past.source(start=START, step=5)]}
    if with_kafka:
        settings["kafka"] = request.getfixturevalue("broker").settings(topic)
    store = postgres.new_database()
    first, second = (each.await_start() for each in [instance(store=store, **settings).launch() for _ in range(2)])
    first.until(lambda: totals(first)[0])
    first.stop(signal.SIGKILL)
    caught_up(second)
    second.until(lambda: totals(second) == SHOP and totals(second, "swings") == (90_000_007, 5))


def test_a_batch_that_may_not_have_arrived_is_sent_again_unchanged(past, database):
    settings, sent = build({"prometheus": [past.source(start=START, step=60)]}), []

    def feed(events):
        sent.extend(events)
        if len(sent) == len(events):
            raise StoreUnavailableError("the answer was lost")

    poller = Poller(database, Vitals(Owner("me", None), trouble=None), feed)
    poller.configure(settings)
    eventually(lambda: any(each.has_caught_up for each in Polling(database).progress().values()))
    poller.stop()
    distinct = list(dict.fromkeys(sent))
    assert set(Counter(sent).values()) == {2}
    assert len({(each.component, each.campaign, each.id) for each in distinct}) == len(distinct)
    assert [each.timestamp for each in distinct] == sorted(each.timestamp for each in distinct)
    shop = [each for each in distinct if each.component == "shop"]
    assert (sum(each.elapsed for each in shop), sum(each.count for each in shop)) == SHOP


def test_of_two_readings_of_one_stretch_only_one_is_stored(past, database, resources):
    settings, polling = build({"prometheus": [past.source(start=START, step=60)]}), Polling(database)
    reading = resources(Reading(settings.prometheus[0], polling, lambda: settings))
    polling.begin(reading.identity, "p", 1000 * START)
    first, second = (reading.read(polling.progress()[reading.identity], [], time.time()) for _ in range(2))
    assert polling.advance(*first)
    polling.mark_sent(reading.identity, 1)
    assert not polling.advance(*second)


def test_samples_that_are_gone_raise_a_doubt(past, program, tmp_path, database, resources):
    settings, polling = build({"prometheus": [past.source(start=START, step=60)]}), Polling(database)
    reading = resources(Reading(settings.prometheus[0], polling, lambda: settings))
    polling.begin(reading.identity, "p", 1000 * START)
    polling.advance(*reading.read(polling.progress()[reading.identity], [], START + 130))
    emptied = resources(Prometheus(program, tmp_path)).start()
    later = resources(
        Reading(build({"prometheus": [emptied.source(step=60)]}).prometheus[0], polling, lambda: settings)
    )
    later.identity = reading.identity
    events = events_in(later.read(polling.progress()[reading.identity], [], time.time()).events)
    assert [(each.component, each.mark.doubt.kind) for each in events if each.campaign == "1"] == [
        ("shop", "slip"),
        ("swings", "slip"),
    ]


def test_validate_tries_the_source_over_tls_with_a_password(program, tmp_path, resources, cli):
    files, recently = make_certificates(tmp_path), int(time.time()) - 60
    tls = {"cert_file": "broker.pem", "key_file": "broker.key", "client_ca_file": "ca.pem"}
    web = {
        "tls_server_config": {name: str(files / file) for name, file in tls.items()}
        | {"client_auth_type": "RequireAndVerifyClientCert"},
        "basic_auth_users": {"me": "$2b$04$abcdefghijklmnopqrstuuLZYjhNQAOdpbzt4WxWlUHjv1wsyH5DG"},
    }
    series = {f'{name}_total{{service="shop",version="1"}}': [(recently, 1)] for name in ("requests", "errors")}
    prometheus = resources(Prometheus(program, tmp_path, web=web)).backfill(series).start()
    secure = {"ca_file": "ca.pem", "cert_file": "client.pem", "key_file": "client.key"}
    source = prometheus.source(url=prometheus.url.replace("http", "https"), username="me", password="s3cret", **secure)

    def validate(**changes):
        config = tmp_path / "monitor.yaml"
        config.write_text(yaml.safe_dump({"store": f"sqlite:///{tmp_path}/s.db", "prometheus": [source | changes]}))
        cli("validate", "-c", config, "--connect")
        assert "s3cret" not in cli.out + cli.err
        return cli.code, " ".join(cli.out.split())

    for changes, code, words in [
        ({}, 0, "1 series of exposure and 1 of failures, in 1 campaign"),
        ({"failures": "erors_total"}, 2, "shop / 1 would be held"),
        ({"exposure": "reqests_total"}, 2, "exposure has no sample"),
        ({"failures": "errors_total", "exposure": "requests_total", "campaign": "vresion"}, 2, "lack the label"),
        ({"password": "s3cret!"}, 2, "HTTP 401"),
        ({"ca_file": None}, 2, "not signed by a trusted authority"),
        ({"cert_file": None, "key_file": None}, 2, "WRONG"),
    ]:
        found, text = validate(**changes)
        assert (found, words in text) == (code, True), text
