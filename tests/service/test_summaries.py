"""The fleet's counts and its order, against a plain reading of the whole table."""

import random
from collections import Counter

import pytest

from monitor.service.baselines import Baselines
from monitor.service.committer import Arrival, Committer
from monitor.service.curator import Curator
from monitor.settings.load import build
from monitor.store import doubts
from monitor.store.campaigns import Campaigns
from monitor.store.census import STANDINGS
from monitor.store.partitions import Owner
from monitor.store.refused import Refusal
from monitor.store.summaries import Summaries
from monitor.tracking.doubts import ANY_CAMPAIGN
from monitor.tracking.event import Doubt, Event

OWNER = Owner("anyone", None)


def stir(database, rng):
    """Campaigns begin, are decided, close and are deleted. Returns those that are held by a doubt."""
    settings = build({"defaults": {"mtbf": 1}})
    committer, curator = Committer(database, OWNER, Counter(), lambda: None), Curator(database, lambda: None)
    for each in (committer, curator):
        each.configure(settings, Baselines([]))
    keys = [(f"c{n}", name) for n in range(25) for name in ("1", "2", f"own-{n}")]
    for _ in range(8):
        events = [
            Event(*key, type="interval", elapsed=3, count=rng.choice([0, 0, 0, 3, 15]))
            if rng.random() < 0.9
            else Event(*key, type="close")
            for key in rng.sample(keys, 25)
        ]
        committer.record(
            [Arrival(each, None) for each in events],
            {each.key for each in events},
            lambda arrival, error: Refusal(0.0, "", str(error), b""),
        )
        curator.delete(rng.choice(keys))
    doubted = [*rng.sample(keys, 20), ("c1", ANY_CAMPAIGN), ("c2", ANY_CAMPAIGN)]
    with database.writing() as connection:
        doubts.add(
            connection, [(key, Doubt("refused", "", 1, any_campaign=key[1] == ANY_CAMPAIGN)) for key in doubted], 1.0
        )
    return doubts.kinds(database)


@pytest.mark.parametrize("seed", range(2))
def test_counts_and_pages_are_those_of_the_whole_table(database, seed):
    doubted, summaries = stir(database, random.Random(seed)), Summaries(database)
    with database.reading() as connection:
        table = connection.query("SELECT standing, urgency, component, campaign FROM campaigns")

    def listed(word, all_held):
        rows = []
        for standing, urgency, *key in table:
            is_held = all_held or tuple(key) in doubted or (key[0], ANY_CAMPAIGN) in doubted
            if word in " ".join(key):
                rows.append(("held" if standing == "accept" and is_held else standing, urgency, *key))
        return [(row[0], *row[2:]) for row in sorted(rows, key=lambda row: (STANDINGS.index(row[0]), row[1:]))]

    assert {row[0] for row in listed("", False)} >= {"reject", "held", "accept", "retired"}
    for word, all_held in [("", False), ("", True), ("c1", False)]:
        rows = listed(word, all_held)
        for shown in (None, "held", "accept", "retired"):
            wanted = [row for row in rows if (row[0] == shown if shown else row[0] != "retired")]
            for offset in range(0, len(wanted) + 7, 7):
                page = summaries.worst_first(word, shown, 7, offset, all_held=all_held)
                assert [(s, each.component, each.campaign) for s, each in page.rows] == wanted[offset : offset + 7]
                assert +Counter(page.counts) == Counter(row[0] for row in rows)

    live = Counter(campaign for standing, _, _, campaign in table if standing != "retired")
    assert Campaigns(database).count_live() == live.total()
    assert summaries.releases(9) == sorted("12", key=lambda name: (live[name], name), reverse=True)
    rows = [row for row in listed("", False) if row[0] != "retired"]
    for limit in range(0, len(rows), 5):
        found, left_out = summaries.live(OWNER, limit)
        assert sorted((each.component, each.campaign) for each in found) == sorted(row[1:] for row in rows[:limit])
        assert +Counter(left_out) == Counter(row[0] for row in rows[limit:])
