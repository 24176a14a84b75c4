"""Counts the repeats of one signature inside the merge window as one failure."""

from msgspec import Struct
from xxhash import xxh3_64_digest

MAX_SIGNATURES = 64


class Merging(Struct, gc=False):
    counted_at: dict[bytes, float] = {}
    """For each signature's digest, the exposure at which it was last counted. Oldest first."""

    def merges(self, signature: str, t: float, window: float) -> bool:
        """The window runs from the failure that was counted, so a lasting fault still counts once a window."""
        key, counted_at = xxh3_64_digest(signature.encode()), self.counted_at
        if key in counted_at and t - counted_at[key] <= window * (1 + 1e-9):
            return True
        counted_at.pop(key, None)
        counted_at[key] = t
        if len(counted_at) > MAX_SIGNATURES:
            del counted_at[next(iter(counted_at))]
        return False
