"""Requests that wait together are committed together, and each still gets its own answer."""

from collections import Counter

import pytest

from monitor.service.baselines import Baselines
from monitor.service.committer import Committer
from monitor.service.direct import DirectIntake
from monitor.settings.load import build
from monitor.status.intake import RefusedEventError
from monitor.status.vitals import Vitals
from monitor.store.campaigns import Campaigns
from monitor.store.database import StoreUnavailableError
from monitor.store.partitions import Owner
from monitor.tracking.event import Event


@pytest.fixture
def together(database, resources):
    """Submits the requests while a commit is under way, and gives their outcomes."""
    vitals = Vitals(Owner("anyone", None))
    committer = Committer(database, vitals.owner, Counter(), lambda: None)
    committer.configure(build({}), Baselines([]))
    intake = resources(DirectIntake(database, committer, vitals))

    def submit(*requests, cancelled=()):
        with committer.lock:
            under_way = intake.submit([Event("large", elapsed=1)] * 1000)
            outcomes = [intake.submit(events) for events in requests]
            assert all(intake.submit(events).cancel() for events in cancelled)
        for each in (under_way, *outcomes):
            each.exception()
        return outcomes

    return submit


def failures_of(database, component):
    found = Campaigns(database).find((component, "default"))
    return found and found.trial.failures


def test_they_share_one_commit(database, together):
    outcomes = together(*([Event("c", exposure=n)] for n in range(50)))
    with database.reading() as connection:
        assert connection.query("SELECT revision FROM campaigns WHERE component = 'c'") == [(1,)]
    assert ([each.result() for each in outcomes], failures_of(database, "c")) == ([[]] * 50, 50)


def test_a_refused_request_counts_nothing_and_spares_the_others(database, together):
    closing, too_late, other, also_late = together(
        [Event("a", exposure=1), Event("a", type="close", exposure=2)],
        [Event("b", exposure=1), Event("c", exposure=1), Event("a", exposure=3)],
        [Event("b", exposure=2)],
        [Event("a", exposure=4)],
    )
    assert (closing.result(), other.result()) == ([], [])
    refusals = [each.exception() for each in (too_late, also_late)]
    assert [(type(each), each.index) for each in refusals] == [(RefusedEventError, 2), (RefusedEventError, 0)]
    assert [failures_of(database, name) for name in "abc"] == [1, 1, None]


def test_a_request_whose_sender_was_cut_off_is_not_counted(database, together):
    together(cancelled=[[Event("a", exposure=1)]])
    together([Event("b", exposure=1)])
    assert [failures_of(database, name) for name in "ab"] == [None, 1]


def test_a_warning_goes_to_the_sender_of_that_campaign(together):
    ours, theirs = together([Event("a", exposure=1, id="x"), Event("a", exposure=2, id="x")], [Event("b", exposure=1)])
    assert (["came again" in each for each in ours.result()], theirs.result()) == ([True], [])


def test_none_is_acknowledged_if_the_commit_fails(database, together, monkeypatch):
    def fail(*_):
        raise StoreUnavailableError("the disk is full")

    monkeypatch.setattr("monitor.store.census.record", fail)
    outcomes = together([Event("a", exposure=1)], [Event("b", exposure=1)])
    assert [type(each.exception()) for each in outcomes] == [StoreUnavailableError] * 2
    assert failures_of(database, "a") is None
