"""A workload with a known outcome, and the faults to put it through."""

import random
import signal
import threading
import time

import msgspec

from monitor import Monitor
from tests.support.data import failures, progress, stepped_times

DEFAULTS = {"mtbf": 1}
COMPARED = ("component", "campaign", "verdict", "reason", "exposure", "failures", "decisions", "fit", "irregular")


class Workload:
    """Components that are rejected, recover and regress, again and again. No event has an id to hide a repeat."""

    def __init__(self, seed, components=8, cycles=2, defaults=DEFAULTS):
        events, self.defaults = [], defaults
        for number in range(components):
            times = stepped_times([seed, number], *[(5, 6), (30, 0.4)] * cycles)
            events += [*failures(times, f"c{number}"), *(progress(t, f"c{number}") for t in range(1, 35 * cycles, 2))]
        self.events = sorted(events, key=lambda event: event["exposure"])
        self._sent = 0

    def take(self, share):
        """The next events, up to this share of all."""
        start, self._sent = self._sent, round(share * len(self.events))
        return self.events[start : self._sent]

    def assert_outcome(self, instance, hook=None):
        """Decisions and counts are those of `check` on the events taken so far, and each decision has its alert."""
        offline = Monitor(**self.defaults)
        offline.feed_all(self.events[: self._sent])
        expected = msgspec.json.decode(msgspec.json.encode(offline.reports()))
        assert any(campaign["decisions"] for campaign in expected)

        def counted():
            assert _essence(instance.campaigns()) == _essence(expected)
            return True

        def alerted():
            for campaign in expected:
                alerts = hook.alerts(component=campaign["component"], topic="verdict")
                assert [each["reason"] for each in alerts] == [each["reason"] for each in campaign["decisions"]]
            return True

        instance.until(counted, 90)
        if hook:
            instance.until(alerted, 90)
        return expected


def _essence(campaigns):
    return [{name: campaign[name] for name in COMPARED} for campaign in campaigns]


def kill_at_random(instances, broker, topic, workload, kills, seed):
    """SIGKILLs instances while events flow. Returns how many kills left messages that were not yet counted."""
    rng, caught_busy = random.Random(seed), 0
    with broker.producer() as producer:

        def trickle(events):
            for event in events:
                producer.send(topic, key=event["component"].encode(), value=msgspec.json.encode(event))
                time.sleep(0.3 / len(events))
            producer.flush()

        for kill in range(1, kills + 1):
            victim = rng.choice(instances)
            feeder = threading.Thread(target=trickle, args=(workload.take(kill / kills),))
            feeder.start()
            time.sleep(rng.uniform(0.02, 0.33))
            victim.stop(signal.SIGKILL)
            caught_busy += feeder.is_alive()
            feeder.join()
            victim.start(ready=rng.random() < 0.8)  # sometimes the next kill lands while it is still joining
    return caught_busy
