"""Recognises what has been counted already, in bounded memory."""

from hashlib import blake2b

from msgspec import Struct

MAX_IDS = 1024
MAX_SIGNATURES = 64

_DIGEST = 8


def digest(text: str) -> bytes:
    return blake2b(text.encode(), digest_size=_DIGEST).digest()


class Repeats(Struct, gc=False):
    ids: bytearray = bytearray()
    """Digests end to end: an eighth of a set's memory, and a chance match is about one in 10^15."""
    signatures: dict[bytes, float] = {}
    """The exposure at which each was last counted, oldest first."""

    def remember(self, id_digest: bytes) -> None:
        self.ids += id_digest
        if len(self.ids) > MAX_IDS * _DIGEST:
            del self.ids[:_DIGEST]

    def merges(self, signature: str, t: float, window: float) -> bool:
        """The window runs from the failure that was counted, so a lasting fault still counts once a window."""
        key = digest(signature)
        if key in self.signatures and t - self.signatures[key] <= window * (1 + 1e-9):
            return True
        self.signatures.pop(key, None)
        self.signatures[key] = t
        if len(self.signatures) > MAX_SIGNATURES:
            del self.signatures[next(iter(self.signatures))]
        return False
