"""The campaigns that are kept in memory between commits. The store is the truth, so any of them may be forgotten."""

from collections.abc import Iterable, Sequence
from itertools import islice

from monitor.store.filing import Filed, Filing
from monitor.tracking.event import Key
from monitor.tracking.fleet import Fleet
from monitor.tracking.repeats import IdIndex

_CAMPAIGNS = 30_000  # the others are loaded when an event names them
_ID_KEYS = 20_000_000  # of 8 bytes


class Cache:
    def __init__(self, filing: Filing, fleet: Fleet) -> None:
        self._filing, self._fleet = filing, fleet
        self._filed: dict[Key, Filed] = {}
        self._ids: dict[Key, tuple[int, IdIndex]] = {}
        """With the log's id. An index is dear to make, so it outlives a campaign that is merely evicted."""

    def load(self, keys: Iterable[Key]) -> None:
        if missing := [key for key in keys if key not in self._filed]:
            for filed in self._filing.load(missing, self._fleet.news):
                key = filed.campaign.key
                if (known := self._ids.get(key)) and known[0] == filed.log_id:
                    filed.campaign.archive.ids = known[1]
                self._filed[key] = filed
                self._fleet.restore(filed.campaign)

    def touched(self, keys: Iterable[Key]) -> list[Filed]:
        """Those that exist, in order of name. The longest unused stay in front, to be evicted first."""
        campaigns, lineage, files = self._fleet.campaigns, self._fleet.lineage, []
        for key in sorted(keys):
            if key in campaigns:
                known = self._filed.pop(key, None)
                files.append(known or self._filing.new(campaigns[key], lineage.place(key)))
                self._filed[key] = files[-1]
        return files

    def trim(self, committed: Sequence[Filed]) -> None:
        for filed in committed:
            campaign = filed.campaign
            if campaign.archive.ids is not None:
                self._ids.pop(campaign.key, None)
                self._ids[campaign.key] = filed.log_id, campaign.archive.ids
            # Another instance may write a split campaign, so a cached copy would mostly be out of date.
            if campaign.phase != "live" or campaign.is_split:
                self._evict(campaign.key)
        for key in list(islice(self._filed, max(len(self._filed) - _CAMPAIGNS, 0))):
            self._evict(key)
        size = sum(index.weight for _, index in self._ids.values())
        while size > _ID_KEYS and len(self._ids) > 1:
            key = next(iter(self._ids))
            size -= self._ids[key][1].weight
            self.forget([key])

    def forget(self, keys: Iterable[Key] | None = None) -> None:
        """For campaigns whose changes were not committed. Without keys, all."""
        for key in [*self._fleet.campaigns, *self._ids] if keys is None else keys:
            self._evict(key)
            self._ids.pop(key, None)

    def _evict(self, key: Key) -> None:
        self._fleet.campaigns.pop(key, None)
        self._filed.pop(key, None)
