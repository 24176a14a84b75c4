"""Each component's campaigns in the order in which they began, and what a new one inherits from them."""

from collections.abc import Callable
from itertools import islice

from monitor.models.unevenness import Unevenness
from monitor.tracking.campaign import Campaign
from monitor.tracking.event import Key

REACH = 50
"""How many campaigns back a new one looks."""

_ENOUGH = 600  # failures


class Lineage:
    def __init__(self, places: dict[str, dict[str, int]] | None = None) -> None:
        """`places` numbers each component's latest campaigns, oldest first."""
        self._places = places or {}

    def add(self, key: Key) -> None:
        places = self._places.setdefault(key[0], {})
        places[key[1]] = next(reversed(places.values()), 0) + 1

    def place(self, key: Key) -> int:
        return self._places[key[0]][key[1]]

    def inheritance(self, component: str, find: Callable[[Key], Campaign | None]) -> Unevenness | None:
        """The latest campaigns' sums. Only sums are pooled, so a better or worse build is not taken for a swing."""
        pooled = None
        for name in islice(reversed(self._places.get(component, {})), REACH):
            campaign = find((component, name))
            if campaign and (seen := campaign.trial.allowances.clustering.gauge.seen).failures > 1:
                pooled = seen.plus(pooled or Unevenness())
                if pooled.failures >= _ENOUGH:
                    break
        return pooled
