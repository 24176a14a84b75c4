"""Who owns each partition, and how far it has been read. These offsets are the truth; Kafka's are a copy."""

from collections.abc import Iterable

from msgspec import Struct

from monitor.store.database import Connection, Database


class FencedError(Exception):
    """Another instance has claimed one of our partitions. Nothing was written."""


class Claim(Struct):
    topic: str
    number: int
    epoch: int
    """Rises with each claim, so that only the latest owner can write."""
    next_offset: int | None
    last_offset: int | None
    fingerprint: int | None
    """Of the message at `last_offset`, to tell a recreated topic from the old one."""
    gap_at: float | None
    """When messages were last found missing."""
    newest: int
    """The latest timestamp of any message that was read, in milliseconds."""
    rewound: int
    """1 while it is read again from its start, where messages up to `newest` have been counted already."""


class Owner(Struct, frozen=True):
    """An instance. Without a topic there are no partitions to share, and it owns every campaign."""

    name: str
    topic: str | None

    def owns(self) -> tuple[str, tuple[object, ...]]:
        """A condition on `campaigns`, and its parameters. Partition 0 adopts campaigns whose own is gone."""
        if self.topic is None:
            return "1 = 1", ()
        mine = "SELECT number FROM partitions WHERE topic = ? AND owner = ?"
        condition = (
            f"(home IN ({mine}) OR (0 IN ({mine}) AND home NOT IN (SELECT number FROM partitions WHERE topic = ?)))"
        )
        return condition, (self.topic, self.name, self.topic, self.name, self.topic)


def claim(database: Database, topic: str, numbers: Iterable[int], owner: str) -> list[Claim]:
    sql = """
        INSERT INTO partitions (topic, number, owner, epoch) VALUES (?, ?, ?, 1)
        ON CONFLICT (topic, number) DO UPDATE SET owner = excluded.owner, epoch = partitions.epoch + 1
        RETURNING topic, number, epoch, next_offset, last_offset, fingerprint, gap_at, newest, rewound
    """
    with database.writing() as connection:
        return [Claim(*connection.query(sql, topic, number, owner)[0]) for number in sorted(numbers)]


def confirm(database: Database, claims: list[Claim]) -> None:
    with database.reading() as connection:
        current = set(connection.query("SELECT topic, number, epoch FROM partitions"))
    if not all((each.topic, each.number, each.epoch) in current for each in claims):
        raise FencedError("another instance has claimed our partitions")


def advance(connection: Connection, claims: list[Claim]) -> None:
    sql = """
        UPDATE partitions SET next_offset = ?, last_offset = ?, fingerprint = ?, gap_at = ?, newest = ?, rewound = ?
        WHERE topic = ? AND number = ? AND epoch = ?
    """
    for each in claims:
        position = each.next_offset, each.last_offset, each.fingerprint, each.gap_at, each.newest, each.rewound
        if not connection.execute(sql, *position, each.topic, each.number, each.epoch):
            raise FencedError(f"another instance has claimed partition {each.number}")
