"""The ledger, in this process."""

from collections import Counter

from monitor.service.baselines import Baselines
from monitor.service.ledger import Arrival, Ledger
from monitor.settings.load import build
from monitor.store.campaigns import Campaigns
from monitor.store.partitions import Owner
from monitor.store.refused import Refusal, latest
from monitor.tracking.campaign import Campaign
from monitor.tracking.event import Event


def recorder(database):
    ledger = Ledger(database, Owner("anyone", None), Counter(), lambda: None)
    ledger.configure(build({}), Baselines([]))

    def record(*events):
        arrivals = [Arrival(Event(component, exposure=t), None) for component, t in events]
        keys = {(component, "default") for component, _ in events}
        ledger.record(arrivals, keys, lambda arrival, error: Refusal(0.0, arrival.event.component, str(error), b""))

    return record


def failures_of(database, component):
    return Campaigns(database).get((component, "default")).campaign.record.history.failures


def test_two_ledgers_that_cache_one_campaign_lose_nothing(database):
    first, second = recorder(database), recorder(database)
    for t in range(6):
        (first if t % 2 else second)(("c", t))
    assert failures_of(database, "c") == 6


def test_a_fault_in_one_campaign_refuses_its_events_and_spares_the_rest(database, monkeypatch):
    record, real = recorder(database), Campaign._fail
    record(("faulty", 1))

    def fail_badly(self, t, journal):
        real(self, t, journal)
        if self.component == "faulty":
            raise ZeroDivisionError

    monkeypatch.setattr(Campaign, "_fail", fail_badly)
    record(("sound", 1), ("faulty", 2), ("sound", 2))
    assert (failures_of(database, "sound"), failures_of(database, "faulty")) == (2, 1)
    assert [each.position for each in latest(database, 9)] == ["faulty"]
