"""The intake's lasting holds, from looks that were taken anyway. Lists and scrapes cannot wait for a fresh one."""

import threading
import time
from collections import deque
from collections.abc import Iterator

from monitor.service.kafka.coverage import compaction_holds, shortfalls
from monitor.settings.schema import Kafka
from monitor.sources.kafka.cluster import Look
from monitor.store import partitions
from monitor.store.database import Database
from monitor.tracking.holds import Hold

_LASTING = 5.0  # a busy topic always has some messages on their way


class Arrears:
    """It goes by the store's offsets, so it also sees a partition whose owner is another instance, or is gone."""

    def __init__(self, database: Database) -> None:
        self._database, self._lock = database, threading.Lock()
        self._looks: deque[Look] = deque()

    def note(self, look: Look | None) -> None:
        """Keeps the latest look that is old enough to have been caught up with, and those since."""
        with self._lock:
            if look and (not self._looks or look.at > self._looks[-1].at + 0.5):
                self._looks.append(look)
            while len(self._looks) > 1 and self._looks[1].at < time.time() - _LASTING:
                self._looks.popleft()

    def holds(self, latest: Look | None, settings: Kafka) -> Iterator[Hold]:
        self.note(latest)
        with self._lock:
            earlier = self._looks[0] if self._looks else None
        if latest is None or earlier is None:
            yield Hold("behind", "Unread failures cannot be ruled out until Kafka answers.")
            return
        with self._database.reading() as connection:
            claims = partitions.stored(connection, settings.topic)
        then = {each.partition for each in shortfalls(earlier, claims, {})}
        if short := [each for each in shortfalls(latest, claims, {}) if each.partition in then]:
            cause = f"partition {short[0].partition} {short[0].why}"
            yield Hold("behind", f"The monitor has yet to count all that Kafka has taken: {cause}.")
        yield from compaction_holds(latest, claims, settings)
