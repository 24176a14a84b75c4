"""One campaign: its log, the trial that the log adds up to, and the telling of what the trial finds."""

from collections.abc import Callable
from typing import Literal, Self

from msgspec import Struct, field

from monitor.sequential.verdict import Decision
from monitor.tracking.event import REPORTS, Event, Key, MarkKind, marked
from monitor.tracking.incidents import Herald, Incidents
from monitor.tracking.log import Entry, Log
from monitor.tracking.news import News
from monitor.tracking.presence import NO_PARTITION, Presence
from monitor.tracking.repeats import IdIndex, Repeats
from monitor.tracking.replay import Basis, play
from monitor.tracking.scorer import Counted
from monitor.tracking.terms import Terms
from monitor.tracking.trial import Trial
from monitor.wording import counted, span

Outcome = Counted | Literal["duplicate", "correction", "ignored", "doubt"]
Phase = Literal["live", "closed", "idle"]


class Archive(Struct, gc=False):
    """The parts of a campaign that are too large for its snapshot."""

    log: Log = field(default_factory=Log)
    origin: Callable[[], Trial] | None = None
    """Gives the trial as it was when the log began, for a campaign that is older than its log."""
    ids: IdIndex | None = None


class Campaign(Struct, gc=False):
    key: Key
    trial: Trial
    presence: Presence = field(default_factory=Presence)
    repeats: Repeats = field(default_factory=Repeats)
    incidents: Incidents = field(default_factory=Incidents)
    basis: Basis = Basis()
    archive: Archive = field(default_factory=Archive)

    @classmethod
    def open(cls, key: Key, terms: Terms, partition: int, now: float, sent_at: float | None) -> Self:
        campaign = cls(key, Trial.under(terms), Presence(partition), incidents=Incidents(opened_at=sent_at or 0.0))
        campaign.write(Event(*key, type="mark", mark=terms.as_mark()), now)
        return campaign

    @property
    def phase(self) -> Phase:
        return "closed" if self.trial.clock.stopped else "idle" if self.presence.idle else "live"

    @property
    def is_split(self) -> bool:
        return self.trial.clock.unordered

    @property
    def reason(self) -> str:
        retracted = self.basis.retracted
        return self.trial.reason + (f" This leaves out {counted(retracted, 'retracted failure')}." if retracted else "")

    @property
    def stale_at(self) -> float | None:
        return None if self.phase == "closed" else self.presence.stale_at(self.trial.policy)

    def is_stale(self, now: float) -> bool:
        return self.stale_at is not None and now >= self.stale_at

    def next_due(self, now: float) -> float | None:
        """When `pass_time` next has something to do. None once retired."""
        is_stale = "stale" in self.incidents.firing
        return self.presence.next_due(now, self.trial.policy, is_stale=is_stale) if self.phase == "live" else None

    def herald(self, news: News) -> Herald:
        return Herald(self.key, self.trial, self.phase == "live", self.incidents, news)

    def apply(self, event: Event, sent_at: float | None, news: News) -> Outcome:
        """Takes a rig's report. Raises `EventError`, with nothing changed, if it cannot be counted."""
        trial, presence = self.trial, self.presence
        standing, position = trial.decision, trial.clock.exposure
        outcome = trial.count(event, sent_at)
        if presence.unlogged_tick:
            self._log_tick(position)
        self.write(event, news.now, sent_at)
        presence.last_seen = news.now
        if presence.idle or "stale" in self.incidents.firing:
            self._wake(standing, news)
        if trial.findings:
            self.tell(news)
        if event.type == "close":
            self.herald(news).retire("was closed")
        return outcome

    def repeat_of(self, event: Event, event_id: str, news: News) -> Literal["same", "differs"] | None:
        """How it compares with the event that it repeats. None if it is to be counted."""
        is_recent = self.repeats.is_recent(event_id)
        if not is_recent and not self.repeats.may_be_old(event):
            return None
        if self.archive.ids is None:
            self.archive.ids = IdIndex()
        repeat = self.archive.ids.find(event, self.archive.log, self.basis.retractions, self.trial.policy.clock)
        is_duplicate, conflict = is_recent or repeat in ("same", "differs"), repeat in ("differs", "id reused")
        if conflict:
            news.warnings.append((self.key, conflict_warning(event_id, ignored=is_duplicate)))
        if is_duplicate or conflict:
            kind: MarkKind = "duplicate" if is_duplicate else "reused-id"
            self.note(marked(self.key, kind, other_content=event_id if conflict else None), news)
        return None if not is_duplicate else "differs" if conflict else "same"

    def note(self, mark: Event, news: News, sent_at: float | None = None) -> None:
        """Takes in, and logs, something that happened to the campaign."""
        self.end_run_of_ticks()
        self._follow(mark, None)
        self.write(mark, news.now, sent_at)
        self.tell(news)

    def catch_up(self, entries: list[Entry], news: News) -> None:
        """From a snapshot to the present, by the entries that were logged after it."""
        for entry in entries:
            self._follow(entry.event, entry.sent_at)
            if entry.event.id:
                self.repeats.remember(entry.event, entry.event.id)
            if entry.event.type in REPORTS:
                self.presence.last_seen = entry.at
        if tick := self.presence.unlogged_tick:
            self._follow(marked(self.key, "tick", timestamp=tick), None)
        self.tell(news)

    def adopt(self, terms: Terms, news: News) -> None:
        """Takes on new settings from here on."""
        self.note(Event(*self.key, type="mark", mark=terms.as_mark()), news)

    def pass_time(self, news: News) -> None:
        """Call only while every event sent so far has been applied."""
        policy, presence, now = self.trial.policy, self.presence, news.now
        if self.phase != "live":
            return
        if policy.clock == "wall":
            self._tick(news)
        elif now >= presence.last_seen + policy.retire_after:
            self.herald(news).retire(f"retired after {span(policy.retire_after)} without an event")
            presence.idle = True
        elif now >= presence.last_seen + policy.stale_after and "stale" not in self.incidents.firing:
            silence = span(now - presence.last_seen)
            reason = f"No event for {silence}: silence is not evidence, so the verdict is on hold; check the rigs."
            self.herald(news).warn("stale", reason)

    def arrived_on(self, partition: int, news: News) -> None:
        home = self.presence.partition
        if home == NO_PARTITION:
            self.presence.partition = partition
        elif partition not in (home, NO_PARTITION) and not self.is_split:
            self.note(marked(self.key, "unordered"), news)
            reason = (
                f"Events arrive on partitions {home} and {partition}: all are counted, but their order "
                "is not guaranteed; key the messages by component."
            )
            self.herald(news).warn("split", reason)

    def write(self, event: Event, now: float, sent_at: float | None = None) -> None:
        self.archive.log.fresh.append(Entry(event, now, sent_at, self.trial.clock.exposure))
        if event.id:
            self.repeats.remember(event, event.id)

    def end_run_of_ticks(self) -> None:
        self._log_tick(self.trial.clock.exposure)

    def tell(self, news: News) -> None:
        herald, findings = self.herald(news), self.trial.findings
        for finding in findings:
            if isinstance(finding, Decision):
                herald.decide(finding)
            elif finding.topic == "data-loss":
                herald.notify("data-loss", finding.reason)
            elif self.trial.chart.is_warning:
                herald.warn("chart", finding.reason)
            else:
                herald.clear("chart", finding.reason)
        findings.clear()

    def _follow(self, event: Event, sent_at: float | None) -> None:
        play(self.trial, event, sent_at)
        if event.type == "mark" and (mark := event.mark):
            self.repeats.duplicates += mark.kind == "duplicate"
            if mark.other_content:
                self.repeats.note_conflict(mark.other_content)

    def _tick(self, news: News) -> None:
        clock, tick = self.trial.clock, marked(self.key, "tick", timestamp=news.now)
        if clock.now is None or news.now <= clock.now:
            return
        if clock.blind:  # this one ends a stretch that was not seen, so a later one cannot stand for it
            self.note(tick, news)
        else:
            self._follow(tick, None)
            self.presence.unlogged_tick = news.now
            self.tell(news)

    def _log_tick(self, position: float) -> None:
        if at := self.presence.unlogged_tick:
            self.archive.log.fresh.append(Entry(marked(self.key, "tick", timestamp=at), at, None, position))
            self.presence.unlogged_tick = None

    def _wake(self, standing: Decision | None, news: News) -> None:
        was_idle, self.presence.idle = self.presence.idle, False
        herald = self.herald(news)
        herald.clear("stale", "Events are arriving again.")
        if was_idle and standing and standing.verdict == "reject":
            herald.announce(standing)


def conflict_warning(event_id: str, *, ignored: bool) -> str:
    fate = "ignored" if ignored else "counted as another event"
    return (
        f'The id "{event_id[:100]}" came again with other content, and was {fate}. '
        "To correct an event, retract it by its id and send the right one."
    )
