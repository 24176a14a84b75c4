"""A sample store of each format. `python -m tests.support.format_sample` writes one for a new format, and no other."""

import json
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from monitor.store import schema
from monitor.store.connect import database_at
from tests.support.data import SAMPLES, SYS1
from tests.support.servers import Instance, free_port

FORMAT_1, FORMAT_2 = (SAMPLES / f"store-format-{version}.sqlite" for version in (1, 2))

_FOREVER = {"stale_after": 1e12, "retire_after": 1e12}
COMPONENTS = [
    {"match": "growth", "mtbf": 1000, "merge_window": 0.5, "labels": {"team": "a"}, **_FOREVER},
    {"match": "wald", "mtbf": 1000, "test": "wald", "max_failures": 50, "model": "weibull", **_FOREVER},
    {"match": "published", "test": "published", "chart": "published", "estimator": "genetic", **_FOREVER},
    {"match": "baseline", "baseline": {"component": "growth"}, **_FOREVER},
    {"match": "timestamp", "clock": "timestamp", **_FOREVER},
]


def events(times):
    return [
        {"component": rule["match"], "exposure": t, "timestamp": 1.7e9 + t, "id": f"{t}/{n}", "signature": str(n)}
        for rule in COMPONENTS
        for n, t in enumerate(times)
    ]


def corrected_and_held():
    own = {"component": "growth", "campaign": "held"}
    run = {"tests": "AAAAAQAAAAI=", "failed": 1}
    return [
        *(own | {"exposure": t, "id": f"f{t}", "source": "a", "message": "boom"} for t in (1, 2, 3)),
        own | {"type": "retract", "select": {"id": "f2"}, "reason": "mistyped"},
        own | {"exposure": 2.5, "id": "f2", "source": "a"},
        own | {"type": "rejudge", "reason": "late failures"},
        own | {"type": "interval", "count": 9, "elapsed": 2, "test_run": run},
        own | {"type": "progress", "exposure": 20_000, "source": "a", "failures": 50},
        own | {"exposure": 1e9, "source": "b"},
    ]


def essence(campaigns):
    names = ("component", "campaign", "verdict", "exposure", "failures", "decisions", "evidence", "phase", "labels")
    return [{name: campaign[name] for name in names} for campaign in campaigns]


def install(sample, url):
    if url.startswith("sqlite"):
        shutil.copy(sample, url.removeprefix("sqlite:///"))
        return
    with (
        closing(database_at(url)) as database,
        closing(sqlite3.connect(f"file:{sample}?immutable=1", uri=True)) as source,
        database.writing() as connection,
    ):
        [(version,)] = source.execute("SELECT version FROM store_format")
        for migration in schema.MIGRATIONS[:version]:
            migration(database, connection)
        connection.execute("UPDATE store_format SET version = ?", version)
        since_2 = ("log", "snapshots", "origins", "doubts") if version >= 2 else ()
        for table in ("campaigns", "decisions", "firing", "outbox", *since_2):
            cursor = source.execute(f"SELECT * FROM {table}")
            columns, skip = [column[0] for column in cursor.description], int(table == "outbox")
            connection.insert(table, columns[skip:], [row[skip:] for row in cursor])


def main():
    sample = SAMPLES / f"store-format-{len(schema.MIGRATIONS)}.sqlite"
    if sample.exists():
        raise SystemExit(f"{sample} exists, and a released sample must never change")
    settings = {"components": COMPONENTS, "alerts": [{"type": "webhook", "url": f"http://127.0.0.1:{free_port()}"}]}
    with tempfile.TemporaryDirectory() as folder, closing(Instance(Path(folder), settings)) as monitor:
        monitor.start().send(events(SYS1[:60]))
        old = {"component": "growth", "campaign": "old"}
        monitor.send([old | {"type": "interval", "count": 3, "exposure": 9000, "source": "a"}, old | {"type": "close"}])
        monitor.send(corrected_and_held())
        sample.with_suffix(".json").write_text(json.dumps(essence(monitor.campaigns()), indent=1) + "\n")
        monitor.stop()
        with closing(sqlite3.connect(Path(folder) / "store.db")) as store:
            store.execute("VACUUM INTO ?", [str(sample)])


if __name__ == "__main__":
    main()
