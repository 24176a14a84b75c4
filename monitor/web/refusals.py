"""What a refused request leaves behind: lines in the list of refusals, and doubts on the campaigns that it named."""

import logging
import re
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence

from msgspec import structs

from monitor.store import doubts, refused
from monitor.store.database import StoreUnavailableError
from monitor.store.refused import Refusal
from monitor.tracking.doubts import doubt_about
from monitor.tracking.event import Doubt, Event, Key
from monitor.tracking.salvage import doubts_in
from monitor.tracking.slips import slips_in
from monitor.web.site import Site
from monitor.wording import printable

logger = logging.getLogger("monitor.events")

_BETWEEN_EVENTS = re.compile(rb"(?<=\})\s*+,?\s*+(?=\{)")
_MAX_PIECES = 100_000
_BYSTANDERS = 100  # of a campaign. A request is sent again as a whole, so these can stand for the rest.


def keep_events(site: Site, bad: Sequence[tuple[int, bytes, str]], bystanders: Iterable[Event]) -> None:
    """`bad` has each one's number, bytes and cause. `bystanders` were valid, and went down with them."""
    found = [each for _, message, cause in bad for each in doubts_in(message, cause)]
    cause = f"they came in a request that was refused as a whole, for its event {bad[0][0]}: {bad[0][2]}"
    listed = [(f"HTTP request, event {number}", why, message) for number, message, why in bad]
    _keep(site, listed, [*_of_bystanders(bystanders, cause), *found])


def keep_body(site: Site, body: bytes, cause: str) -> None:
    """For a request that could not be split into events. `body` is as much of it as was read."""
    latest: dict[Key, deque[Doubt]] = defaultdict(lambda: deque(maxlen=_BYSTANDERS))
    pieces = _BETWEEN_EVENTS.split(body.strip().removeprefix(b"["), _MAX_PIECES)
    for piece in pieces:
        for key, doubt in doubts_in(piece, cause):
            latest[key].append(doubt)
    _keep(site, [("HTTP request", cause, body)], [(key, doubt) for key, own in latest.items() for doubt in own])


def _of_bystanders(events: Iterable[Event], cause: str) -> Iterator[tuple[Key, Doubt]]:
    latest: dict[Key, deque[Event]] = defaultdict(lambda: deque(maxlen=_BYSTANDERS))
    for event in events:
        if event.failures or event.stray:
            latest[event.component, event.campaign].append(event)
    for key, own in latest.items():
        for event in own:
            if failures := event.failures or sum(slip.hidden for slip in slips_in(event, "")):
                yield key, doubt_about(event, "refused", cause, failures)


def _keep(site: Site, listed: list[tuple[str, str, bytes]], found: list[tuple[Key, Doubt]]) -> None:
    # Within a request, failures that look alike are ties. In the next request they are a second try.
    ties: Counter[tuple[Key, str]] = Counter()
    for key, doubt in found:
        ties[key, doubt.print] += doubt.failures
    counted = [
        (
            key,
            structs.replace(doubt, failures=min(ties[key, doubt.print], 10**9), may_repeat=True)
            if doubt.print
            else doubt,
        )
        for key, doubt in found
    ]
    now, most = time.time(), site.settings.limits.refused_messages
    refusals = [Refusal(now, place, printable(cause), message) for place, cause, message in listed]
    try:
        with site.database.writing() as connection:
            refused.keep(connection, refusals, most)
            doubts.add(connection, counted, now)
    except StoreUnavailableError as error:
        logger.error("a refused request was not recorded, so it holds no campaign: %s", error)
