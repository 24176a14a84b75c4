"""`loop` as a rig of a real monitor."""

import json
import signal

import pytest

from tests.support.loops import RUNS_TO_REJECT, noted, runs_to_accept
from tests.support.servers import eventually, free_port

TRIALS = {"mtbf": "10runs", "trials": True}
# The third run waits for the test to say "go".
PAUSING = "echo $SPRT_RUN >> runs; while [ $SPRT_RUN = 3 -a ! -e go ]; do sleep 0.05; done; test $SPRT_RUN != 5"


@pytest.fixture
def monitor(instance):
    rules = [
        {"match": "timed", "mtbf": "0.5s", "unit": "h", "test": "wald"},
        {"match": "bare", "mtbf": 10},
        {"match": "walled", "mtbf": "1h", "clock": "wall"},
        {"match": "cycled", "mtbf": 10, "unit": "cycles"},
        {"match": "c", **TRIALS},
    ]
    return instance(listen=f"127.0.0.1:{free_port()}", components=rules).start()


def at(monitor, component="c"):
    return f"--url {monitor.url} --component {component} --json"


def logged(monitor):
    events = map(json.loads, monitor.get("/api/v1/events", component="c").text.splitlines())
    return [event for event in events if event.get("type") == "interval"]


def test_the_monitors_gate_is_the_verdict_and_invocations_add_up(loop, monitor):
    for _ in range(2):
        assert loop(f"{at(monitor)} --max-runs 4 --source rig1", "true", 3)["loop"]["runs"] == 4
    assert len({event["id"] for event in logged(monitor) if event["source"] == "rig1"}) == 8
    answer = loop(f"{at(monitor)} --mtbf 10runs --trials --test wald --beta 0.1", "true", 0)
    assert answer["decisions"][0]["exposure"] == runs_to_accept(10)

    answer = loop(f"{at(monitor)} --campaign 2", "echo Error: no; exit 1", 1)
    assert answer["decisions"][0]["failures"] == RUNS_TO_REJECT
    assert monitor.verdict(campaign="2")["latest_failure"]["signature"] == "exit 1: Error: no"

    answer = loop(f"{at(monitor, 'timed')} --demonstrate 250ms", "sleep 0.1", 0)
    assert (answer["unit"], answer["holds"]) == ("h", [])
    assert 0.08 < answer["exposure"] * 3600 / answer["loop"]["runs"] < 1
    assert loop(f"{at(monitor, 'bare')} --unit runs --max-runs 2", "true", 3)["exposure"] == 2


def test_what_the_monitor_would_not_obey_is_refused(loop, cli, monitor, tmp_path):
    monitor.send([{"component": "c", "campaign": "old", "type": "close"}])
    for component, flags, said in [
        ("c", "--mtbf 200runs", "--mtbf"),
        ("c", "--mtbf 10s", "--mtbf"),
        ("c", "--demonstrate 10", "--demonstrate"),
        ("c", "--beta 0.01", "--beta"),
        ("c", "--test growth", "--test"),
        ("c", "--unit s", "--unit"),
        ("c", "-c m.yaml", "--config"),
        ("c", "--campaign old", "closed"),
        ("timed", "--trials", "--trials"),
        ("bare", "", "no unit"),
        ("walled", "", "clock"),
        ("cycled", "", "runs or time"),
        ("other", "", "no test"),
    ]:
        loop(f"{at(monitor, component)} {flags}", "touch ran", 2)
        assert said in cli.err
    assert not (tmp_path / "ran").exists()
    loop(at(monitor), "absent-program", 2)
    assert "error" in monitor.verdict()


@pytest.mark.slow
def test_an_earlier_accept_passes_no_failing_or_unfinished_run(loop, cli, monitor):
    for campaign in "abcd":
        monitor.send([{"component": "c", "campaign": campaign, "type": "interval", "elapsed": 1, "count": 0}] * 99)
    assert loop(f"{at(monitor)} --campaign a", "false", 1)["decisions"][-1]["cause"] == "regression"
    assert "dates from before" in cli.err
    slow_failure = "test $SPRT_RUN != 2 || { sleep 1; exit 1; }"
    assert loop(f"{at(monitor)} --campaign b -j 2 --max-runs 4", slow_failure, 3)["gate"] == "wait"
    assert monitor.verdict(campaign="b")["gate"] == "pass"
    assert loop(f"{at(monitor)} --campaign c --max-time 0.5", "sleep 60", 3)["gate"] == "wait"
    assert loop(f"{at(monitor)} --campaign d", "true", 0)["loop"]["runs"] >= 1


def test_a_hold_that_needs_a_person_ends_it(loop, monitor):
    assert monitor.post([{"component": "c", "exposure": "much"}]).status_code == 400
    answer = loop(at(monitor), "true", 3)
    assert (answer["verdict"], answer["loop"]["ended"]) == ("accept", "hold")


@pytest.mark.slow
def test_it_rides_out_outages_at_the_start_and_at_the_end(launch, monitor, tmp_path):
    monitor.stop()
    running = launch(f"{at(monitor)} --max-runs 250", PAUSING)
    eventually(lambda: "Waiting up to" in running.err)
    monitor.start()
    noted(tmp_path / "runs", 3)
    monitor.stop(signal.SIGKILL)
    (tmp_path / "go").touch()
    noted(tmp_path / "runs", 250)
    monitor.start()
    answer = running.answer(0)
    assert (answer["exposure"], answer["failures"], answer["loop"]["undelivered"]) == (250, 1, 0)
    assert answer["decisions"][0]["exposure"] == runs_to_accept(10, 1)
    assert [int(event["id"].partition("/")[2]) for event in logged(monitor)] == list(range(1, 251))
    assert "Keeping the runs" in running.err


@pytest.mark.slow
@pytest.mark.parametrize("is_interrupted", [False, True])
def test_what_is_not_delivered_is_saved_for_send(launch, cli, monitor, tmp_path, is_interrupted):
    running = launch(f"{at(monitor)} --max-runs 8 --patience {60 if is_interrupted else 2}", PAUSING)
    noted(tmp_path / "runs", 3)
    monitor.stop()
    (tmp_path / "go").touch()
    noted(tmp_path / "runs", 8)
    if is_interrupted:
        eventually(lambda: "8 runs" in running.err)
        running.process.send_signal(signal.SIGINT)
    own = running.answer(130 if is_interrupted else 3)["loop"]
    assert own["undelivered"] >= 6
    assert f"sprt-monitor send {own['saved_to']} --url {monitor.url}" in running.err
    monitor.start()
    for _ in range(2):
        assert cli("send", own["saved_to"], "--url", monitor.url).code == 0, cli.err
        assert (monitor.verdict()["exposure"], monitor.verdict()["failures"]) == (8, 1)


@pytest.mark.slow
def test_an_earlier_accept_does_not_pass_undelivered_runs(launch, monitor, tmp_path):
    monitor.send([{"component": "c", "type": "interval", "elapsed": 1, "count": 0}] * 99)
    running = launch(f"{at(monitor)} --patience 1", "echo 1 > runs; until [ -e go ]; do sleep 0.05; done")
    noted(tmp_path / "runs", 1)
    monitor.stop()
    (tmp_path / "go").touch()
    answer = running.answer(3)
    assert (answer["gate"], answer["loop"]["ended"], answer["loop"]["undelivered"]) == ("wait", "outage", 1)


@pytest.mark.slow
def test_a_refusal_saves_the_runs_and_shows_no_token(loop, cli, instance, monkeypatch, tmp_path):
    monitor = instance(defaults=TRIALS, auth={"write_token": "hush-right-0123456789"}).start()
    monkeypatch.setenv("SPRT_MONITOR_TOKEN", "hush-wrong-0123456789")
    loop(at(monitor), "echo hush-wrong-0123456789; false", 2)
    [saved] = tmp_path.glob("sprt-unsent-*.jsonl")
    assert "401" in cli.err
    assert "hush" not in cli.err + saved.read_text()
    monkeypatch.setenv("SPRT_MONITOR_TOKEN", "hush-right-0123456789")
    monkeypatch.setenv("SPRT_MONITOR_URL", monitor.url)
    loop("--component c", "true", 0)
    assert monitor.verdict()["gate"] == "pass"


@pytest.mark.slow
def test_flags_are_checked_again_before_a_pass(launch, monitor, tmp_path):
    running = launch(f"{at(monitor)} --mtbf 10runs", PAUSING)
    noted(tmp_path / "runs", 3)
    monitor.reload(components=[{"match": "c", **TRIALS, "mtbf": "4runs"}])
    (tmp_path / "go").touch()
    assert running.finish() == 2
    assert "--mtbf" in running.err
