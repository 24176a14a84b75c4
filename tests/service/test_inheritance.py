"""What a campaign inherits is the same live, in `check` and in a replay."""

import pytest

from tests.core.test_clustering import bursty
from tests.service.test_log import checked, compared, current, service  # noqa: F401
from tests.support.data import failures, progress, write_events
from tests.support.rigs import correction

SAME = ("verdict", "reason", "dispersion", "evidence")
# Their names are in the wrong order, and together they have more failures than are inherited.
EARLIER = [each for seed, name in enumerate("zyxwv") for each in bursty(seed, campaign=name)]
NEW = [progress(0.5), *failures([1.0]), progress(5)]


@pytest.mark.slow
def test_live_it_outlasts_a_restart_and_the_earlier_campaigns(service, checked, cli, tmp_path):  # noqa: F811
    monitor = service()
    monitor.send(EARLIER)
    monitor.until(lambda: len(monitor.campaigns()) == 5 and monitor.verdict(campaign="v")["current"])
    monitor.stop()
    monitor.start().send(NEW)
    live = current(monitor)
    assert (live["gate"], live["dispersion"]["source"]) == ("wait", "inherited")
    assert 600 <= live["dispersion"]["earlier_failures"] < len(EARLIER)

    whole = write_events(tmp_path / "whole.jsonl", EARLIER + NEW)
    assert compared(cli.check(whole, "--mtbf", 1, "--campaign", "default"), SAME) == compared(live, SAME)
    assert compared(cli.json("check", whole, "--mtbf", 1)["campaigns"][0], SAME) == compared(live, SAME)

    for name in "zyxwv":
        assert cli("delete", "c", "--campaign", name, "--url", monitor.url, "--yes").code == 0
    monitor.send([{"component": "c", "type": "rejudge", "reason": "again"}, correction("retract", {"from": 1}, "c")])
    assert current(monitor)["dispersion"] == live["dispersion"]
    assert compared(checked(monitor)) == compared(current(monitor))


def test_an_export_that_inherited_nothing_inherits_nothing_in_a_replay(instance, cli, tmp_path):
    monitor = instance(defaults={"mtbf": 1}).start()
    monitor.send(NEW + bursty(campaign="after"))
    exports = [monitor.get("/api/v1/events", component="c", campaign=name).content for name in ("after", "default")]
    (tmp_path / "both.jsonl").write_bytes(b"".join(exports))
    replayed = cli.json("check", tmp_path / "both.jsonl")["campaigns"][1]
    assert replayed["verdict"] == "accept"
    assert compared(replayed) == compared(monitor.verdict(campaign="default"))
