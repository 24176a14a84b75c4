"""Campaigns that are in no store, in bounded memory: beyond a budget, some are kept as compressed snapshots."""

from collections.abc import Iterator, MutableMapping
from typing import NamedTuple

import zstandard

from monitor.store import snapshot
from monitor.tracking.campaign import Archive, Campaign
from monitor.tracking.event import Key

_BUDGET_KB = 300_000
_PACK_EVERY = 2000  # campaigns that were added or unpacked


class _Packed(NamedTuple):
    state: bytes
    archive: Archive


class Packing(MutableMapping[Key, Campaign]):
    """A campaign is unpacked when it is asked for. Hold none across a call of `pack`."""

    def __init__(self) -> None:
        self._open: dict[Key, Campaign] = {}
        self._packed: dict[Key, _Packed] = {}
        self._opened = 0

    def __getitem__(self, key: Key) -> Campaign:
        if key not in self._open:
            state, archive = self._packed[key]
            self[key] = snapshot.restore(zstandard.decompress(state))
            self._open[key].archive = archive
        return self._open[key]

    def __setitem__(self, key: Key, campaign: Campaign) -> None:
        self._packed.pop(key, None)
        self._open[key] = campaign
        self._opened += 1

    def __delitem__(self, key: Key) -> None:
        del (self._open if key in self._open else self._packed)[key]

    def __contains__(self, key: object) -> bool:
        return key in self._open or key in self._packed

    def __iter__(self) -> Iterator[Key]:
        return iter([*self._open, *self._packed])

    def __len__(self) -> int:
        return len(self._open) + len(self._packed)

    def archives(self) -> Iterator[Archive]:
        yield from (each.archive for each in self._open.values())
        yield from (each.archive for each in self._packed.values())

    def pack(self, *, if_many_opened: bool = False) -> None:
        """The latest go, since a file that takes its campaigns in turn will need the others first."""
        if if_many_opened and self._opened < _PACK_EVERY:
            return
        self._opened, excess = 0, sum(map(_kilobytes, self._open.values())) - _BUDGET_KB
        while excess > 0 and self._open:
            key, campaign = self._open.popitem()
            excess -= _kilobytes(campaign)
            state = bytes(memoryview(zstandard.compress(snapshot.save(campaign), 1)))
            self._packed[key] = _Packed(state, campaign.archive)


def _kilobytes(campaign: Campaign) -> float:
    trial = campaign.trial
    return 10 + len(trial.clock.sources) + len(trial.tally.signatures) / 4 + min(trial.failures, 1000) / 10
