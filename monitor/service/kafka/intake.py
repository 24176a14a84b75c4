"""Events come through the topic, even those that are posted over HTTP, so that there is one order of events."""

from collections.abc import Callable, Sequence
from concurrent import futures

from monitor.service.committer import Committer
from monitor.service.kafka.arrears import Arrears
from monitor.service.kafka.consumption import Consumption
from monitor.service.kafka.coverage import Coverage
from monitor.service.kafka.upkeep import compaction_warning
from monitor.settings.schema import Kafka
from monitor.sources.kafka.cluster import MissingTopicError
from monitor.sources.kafka.lookout import Lookout
from monitor.sources.kafka.reader import TopicReader
from monitor.sources.kafka.writer import TopicWriter
from monitor.status.holds import of_readiness
from monitor.status.intake import Answer
from monitor.status.vitals import Vitals
from monitor.store.database import Database
from monitor.store.schema import identity_of
from monitor.tracking.event import Event, Key
from monitor.tracking.holds import Hold

_SENDERS = 64  # each waits for the brokers, and the producer batches what they send


class KafkaIntake:
    def __init__(self, settings: Kafka, database: Database, committer: Committer, vitals: Vitals) -> None:
        self._database, self._committer, self._vitals = database, committer, vitals
        self._lookout, self._writer = Lookout(settings), TopicWriter(settings)
        self._arrears, self._senders = Arrears(database), futures.ThreadPoolExecutor(_SENDERS, "sends")

    def submit(self, events: Sequence[Event]) -> futures.Future[list[str]]:
        return self._senders.submit(self.feed, events)

    def feed(self, events: Sequence[Event]) -> list[str]:
        if isinstance(self._lookout.error, MissingTopicError):
            self._writer.close()  # a new producer creates the topic, or says that it may not
        self._writer.write_events(events)
        return []  # they are counted later, so what there is to say goes on their campaigns

    async def answer(self, key: Key) -> Answer:
        return await Coverage(self._lookout, self._database).answer(key)

    def holds(self) -> list[Hold]:
        return of_readiness(self._vitals) or list(self._arrears.holds(self._lookout.latest, self._lookout.settings))

    def warnings(self) -> list[str]:
        topic, look = self._lookout.settings.topic, self._lookout.latest
        warnings = [compaction_warning(topic)] if self._vitals.compacted else []
        if look and (leaderless := [str(number) for number, span in look.spans.items() if span is None]):
            warnings.append(f"These partitions have no leader, so their campaigns wait: {', '.join(leaderless)}.")
        if look and self._lookout.created_topic and not any(span and span.end for span in look.spans.values()):
            warnings.append(f"The topic {topic} did not exist and was created. It is still empty: is its name right?")
        return warnings

    def run(self, carry_on: Callable[[], bool]) -> None:
        """Returns when told to stop, or when the settings have been replaced."""
        settings, first_look = self._lookout.settings, self._lookout.fresh()
        while not futures.wait([first_look], 0.2).done:
            if not carry_on():
                return
        first_look.result()

        def goes_on() -> bool:
            self._arrears.note(self._lookout.latest)
            return carry_on() and self._lookout.settings is settings

        # A lone monitor comes back under the same identity, so that the group does not wait for its former self.
        reader = TopicReader(settings, None if self._database.shared else identity_of(self._database))
        self._committer.pulse, finished = reader.stay_in_group, False
        try:
            consumption = Consumption(reader, self._lookout, self._database, self._committer, self._vitals)
            consumption.run(goes_on)
            finished = True
        finally:
            self._vitals.lag = {}
            reader.close(for_good=finished)

    def reconnect(self, settings: Kafka) -> None:
        self._lookout.settings = settings
        writer, self._writer = self._writer, TopicWriter(settings)
        writer.close()

    def close(self) -> None:
        self._senders.shutdown(wait=False, cancel_futures=True)
        self._lookout.close()
        self._writer.close()
