"""Recognises what has been counted already, in bounded memory."""

from msgspec import Struct, field
from xxhash import xxh3_64_digest as digest

MAX_IDS = 1024
MAX_SIGNATURES = 64

_DIGEST = 8
_SHARDS = 32


class Repeats(Struct, gc=False):
    """Ids are kept as digests, end to end: an eighth of a set's memory, and a chance match is one in 10^16."""

    shards: list[bytearray] = field(default_factory=lambda: [bytearray() for _ in range(_SHARDS)])
    """By the digest's first byte, which keeps each search short."""
    order: bytearray = bytearray()
    """The shard of each id, oldest first."""
    signatures: dict[bytes, float] = {}
    """The exposure at which each was last counted, oldest first."""

    def is_new(self, event_id: str) -> bool:
        """Remembers the id if so."""
        key = digest(event_id.encode())
        number = key[0] % _SHARDS
        shard, order = self.shards[number], self.order
        if shard.find(key) >= 0:
            return False
        shard += key
        order.append(number)
        if len(order) > MAX_IDS:
            del self.shards[order[0]][:_DIGEST], order[0]
        return True

    def forget_last(self) -> None:
        """For an event that was refused after all, so that it can be mended and sent again."""
        del self.shards[self.order.pop()][-_DIGEST:]

    def merges(self, signature: str, t: float, window: float) -> bool:
        """The window runs from the failure that was counted, so a lasting fault still counts once a window."""
        key = digest(signature.encode())
        if key in self.signatures and t - self.signatures[key] <= window * (1 + 1e-9):
            return True
        self.signatures.pop(key, None)
        self.signatures[key] = t
        if len(self.signatures) > MAX_SIGNATURES:
            del self.signatures[next(iter(self.signatures))]
        return False
