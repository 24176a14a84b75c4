"""A campaign's log as events, which `check` replays to the same result."""

from collections.abc import Iterator

from msgspec import structs

from monitor.store import snapshot
from monitor.store.campaigns import Stored
from monitor.tracking.campaign import Campaign
from monitor.tracking.doubts import as_event
from monitor.tracking.event import Event, Mark, marked


def exported(stored: Stored) -> Iterator[Event]:
    campaign, archive = stored.campaign, stored.campaign.archive
    if archive.origin and (origin := campaign.basis.origin):
        trial = archive.origin()
        yield Event(*campaign.key, type="mark", mark=trial.terms.as_mark())
        state, earlier = snapshot.save(Campaign(campaign.key, trial)), stored.decisions[: origin.decisions]
        yield Event(*campaign.key, type="mark", mark=Mark("origin", snapshot=state, decisions=earlier))
    for _, entry in archive.log.since():
        if not (entry.event.mark and entry.event.mark.kind == "reused-id"):  # a replay finds that again by itself
            yield structs.replace(entry.event, monitor_time=entry.sent_at)
    if tick := campaign.presence.unlogged_tick:
        yield marked(campaign.key, "tick", timestamp=tick)
    for doubt in stored.doubts:
        yield as_event(campaign.key, structs.replace(doubt, may_repeat=True))
