from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import cache
from itertools import chain

from monitor.cli.client import Client, add_url
from monitor.cli.file_flags import add_file, hints_from
from monitor.cli.flags import add_config
from monitor.cli.row_ids import identified
from monitor.cli.terminal import print_problems, progress
from monitor.errors import InputError
from monitor.settings.load import load
from monitor.settings.schema import Kafka, Settings
from monitor.sources.files.read import read_file
from monitor.sources.kafka.connection import BrokerError
from monitor.sources.kafka.writer import TopicWriter
from monitor.sources.reading.contents import Contents, Events
from monitor.tracking.event import REPORTS, Event, Key, encode
from monitor.wording import counted, printable

_BATCH = 2000
_BATCH_BYTES = 1_000_000  # which a proxy in front of the monitor usually allows too
_TIMEOUT = 300.0  # each correction in a batch replays its campaign


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    add_url(parser)
    add_config(parser)
    parser.add_argument("--close", action="store_true", help="close each campaign after its events")
    add_file(parser)
    parser.epilog = "With a settings file that names Kafka, and no --url, the events go to its topic."


def execute(arguments: Namespace) -> int:
    settings = load(arguments.config)
    with progress("Reading") as update:
        contents = read_file(arguments.file, hints_from(arguments), update)
    for part in contents.parts:
        print(printable(f"Read {part.name}: {part.how}."))
    print_problems("note", contents.notes)
    print_problems("refused", contents.refused)
    if contents.refused and not arguments.skip_bad:
        raise InputError("nothing was sent; mend the file, or send the rest with --skip-bad")
    if settings.kafka and not arguments.url:
        _to_kafka(contents, settings, settings.kafka, close=arguments.close)
    else:
        _to_monitor(contents, arguments.url or f"http://{_local(settings)}", settings, close=arguments.close)
    return 0


def _to_kafka(contents: Contents, settings: Settings, kafka: Kafka, *, close: bool) -> None:
    with closing(TopicWriter(kafka)) as writer:
        events = identified(contents, lambda key: settings.policy_for(key).unit)
        _deliver(events, writer.write_events, f"the topic {kafka.topic}", _BATCH_BYTES, close=close)


def _to_monitor(contents: Contents, url: str, settings: Settings, *, close: bool) -> None:
    with closing(Client(url, settings.auth.write_token, _TIMEOUT)) as client:

        @cache
        def unit_of(component: str) -> str:
            return str((client.get("/api/v1/settings", component=component) or {}).get("unit", ""))

        events = identified(contents, lambda key: unit_of(key[0]))
        room = min(_BATCH_BYTES, settings.limits.request_bytes)
        _deliver(
            events, lambda batch: client.post_events(b"\n".join(map(encode, batch))), client.name, room, close=close
        )


def _deliver(
    events: Events, write: Callable[[list[Event]], list[str] | None], destination: str, room: int, *, close: bool
) -> None:
    """`write` may return the monitor's warnings."""
    warnings: list[str] = []
    closes, sent = _closes(events) if close else [], 0
    with progress("Sending") as update:
        # A close goes only after all else was taken, since a closed campaign would refuse a second try.
        for batch in chain(_batches(events, room), _batches(closes, room)):
            try:
                warnings += write(batch) or []
            except (BrokerError, InputError) as error:
                print_problems("warning", warnings)
                total = counted(len(events) + len(closes), "event")
                raise InputError(f"{error} ({sent:,} of {total} had been sent)") from None
            sent += len(batch)
            update(sent / (len(events) + len(closes)))
    print_problems("warning", warnings)
    print(f"Sent {counted(len(events), 'event')} to {destination}.")
    if closes:
        print(f"Closed {counted(len(closes), 'campaign')}.")


def _batches(events: Iterable[Event], room: int) -> Iterator[list[Event]]:
    batch: list[Event] = []
    used = 0
    for event in events:
        size = len(encode(event)) + 1
        if batch and (len(batch) == _BATCH or used + size > room):
            yield batch
            batch, used = [], 0
        batch.append(event)
        used += size
    if batch:
        yield batch


def _closes(events: Iterable[Event]) -> list[Event]:
    """Each is dated as its campaign's last report, or a time clock would count the time since then as testing."""
    ends: dict[Key, float | None] = {}
    for event in events:
        key = event.component, event.campaign
        ends[key] = event.seconds if event.type in REPORTS else ends.get(key)
    return [Event(*key, type="close", timestamp=end) for key, end in ends.items()]


def _local(settings: Settings) -> str:
    host, port = settings.address
    return f"127.0.0.1:{port}" if host in ("0.0.0.0", "::") else settings.listen
