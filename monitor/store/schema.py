"""The store's format, and the migrations that lead to it.

To change the format, append a migration; never edit a released one. A field that is added to `stored_form.py`
still needs one, even if empty, so that an older release refuses the store rather than drop the field.
"""

import secrets
from collections.abc import Callable

from monitor.store.database import Connection, Database, StoreRefusedError
from monitor.tracking.twins import likeness

_FORMAT_1 = """
    CREATE TABLE store_format (version INTEGER NOT NULL);
    INSERT INTO store_format VALUES (0);
    CREATE TABLE partitions (
        topic {name} NOT NULL, number INTEGER NOT NULL, owner TEXT NOT NULL, epoch BIGINT NOT NULL,
        next_offset BIGINT, last_offset BIGINT, fingerprint BIGINT, gap_at DOUBLE PRECISION,
        newest BIGINT NOT NULL DEFAULT 0, rewound INTEGER NOT NULL DEFAULT 0,
        PRIMARY KEY (topic, number));
    CREATE TABLE campaigns (
        component {name} NOT NULL, campaign {name} NOT NULL, revision BIGINT NOT NULL, home INTEGER NOT NULL,
        split INTEGER NOT NULL, closed INTEGER NOT NULL, settings TEXT NOT NULL, due DOUBLE PRECISION,
        standing TEXT NOT NULL, urgency DOUBLE PRECISION NOT NULL, search TEXT NOT NULL, summary TEXT NOT NULL,
        state {bytes} NOT NULL,
        PRIMARY KEY (component, campaign));
    CREATE INDEX campaigns_by_due ON campaigns (due);
    {store_unpacked};
    CREATE TABLE decisions (
        component {name} NOT NULL, campaign {name} NOT NULL, number INTEGER NOT NULL, verdict TEXT NOT NULL,
        exposure DOUBLE PRECISION NOT NULL, failures BIGINT NOT NULL, cause TEXT NOT NULL, reason TEXT NOT NULL,
        decided_at DOUBLE PRECISION NOT NULL,
        PRIMARY KEY (component, campaign, number));
    CREATE TABLE firing (incident TEXT PRIMARY KEY, alert {bytes} NOT NULL);
    CREATE TABLE outbox (
        sequence {serial}, receiver TEXT NOT NULL, subject TEXT NOT NULL, queued_at DOUBLE PRECISION NOT NULL,
        payload {bytes} NOT NULL);
    CREATE INDEX outbox_by_receiver ON outbox (receiver, sequence);
    CREATE TABLE leases (name TEXT PRIMARY KEY, holder TEXT NOT NULL, expires DOUBLE PRECISION NOT NULL);
    CREATE TABLE refused (
        sequence {serial}, refused_at DOUBLE PRECISION NOT NULL, place TEXT NOT NULL, cause TEXT NOT NULL,
        message {bytes} NOT NULL)
"""

_FORMAT_2 = """
    ALTER TABLE store_format ADD identity TEXT;
    ALTER TABLE partitions ADD topic_id TEXT;
    ALTER TABLE partitions ADD thinned INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE partitions ADD among INTEGER;
    UPDATE partitions SET among = (SELECT max(number) + 1 FROM partitions AS same WHERE same.topic = partitions.topic);
    ALTER TABLE partitions ADD throttled_until DOUBLE PRECISION NOT NULL DEFAULT 0;
    ALTER TABLE campaigns ADD log_id BIGINT NOT NULL DEFAULT 0;
    ALTER TABLE campaigns ADD born BIGINT NOT NULL DEFAULT 1;
    ALTER TABLE campaigns ADD place BIGINT NOT NULL DEFAULT 0;
    ALTER TABLE campaigns ADD likeness BIGINT NOT NULL DEFAULT 0;
    CREATE INDEX campaigns_by_likeness ON campaigns (likeness);
    ALTER TABLE campaigns ADD logged BIGINT NOT NULL DEFAULT 0;
    ALTER TABLE campaigns ADD tick DOUBLE PRECISION;
    ALTER TABLE campaigns ADD retired_at DOUBLE PRECISION;
    UPDATE campaigns SET log_id = numbered.ordinal, retired_at = CASE WHEN standing = 'retired' THEN {now} END
        FROM (SELECT component, campaign, row_number() OVER (ORDER BY component, campaign) AS ordinal FROM campaigns)
            AS numbered
        WHERE numbered.component = campaigns.component AND numbered.campaign = campaigns.campaign;
    CREATE INDEX campaigns_by_retirement ON campaigns (retired_at) WHERE retired_at IS NOT NULL;
    CREATE TABLE log (
        log_id BIGINT NOT NULL, stop BIGINT NOT NULL, has_failures INTEGER NOT NULL, entries {bytes} NOT NULL,
        PRIMARY KEY (log_id, stop));
    CREATE TABLE snapshots (log_id BIGINT PRIMARY KEY, logged BIGINT NOT NULL, state {bytes} NOT NULL);
    {packed_already};
    CREATE TABLE origins (log_id BIGINT PRIMARY KEY, state {bytes} NOT NULL);
    CREATE TABLE doubts (
        component TEXT NOT NULL, campaign TEXT NOT NULL, print TEXT NOT NULL, kind TEXT NOT NULL, cause TEXT NOT NULL,
        failures BIGINT NOT NULL, raised_at DOUBLE PRECISION NOT NULL, PRIMARY KEY (component, campaign, print));
    CREATE TABLE polls (
        source TEXT PRIMARY KEY, name TEXT NOT NULL, revision BIGINT NOT NULL, read_to BIGINT NOT NULL,
        sent_to BIGINT NOT NULL, has_caught_up INTEGER NOT NULL, trouble TEXT NOT NULL, warning TEXT NOT NULL,
        batch {bytes}, ledger {bytes});
    CREATE TABLE feeds (
        source TEXT NOT NULL, component {name} NOT NULL, campaign {name} NOT NULL, counted_to BIGINT NOT NULL,
        blindness TEXT NOT NULL, PRIMARY KEY (component, campaign, source));
    CREATE INDEX campaigns_by_standing ON campaigns (standing, urgency, component, campaign);
    CREATE TABLE census (
        scope TEXT NOT NULL, name {name} NOT NULL, total BIGINT NOT NULL, live BIGINT NOT NULL,
        PRIMARY KEY (scope, name));
    CREATE INDEX census_of_shared_names ON census (scope, live, name) WHERE total > 1;
    INSERT INTO census SELECT 'standing', standing, count(*), count(due) FROM campaigns GROUP BY standing;
    INSERT INTO census SELECT 'campaign', campaign, count(*), count(due) FROM campaigns GROUP BY campaign;
    INSERT INTO origins SELECT log_id, state FROM campaigns;
    ALTER TABLE campaigns DROP COLUMN state
"""


def _run(script: str, database: Database, connection: Connection) -> None:
    for statement in script.format_map(database.dialect).split(";"):
        connection.execute(statement)


def _to_format_1(database: Database, connection: Connection) -> None:
    _run(_FORMAT_1, database, connection)


def _to_format_2(database: Database, connection: Connection) -> None:
    _run(_FORMAT_2, database, connection)
    connection.execute("UPDATE store_format SET identity = ?", secrets.token_hex(8))
    for key in connection.query("SELECT component, campaign FROM campaigns"):
        connection.execute(
            "UPDATE campaigns SET likeness = ? WHERE component = ? AND campaign = ?", likeness(key), *key
        )


MIGRATIONS: list[Callable[[Database, Connection], None]] = [_to_format_1, _to_format_2]
"""The one at index i turns format i into format i + 1."""


def format_of(database: Database, connection: Connection) -> int:
    if not database.has_table(connection, "store_format"):
        return 0
    version = int(connection.query("SELECT version FROM store_format")[0][0])
    if version > len(MIGRATIONS):
        raise StoreRefusedError(
            f"the store {database.name} has format {version}, from a newer release; this one reads up to format "
            f"{len(MIGRATIONS)} and has left it untouched"
        )
    return version


def identity_of(database: Database) -> str:
    """Tells this store from all others but its backups."""
    with database.reading() as connection:
        return str(connection.query("SELECT identity FROM store_format")[0][0])


def require_current(database: Database) -> None:
    with database.reading() as connection:
        if format_of(database, connection) < len(MIGRATIONS):
            raise StoreRefusedError(f"the store {database.name} is empty or old; start `sprt-monitor run` on it first")


def migrate(database: Database) -> None:
    """All of it or none, even if several instances start at once."""
    with database.reading() as connection:
        found = format_of(database, connection)
    database.prepare()
    if found == len(MIGRATIONS):
        return
    with database.writing() as connection:
        connection.query(database.dialect["lock_schema"])
        for migration in MIGRATIONS[format_of(database, connection) :]:
            migration(database, connection)
        connection.execute("UPDATE store_format SET version = ?", len(MIGRATIONS))
