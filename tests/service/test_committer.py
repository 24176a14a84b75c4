"""The committer, in this process."""

from collections import Counter

from monitor.service.baselines import Baselines
from monitor.service.committer import Arrival, Committer
from monitor.settings.load import build
from monitor.store.campaigns import Campaigns
from monitor.store.partitions import Owner
from monitor.store.refused import Refusal, latest
from monitor.tracking.event import Event
from monitor.tracking.trial import Trial


def recorder(database):
    committer = Committer(database, Owner("anyone", None), Counter(), lambda: None)
    committer.configure(build({}), Baselines([]))

    def record(*events):
        arrivals = [Arrival(Event(component, exposure=t), None) for component, t in events]
        keys = {(component, "default") for component, _ in events}
        committer.record(arrivals, keys, lambda arrival, error: Refusal(0.0, arrival.event.component, str(error), b""))

    return record


def failures_of(database, component):
    return Campaigns(database).get((component, "default")).campaign.trial.failures


def test_two_committers_that_cache_one_campaign_lose_nothing(database):
    first, second = recorder(database), recorder(database)
    for t in range(6):
        (first if t % 2 else second)(("c", t))
    assert failures_of(database, "c") == 6


def test_a_fault_in_one_campaign_refuses_its_events_and_spares_the_rest(database, monkeypatch):
    record, real = recorder(database), Trial._add_failure
    record(("faulty", 1))

    def fail_badly(self, event, t):
        real(self, event, t)
        if event.component == "faulty":
            raise ZeroDivisionError

    monkeypatch.setattr(Trial, "_add_failure", fail_badly)
    record(("sound", 1), ("faulty", 2), ("sound", 2))
    assert (failures_of(database, "sound"), failures_of(database, "faulty")) == (2, 1)
    assert [each.position for each in latest(database, 9)] == ["faulty"]
