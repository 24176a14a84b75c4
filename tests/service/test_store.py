"""One suite over both stores."""

import json
import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from monitor.settings.policies import build_policy
from monitor.store import doubts, partitions, schema, snapshot
from monitor.store.campaigns import Campaigns
from monitor.store.commit import Commit, ConflictError, commit
from monitor.store.connect import database_at
from monitor.store.database import StoreRefusedError
from monitor.store.filing import Filed, prepare
from monitor.store.outbox import Outbox
from monitor.store.partitions import FencedError, Owner
from monitor.store.summaries import Summaries
from monitor.tracking.decoding import from_mapping
from monitor.tracking.event import Doubt
from monitor.tracking.fleet import Fleet
from tests.support import format_sample
from tests.support.data import SYS1, failures, progress

EVERYTHING = Owner("anyone", None)


def batch(events, claims=(), partition=0):
    fleet = Fleet(lambda key: build_policy([{"mtbf": 1000}]))
    for event in events:
        fleet.apply(from_mapping(event), partition=partition)
    files = [Filed(campaign, random.getrandbits(60)) for campaign in fleet.campaigns.values()]
    return Commit(list(claims), [prepare(files, "settings", 0.0, 1)], fleet.news, [("log", "s", 0.0, b"x")], [], 10)


def test_a_campaign_comes_back_as_it_went_in(database):
    name = "'; DROP TABLE campaigns; -- %s ? 検索"
    written = batch(failures(SYS1, name))
    commit(database, written)
    campaign, decisions, *_ = Campaigns(database).get((name, "default"))
    assert snapshot.save(campaign) == written.campaigns[0].snapshots[0][-1]
    assert decisions == [decision for _, _, decision in written.news.decisions]


def test_a_stale_owners_write_is_refused_whole(database):
    [stale] = partitions.claim(database, "topic", [0], "a")
    [current] = partitions.claim(database, "topic", [0], "b")
    stale.next_offset, current.next_offset = 99, 7
    with pytest.raises(FencedError):
        commit(database, batch(failures(SYS1), claims=[stale]))
    with pytest.raises(FencedError), database.reading() as connection:
        partitions.confirm([stale], partitions.stored(connection, "topic"))
    assert (Campaigns(database).count_live(), Outbox(database).backlog()) == (0, {})
    commit(database, batch(failures(SYS1), claims=[current]))
    assert partitions.claim(database, "topic", [0], "a")[0].next_offset == 7


def test_a_write_from_an_outdated_copy_is_refused_whole(database):
    commit(database, batch([progress(1)]))
    with pytest.raises(ConflictError):
        commit(database, batch([progress(2), progress(2, "other")]))
    assert [each.exposure for each in Summaries(database).live(EVERYTHING).summaries] == [1]


def test_each_campaign_has_one_owner(database):
    for partition in (-1, 0, 1, 9):
        commit(database, batch([progress(1, f"p{partition}")], partition=partition))
    partitions.claim(database, "topic", [0], "a")
    partitions.claim(database, "topic", [1], "b")
    owned = {
        name: sorted(each.component for each in Summaries(database).live(Owner(name, "topic")).summaries)
        for name in "abc"
    }
    assert owned == {"a": ["p-1", "p0", "p9"], "b": ["p1"], "c": []}


def test_the_fleet_is_listed_worst_first_and_searched_literally(database):
    commit(
        database,
        batch([progress(9000, "Ärger"), progress(1, "100%"), *failures(SYS1[:6], "bad"), *failures([1, 2], "shaky")]),
    )

    def found(search):
        return [summary.component for _, summary in Summaries(database).worst_first(search, None, 10, 0)[0]]

    assert found("") == ["bad", "shaky", "100%", "Ärger"]
    assert (found("ÄRG def"), found("%"), found("_")) == (["Ärger"], ["100%"], [])


def test_one_holder_has_the_lease_until_it_lapses(postgres, resources):
    database = resources(database_at(postgres.new_database()))
    schema.migrate(database)
    lease = Outbox(database).lease
    assert [lease("hook", "a", 60), lease("hook", "b", 60), lease("slack", "b", 60)] == [True, False, True]
    assert [lease("hook", "a", 0), lease("hook", "b", 60), lease("hook", "a", 60)] == [True, True, False]


def test_a_migration_is_made_whole_or_not_at_all(database, monkeypatch):
    def widen(database, connection):
        connection.execute("ALTER TABLE campaigns ADD extra TEXT")

    commit(database, batch([progress(1)]))
    released = list(schema.MIGRATIONS)
    monkeypatch.setattr(schema, "MIGRATIONS", [*released, widen, lambda *given: 1 / 0])
    with pytest.raises(ZeroDivisionError):
        schema.migrate(database)
    monkeypatch.setattr(schema, "MIGRATIONS", [*released, widen])
    schema.migrate(database)
    assert Campaigns(database).count_live() == 1
    monkeypatch.undo()
    with pytest.raises(StoreRefusedError, match="from a newer release"):
        schema.migrate(database)


def test_a_file_from_a_newer_release_is_refused_untouched(instance, tmp_path):
    with closing(sqlite3.connect(tmp_path / "store.db")) as newer:
        newer.executescript("CREATE TABLE store_format (version); INSERT INTO store_format VALUES (99)")
    before, monitor = (tmp_path / "store.db").read_bytes(), instance()
    assert monitor.launch().process.wait(30) == 2
    assert "has format 99, from a newer release" in monitor.log
    assert (tmp_path / "store.db").read_bytes() == before


@pytest.mark.slow
def test_a_file_that_is_no_store_is_refused(instance, tmp_path):
    (tmp_path / "store.db").write_text("these are not the pages of a database" * 50)
    monitor = instance()
    assert monitor.launch().process.wait(30) == 2
    assert "cannot be read" in monitor.log


@pytest.mark.parametrize("password", ["s3cret", "s3@cret", "s3/cret", "s3%cret"])
def test_a_database_password_is_never_shown(cli, tmp_path, password):
    from tests.support.servers import free_port

    (tmp_path / "m.yaml").write_text(f"store: postgresql://user:{password}@127.0.0.1:{free_port()}/db")
    assert cli("refused", "-c", tmp_path / "m.yaml").code == 2
    assert "cret" not in cli.err


@pytest.mark.parametrize("sample", [format_sample.FORMAT_1, format_sample.FORMAT_2], ids=["1", "2"])
def test_the_sample_of_each_format_opens_whole_and_carries_on(instance, store_url, hook, sample):
    format_sample.install(sample, store_url)
    monitor = instance(
        store=store_url, components=format_sample.COMPONENTS, alerts=[{"type": "webhook", "url": hook.url}]
    ).start()
    expected = json.loads(sample.with_suffix(".json").read_text())
    assert format_sample.essence(monitor.campaigns()) == expected
    assert monitor.until(lambda: hook.alerts(component="growth", kind="reject"))  # it was still pending

    monitor.send(format_sample.events(SYS1[60:]))
    assert [each["verdict"] for each in monitor.verdict("growth")["decisions"]] == ["reject", "accept"]
    assert monitor.verdict("growth")["fit"]["parameters"]["a"] == pytest.approx(142.88, rel=0.01)
    monitor.send(format_sample.events(SYS1[:1]))
    assert monitor.verdict("growth")["irregular"] == {"duplicate": 1}


def test_the_sample_of_format_2_keeps_its_log_and_its_holds(instance, store_url):
    format_sample.install(format_sample.FORMAT_2, store_url)
    monitor = instance(store=store_url, components=format_sample.COMPONENTS).start()
    for _ in ("from the snapshot", "from the log"):
        held = monitor.verdict("growth", campaign="held")
        assert (held["failures"], [hold["kind"] for hold in held["holds"]]) == (12, ["slip", "exposure", "untested"])
        monitor.send({"component": "growth", "campaign": "held", "type": "rejudge", "reason": "a test"})


def test_only_the_latest_doubts_are_kept_of_components_without_a_campaign(database):
    commit(database, batch([progress(1)]))
    with database.writing() as connection:
        for at, name in enumerate("cxyz"):
            doubts.add(connection, [((name, "default"), Doubt("refused", "rubbish", 1))], at)
    doubts.trim(database, most=2)
    assert sorted(name for name, _ in doubts.kinds(database)) == ["c", "y", "z"]


@pytest.mark.slow
def test_a_backup_of_a_running_sqlite_store_can_be_restored(instance, tmp_path):
    monitor = instance(defaults={"mtbf": 1000}).start()
    monitor.send(failures(SYS1[:60]))
    with closing(sqlite3.connect(tmp_path / "store.db")) as live:
        live.execute("VACUUM INTO ?", [str(tmp_path / "backup.db")])
    monitor.send(failures(SYS1[60:]))
    final = monitor.verdict()["decisions"]
    monitor.stop()
    shutil.copy(tmp_path / "backup.db", tmp_path / "store.db")
    assert monitor.start().verdict()["failures"] == 60
    monitor.send(failures(SYS1[60:]))
    assert monitor.verdict()["decisions"] == final


def test_a_store_that_went_back_refuses_the_next_write(database):
    [claim] = partitions.claim(database, "topic", [0], "a")
    claim.next_offset = 12
    partitions.save(database, [claim])
    with database.writing() as connection:
        connection.execute("UPDATE partitions SET next_offset = 3")
    claim.next_offset = 13
    with pytest.raises(partitions.WentBackError):
        commit(database, batch([progress(1)], claims=[claim]))
    assert Campaigns(database).count_live() == 0


@pytest.mark.parametrize("hosts", ["h1,h2", "h1:5433,h2", "h1,h2:5433", "[::1],h2"])
def test_an_address_may_name_several_hosts(hosts):
    assert database_at(f"postgresql://user:secret@{hosts}/db").name.endswith(",h2/db")
