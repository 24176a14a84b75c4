"""Can the release ship? With an MTBF of 1, ten failure-free units accept and thirty failures at once reject."""

import json
import threading

import pytest

from tests.support.data import failures, progress
from tests.support.servers import http

R = "2.0"


def good(component, campaign=R):
    return [progress(10, component, campaign=campaign)]


def bad(component, campaign=R):
    return failures([0.01] * 30, component, campaign=campaign)


def young(component, campaign=R):
    return [progress(0.01, component, campaign=campaign)]


def close(component, campaign=R):
    return [{"component": component, "campaign": campaign, "type": "close"}]


def ask(monitor, *components, campaign=R, **others):
    response = monitor.get("/api/v1/gate", component=components, campaign=campaign, **others)
    assert response.status_code == 200, response.text
    return response.json()


def outcome(answer):
    campaigns, missing = answer["campaigns"], answer["missing"]
    return answer["gate"], [each["component"] for each in campaigns], [each["name"] for each in missing]


@pytest.fixture
def monitor(instance):
    return instance(defaults={"mtbf": 1}).start()


@pytest.fixture
def gate(monitor, cli):
    return lambda *words: cli("gate", "--url", monitor.url, "--campaign", R, *words)


def test_all_must_pass_and_one_can_fail(instance, store_url):
    monitor = instance(defaults={"mtbf": 1}, store=store_url).start()
    assert outcome(ask(monitor)) == ("wait", [], ["*"])
    monitor.send([*good("fw-a"), *good("fw-b"), *young("web"), *bad("zip"), *good("old", "0.9"), *good("old", "0.10")])
    assert outcome(ask(monitor, "fw-a", "fw-b", "fw-a")) == ("pass", ["fw-a", "fw-b"], [])
    assert outcome(ask(monitor, "fw-?", "fw-a")) == ("pass", ["fw-a", "fw-b"], [])
    assert outcome(ask(monitor, "fw-*", "web")) == ("wait", ["web", "fw-a", "fw-b"], [])
    assert outcome(ask(monitor, "fw-a", "typo")) == ("wait", ["fw-a"], ["typo"])
    assert outcome(ask(monitor, "fw-*", "FW-*")) == ("wait", ["fw-a", "fw-b"], ["FW-*"])
    assert outcome(ask(monitor)) == outcome(ask(monitor, "*")) == ("fail", ["zip", "web", "fw-a", "fw-b"], ["old"])
    assert 'its latest is "0.10"' in ask(monitor, "o*")["missing"][0]["reason"]
    assert outcome(ask(monitor, "*", **{"except": ["old", "???"]})) == ("pass", ["fw-a", "fw-b"], [])
    assert ask(monitor, "fw-a", "zip", **{"except": "zip"})["gate"] == "fail"
    assert ask(monitor, "zip")["campaigns"] == [monitor.verdict("zip", campaign=R, outlook="false")]


@pytest.mark.slow
def test_labels_and_components_that_only_the_settings_know(instance):
    rules = [
        {"match": "pay-*", "labels": {"team": "pay", "tier": "1"}},
        {"match": "refund", "labels": {"team": "pay"}},
        {"match": "find-[ab]", "labels": {"team": "find"}},
    ]
    monitor = instance(defaults={"mtbf": 1}, components=rules).start()
    monitor.send([*good("pay-a"), *good("find-a"), *bad("other")])
    assert outcome(ask(monitor, label="team=pay")) == ("wait", ["pay-a"], ["refund"])
    assert outcome(ask(monitor, "re*")) == ("wait", [], ["refund"])
    assert outcome(ask(monitor, label=["team=pay", "tier=1"])) == ("pass", ["pay-a"], [])
    assert outcome(ask(monitor, "*-a", label="team=find")) == ("pass", ["find-a"], [])
    assert outcome(ask(monitor, label=["team=find", "team=typo"])) == ("wait", ["find-a"], ["team=typo"])
    assert outcome(ask(monitor, "find-*", "pay-*", label="team=find")) == ("wait", ["find-a"], ["pay-*"])
    assert outcome(ask(monitor, "other", label="team=find")) == ("fail", ["other", "find-a"], [])
    monitor.send([*good("refund"), *bad("pay-b"), *close("pay-b")])
    assert ask(monitor, label=["team=pay", "team=find"])["gate"] == "fail"
    # The closed reject was the team's, and moving the label does not hide it.
    monitor.reload(components=rules[1:])
    assert ask(monitor, label="team=pay")["gate"] == "fail"


def test_holds_count_even_where_there_is_no_campaign(monitor):
    monitor.send([*good("a-1"), *good("b-1"), *good("b-2")])
    for component in ("a-2", "b-2"):
        assert monitor.post({"component": component, "campaign": R, "exposure": -1}).status_code == 400
    unopened, held = ask(monitor, "a-*"), ask(monitor, "b-*")
    assert outcome(unopened) == ("wait", ["a-1"], ["a-2"])
    assert [each["kind"] for each in unopened["missing"][0]["holds"]] == ["refused"]
    assert outcome(held) == ("wait", ["b-2", "b-1"], [])
    assert held["campaigns"][0]["verdict"] == "accept"


@pytest.mark.slow
def test_retired_campaigns_count(instance):
    rules = [{"match": "idle", "stale_after": 0.2, "retire_after": 0.4}]
    monitor = instance(defaults={"mtbf": 1}, components=rules).start()
    monitor.send([*good("done"), *close("done"), *bad("lost"), *close("lost"), *good("idle")])
    monitor.send([*good("gone", "1.0"), *close("gone", "1.0")])
    monitor.until(lambda: monitor.verdict("idle", campaign=R)["phase"] == "idle")
    gates = {pattern: ask(monitor, "done", pattern)["gate"] for pattern in ("d*", "l*", "i*", "g*")}
    assert gates == {"d*": "pass", "l*": "fail", "i*": "wait", "g*": "wait"}


@pytest.mark.slow
def test_a_long_list_is_whole(monitor, gate):
    monitor.send([*(each for n in range(1200) for each in good(f"c{n}")), *bad("cz")])
    assert (gate("c*").code, gate("c*").out.count("ACCEPT  c")) == (1, 1200)


@pytest.mark.slow
def test_a_question_that_could_be_a_slip_is_refused(monitor, gate):
    monitor.send(good("a"))
    beside_a = ("component=", "campaign=2.0&campaign=3", "campaign=", "campain=3", "components=b")
    for query in ("", "label=team", "label=", *(f"component=a&{each}" for each in beside_a)):
        assert http.get(f"{monitor.url}/api/v1/gate?{query}").status_code == 400, query
    for words in ([], [""], ["a", ""], ["--label", "team"], ["a*", "--campaign", ""]):
        assert gate(*words).code == 2, words


def test_the_command_prints_a_line_for_each(monitor, gate):
    monitor.send([*good("a"), *good("b\x1b[2J"), *bad("c"), *young("d")])
    said = gate("a", "b*", "c", "d", "e", "f*")
    starts = [line.split("  ")[:2] for line in said.out.splitlines() if line and not line.startswith(" ")]
    assert starts == [
        ["REJECT", "c / 2.0"],
        ["CONTINUE", "d / 2.0"],
        ["ACCEPT", "a / 2.0"],
        ["ACCEPT", r"b\x1b[2J / 2.0"],
        ["MISSING", "e / 2.0"],
        ["MISSING", "f*"],
        ["FAIL", "Of 4 campaigns: 1 fails, 1 waits, 2 pass. 2 more are missing."],
    ]
    assert [said.code, gate("a", "b*").code, gate("a", "d").code, gate("f*").code] == [1, 0, 3, 3]
    assert json.loads(gate("a*", "--json").out) == ask(monitor, "a*")


@pytest.mark.slow
def test_the_command_waits_until_waiting_is_of_no_use(monitor, gate):
    monitor.send([*good("a"), *close("a"), *bad("c"), *young("d"), *close("d")])
    late = threading.Timer(0.5, monitor.send, [good("b")])
    late.start()
    said = gate("a", "b", "--timeout", "1m")
    late.join()
    assert said.code == 0
    assert "Yet to pass: b." in said.err
    assert gate("c", "never", "--timeout", "1h").code == 1
    assert gate("d", "never", "--timeout", "1h").code == 3
    assert "Waiting" in gate("a", "c", "--timeout", "300ms", "--until-accept").err


@pytest.mark.slow
def test_names_with_pattern_characters(monitor, gate):
    monitor.send([*good("t[a]"), *bad("ta"), *good("tb"), *good("x*"), *bad("xy"), *good("q?", "1.0"), *good("qq")])
    assert [gate(name).code for name in ("t[a]", "t[b]", "t[*]", "x*", "q?")] == [0, 3, 0, 0, 3]
    said = gate("x*", "--json")
    assert json.loads(said.out)["component"] == "x*"
    assert "only that one is judged" in said.err
    assert [gate("x*", "x*").code, gate("x*", "tb").code, gate("x*", "tb", "--exact").code] == [1, 1, 0]
    assert gate("tb*", "--exact").code == 3
    assert outcome(ask(monitor, "x*")) == ("fail", ["xy", "x*"], [])


def test_the_pages_on_either_store(instance, store_url):
    monitor = instance(defaults={"mtbf": 1, "labels": {"team": "a"}}, store=store_url).start()
    monitor.send([*good("a", "1.0"), *good("a"), *good("b"), *good("c", "1.0")])
    assert "?campaign=2.0" in monitor.get("/").text
    assert "2 pass. 1 more is missing." in monitor.get("/", campaign=R, label="team=a").text
    assert "2 campaigns" in monitor.get("/component", component="a").text
