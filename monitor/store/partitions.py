"""Who owns each partition, and how far it has been read. These offsets are the truth; Kafka's are a copy."""

from collections.abc import Iterable

from msgspec import Struct, structs

from monitor.store.database import Connection, Database


class FencedError(Exception):
    """Another instance has claimed one of our partitions. Nothing was written."""


class WentBackError(Exception):
    """The store has lost what it had committed, as a replica does that takes over too soon. Nothing was written."""

    def __init__(self, number: int) -> None:
        super().__init__(f"the store has gone back: it lacks what was committed for partition {number}")


class Claim(Struct):
    topic: str
    number: int
    owner: str
    epoch: int
    """Rises with each claim, so that only the latest owner can write."""
    saved_offset: int | None
    """The `next_offset` that the store should hold."""
    next_offset: int | None
    last_offset: int | None
    fingerprint: int | None
    """Of the message at `last_offset`, to tell a log that was cut and has grown again."""
    gap_at: float | None
    """When messages were last found missing."""
    newest: int
    """The latest timestamp of any message that was read, in milliseconds."""
    rewound: int
    """1 while it is read again from its start, where messages up to `newest` have been counted already."""
    topic_id: str | None
    """Of the topic that the offsets belong to."""
    thinned: int
    """1 from when compaction is found to have removed unread messages, until that loss has been reported."""
    among: int | None
    """How many partitions the topic had when this one was first read."""
    throttled_until: float
    """A quota slows its reading until then."""


_PROGRESS = Claim.__struct_fields__[Claim.__struct_fields__.index("next_offset") :]
_COLUMNS = f"topic, number, owner, epoch, next_offset, {', '.join(_PROGRESS)}"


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
    sql = f"""
        INSERT INTO partitions (topic, number, owner, epoch) VALUES (?, ?, ?, 1)
        ON CONFLICT (topic, number) DO UPDATE SET owner = excluded.owner, epoch = partitions.epoch + 1
        RETURNING {_COLUMNS}
    """
    with database.writing() as connection:
        return [Claim(*connection.query(sql, topic, number, owner)[0]) for number in sorted(numbers)]


def stored(connection: Connection, topic: str) -> dict[int, Claim]:
    """Every partition that has been claimed, by whichever instance."""
    rows = connection.query(f"SELECT {_COLUMNS} FROM partitions WHERE topic = ?", topic)
    return {each.number: each for each in (Claim(*row) for row in rows)}


def was_added(database: Database, ours: Claim) -> bool:
    """Whether the store was reading the topic before it had this partition."""
    with database.reading() as connection:
        return bool(
            connection.query("SELECT 1 FROM partitions WHERE topic = ? AND among <= ?", ours.topic, ours.number)
        )


def confirm(claims: Iterable[Claim], current: dict[int, Claim]) -> None:
    """Raises unless the claims still stand in `current`, with the offsets that were last saved."""
    for ours in claims:
        theirs = current.get(ours.number)
        if theirs and theirs.epoch >= ours.epoch and (theirs.epoch, theirs.owner) != (ours.epoch, ours.owner):
            raise FencedError(f"another instance has claimed partition {ours.number}")
        if not theirs or (theirs.epoch, theirs.next_offset) != (ours.epoch, ours.saved_offset):
            raise WentBackError(ours.number)


def advance(connection: Connection, claims: Iterable[Claim]) -> None:
    """Call `mark_saved` once the transaction has been committed."""
    sql = f"""
        UPDATE partitions SET {", ".join(f"{name} = ?" for name in _PROGRESS)}
        WHERE topic = ? AND number = ? AND owner = ? AND epoch = ? AND coalesce(next_offset, -1) = ?
    """
    for each in claims:
        expected = (
            each.topic,
            each.number,
            each.owner,
            each.epoch,
            -1 if each.saved_offset is None else each.saved_offset,
        )
        if not connection.execute(sql, *structs.astuple(each)[-len(_PROGRESS) :], *expected):
            confirm([each], stored(connection, each.topic))
            raise WentBackError(each.number)


def mark_saved(claims: Iterable[Claim]) -> None:
    for each in claims:
        each.saved_offset = each.next_offset


def save(database: Database, claims: list[Claim]) -> None:
    with database.writing() as connection:
        advance(connection, claims)
    mark_saved(claims)


def drop(database: Database, gone: Claim) -> None:
    with database.writing() as connection:
        connection.execute("DELETE FROM partitions WHERE topic = ? AND number = ?", gone.topic, gone.number)
