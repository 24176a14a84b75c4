"""Neither the order of shards nor a run that broke off passes, and the usual ways of running tests hold nothing."""

import io
import os
import random
import subprocess
import sys
from itertools import count

import pytest

from monitor.sources.files.read import read_file
from monitor.sources.reading.hints import Hints
from monitor.tracking.event import encode
from tests.support.data import failures, write_events

ALL = range(5000)
SHARDS = [range(first, first + 500) for first in range(0, 6000, 500)]
COUNTED = ("--junit-exposure", "tests")
_times = count()


def report(tests, failed=(), *, skipped=False, extra="", suite=None):
    """As pytest writes it, or with `suite` as Surefire does. No two are the same."""
    outcomes = {n: "<failure/>" if n in failed else "<skipped/>" * skipped for n in tests}
    cases = "".join(
        f'<testcase classname="{suite or f"m{n // 100}"}" name="t{n}">{inner}</testcase>'
        for n, inner in outcomes.items()
    )
    body = f'<testsuite name="{suite or "pytest"}" time="{next(_times)}">{cases}{extra}</testsuite>'
    return body if suite else f"<testsuites>{body}</testsuites>"


def unloaded(module):
    return report((), extra=f'<testcase classname="" name="{module}"><error message="collection failure"/></testcase>')


def dealt(tests, shards, seed):
    mixed = random.Random(seed).sample(tests, len(tests))
    return [report(mixed[first::shards]) for first in range(shards)]


def classes(numbers, size=10):
    return [report(range(n * 10, n * 10 + size), suite=f"com.shop.C{n}Test") for n in numbers]


BROKEN = {
    "collection error": lambda: unloaded("m3"),
    "no tests": lambda: report(()),
    "all skipped": lambda: report(ALL, skipped=True),
    "interrupted": lambda: report(range(3000), extra="<testcase/>"),
    "stopped": lambda: report(range(3000)),
    "stopped, with new tests": lambda: report(range(-400, 3000)),
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "reports").mkdir()
    return tmp_path / "reports"


@pytest.fixture
def write(folder):
    numbers = count()

    def add(text):
        (path := folder / f"{next(numbers)}.xml").write_text(text)
        return path

    return add


@pytest.fixture
def after(cli, folder, write):
    """Adds reports to the folder, and gives the kinds of hold on it, or else the gate."""

    def check(*reports, mtbf=1000):
        for each in reports:
            write(each)
        answer = cli.check(folder, *COUNTED, "--mtbf", mtbf)
        assert cli.code == {"pass": 0, "fail": 1, "wait": 3}[answer["gate"]]
        return " ".join(each["kind"] for each in answer["holds"]) or answer["gate"]

    return check


@pytest.mark.slow
@pytest.mark.parametrize("position", range(12))
def test_a_red_shard_never_passes_until_what_failed_has_run_again(after, position):
    failed = SHARDS[position][:400]
    assert after(*(report(shard, failed) for shard in SHARDS)) == "untested"
    assert after(*(report(shard) for shard in SHARDS if shard != SHARDS[position])) == "untested"
    assert after(report(failed[:300])) == "untested"
    assert after(report(failed[300:])) == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("sharded_before", [False, True])
@pytest.mark.parametrize("sharded_after", [False, True])
@pytest.mark.parametrize("kind", BROKEN)
def test_a_broken_run_holds_until_a_full_one(after, kind, sharded_before, sharded_after):
    assert after(*dealt(ALL, 10 if sharded_before else 1, 0)) == "pass"
    assert after(BROKEN[kind]()) == "incomplete"
    *most, last = dealt(range(-400, 5000) if "new" in kind else ALL, 10 if sharded_after else 1, 1)
    assert after(*most) == "incomplete"
    assert after(last) == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("shards", [1, 10])
@pytest.mark.parametrize("kind", ["collection error", "no tests", "all skipped", "interrupted"])
def test_so_does_a_first_run(after, kind, shards):
    assert after(BROKEN[kind]()) == "incomplete"
    assert after(*dealt(ALL, shards, 0), mtbf=100) in ("pass", "wait")  # no hold, though perhaps no verdict yet
    assert after(*dealt(ALL, shards, 1), mtbf=100) == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("position", [0, 1, 5, 11])
@pytest.mark.parametrize("kind", ["unloaded", "interrupted"])
def test_the_other_shards_do_not_make_up_for_a_broken_one(after, kind, position):
    reports, own = [report(shard) for shard in SHARDS], SHARDS[position]
    reports[position] = unloaded(f"m{own[0] // 100}") if kind == "unloaded" else report(own[:9], extra="<testcase/>")
    assert after(*reports) == "incomplete"
    assert after(report(SHARDS[2])) == "incomplete"
    assert after(*map(report, SHARDS)) == "pass"


def test_running_the_mended_module_alone_is_no_full_run(after):
    assert after(*map(report, SHARDS), unloaded("m3"), report(range(300, 400))) == "incomplete"


def test_a_new_class_that_cannot_load_holds_until_it_is_evidently_gone(after):
    broken = '<testsuite name="com.shop.NewTest" errors="1"/>'
    assert after(*classes(range(30)), broken, *classes(range(30)), mtbf=50) == "incomplete"
    assert after(*classes(range(30)), mtbf=50) == "pass"


def test_a_folder_of_nothing_but_skipped_classes_holds(after):
    assert after(*(report([n], skipped=True, suite=f"com.shop.C{n}Test") for n in range(3))) == "incomplete"


GO_EMPTY = '<testsuite tests="0" name="example.com/shop/cmd"/>'
HARMLESS = {
    "tests come and go": lambda: [report(ALL), report(range(40, 5000)), report(range(60, 5300))],
    "one shard again": lambda: [*map(report, SHARDS), report(SHARDS[3])],
    "one shard again, in a suite that was whole": lambda: [report(range(6000)), *map(report, [*SHARDS, SHARDS[3]])],
    "only the failed": lambda: [report(ALL), report(ALL, {7, 4000}), report([7, 4000])],
    "dealt anew": lambda: [each for seed, n in enumerate((12, 12, 2, 2, 5, 1, 7)) for each in dealt(ALL, n, seed)],
    "moving borders": lambda: [report(ALL[a:b]) for a, b in ((0, 3000), (3000, 5000), (2000, 5000), (0, 2000))],
    "a file a class": lambda: [report(ALL), *classes(range(500, 530)), *classes(range(500, 529), size=8)],
    "disabled classes": lambda: [report(ALL), *(report([-1], skipped=True, suite=n) for n in ("a.BTest", "BTest"))],
    "Go packages": lambda: [report(ALL).replace("<testsuites>", f"<testsuites>{GO_EMPTY}"), GO_EMPTY],
    "a file a Go package": lambda: [report(ALL), f"<testsuites>{GO_EMPTY}</testsuites>"],
    "a flaky test": lambda: [report(ALL, {7} if run % 2 else ()) for run in range(6)],
}


@pytest.mark.parametrize("kind", HARMLESS)
def test_the_usual_ways_of_running_tests_hold_nothing(after, kind):
    assert after(*HARMLESS[kind]()) == "pass"


@pytest.mark.slow
def test_real_pytest_runs_that_break_off_hold(after, tmp_path):
    (tmp_path / "test_it.py").write_text(
        "import os, pytest\nexec(os.environ['LOAD'])\n"
        "@pytest.mark.parametrize('n', range(100))\ndef test_it(n): exec(os.environ['BODY'])\n"
    )

    def run(*words, load="", body=""):
        env = os.environ | {"LOAD": load, "BODY": body, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        command = [sys.executable, "-m", "pytest", "--junitxml=out.xml", *words]
        subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, check=False)
        return (tmp_path / "out.xml").read_text().replace("timestamp=", "was=")  # so that the green one can come again

    green = run()
    assert after(green, mtbf=10) == "pass"
    for number, broken in enumerate(
        (
            run(load="import nowhere"),
            run("-k", "nothing"),
            run(body="pytest.skip()"),
            run("-x", body="assert n != 60"),
            run(body="if n == 99: raise KeyboardInterrupt"),
            run(body="pytest.exit('at once', 0)"),
        )
    ):
        assert after(broken, mtbf=10) == "incomplete", broken[-400:]
        assert after(green.replace("<testsuite ", f'<testsuite id="{number}" '), mtbf=10) == "pass"


@pytest.mark.slow
def test_a_huge_report_fits_an_event_and_is_still_compared(after, write):
    assert after(report(range(90_000)), report(range(10_000))) == "incomplete"
    long = "𝕏" * 250
    cases = [f'<testcase classname="{n}{long}" name="initializationError"><error/></testcase>' for n in range(30)]
    cases += [f'<testcase classname="c{n}" name="t"/>' for n in range(45_000)]
    hints = Hints(test_exposure="tests", component="𝕏" * 200, campaign="𝕏" * 200, run_id="r" * 200)
    [event] = read_file(write(report((), extra="".join(cases))), hints).parts[0].events
    assert event.test_run
    assert len(encode(event)) < 256_000


@pytest.mark.slow
def test_the_service_holds_across_restarts_and_its_export_agrees(cli, instance, write, monkeypatch):
    monitor = instance(defaults={"mtbf": 1000, "unit": "tests"}, limits={"snapshot_every": 3}).start()

    def send(*paths, campaign="default"):
        for path in paths:
            assert cli("send", path, *COUNTED, "--campaign", campaign, "--url", monitor.url).code == 0, cli.err
        return monitor.verdict("tests", campaign=campaign)

    def agreed():
        live = monitor.verdict("tests")
        exported = cli("export", "tests", "--url", monitor.url).out
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(exported.encode())))
        offline = cli.check("-")
        assert (offline["gate"], offline["holds"]) == (live["gate"], live["holds"])
        return " ".join(each["kind"] for each in live["holds"]) or live["gate"]

    shards = [write(report(shard, range(400))) for shard in SHARDS]
    send(*shards[:6])
    send(write(unloaded("new")), *shards[1:6], campaign="other")
    monitor.stop()
    monitor.start()
    assert send(*shards[6:], campaign="other")["holds"][0]["kind"] == "incomplete"
    assert send(*shards[6:], *(write(report(shard)) for shard in SHARDS[1:]))["verdict"] == "accept"
    assert agreed() == "untested"
    send(write(report(range(400))))
    assert agreed() == "pass"

    for _ in range(2):  # the second has the content of the first
        empty = write("<testsuites/>")
        send(empty)
        assert agreed() == "incomplete"
        send(write(report(range(6000))), empty)
        assert agreed() == "pass"

    send(write(report(range(3000))))
    monitor.send([{"component": "tests", "type": "acknowledge", "reason": "the suite was split"}])
    assert agreed() == "pass"
    send(write(report(range(1000))))
    assert agreed() == "incomplete"


@pytest.mark.slow
def test_send_keeps_within_the_size_of_a_request(cli, instance, folder, write):
    monitor = instance(limits={"request_bytes": 8000}).start()
    for shard in SHARDS:
        write(report(shard))
    assert cli("send", folder, *COUNTED, "-c", monitor.config, "--url", monitor.url).code == 0, cli.err
    assert monitor.verdict("tests")["exposure"] == 6000


def test_send_closes_each_campaign_and_adds_no_exposure(cli, instance, tmp_path):
    monitor = instance(defaults={"mtbf": "1000d"}, components=[{"match": "dated", "clock": "timestamp"}]).start()
    dated = [{"component": "dated", "timestamp": 1_750_000_000 + day * 86400} for day in (0, 2)]
    path = write_events(tmp_path / "events.jsonl", [*failures([1, 3], campaign="a"), *failures([4]), *dated])
    assert cli("send", path, "--close", "--url", monitor.url).code == 0, cli.err
    assert "Closed 3 campaigns." in cli.out
    assert sorted((each["exposure"], each["phase"]) for each in monitor.campaigns()) == [
        (n, "closed") for n in (2, 3, 4)
    ]
