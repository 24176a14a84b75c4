"""Applies a batch to the campaigns, and commits it: all of it or none.

Memory only caches the store. Whatever goes wrong, the campaigns that the batch touched are forgotten, and are loaded
again as they were last committed.
"""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Collection, Sequence

import msgspec
from msgspec import Struct

from monitor.alerts.routing import outbox_rows
from monitor.errors import EventError
from monitor.models.curve import Curve
from monitor.service.baselines import Baselines
from monitor.service.cache import Cache
from monitor.settings.schema import Settings
from monitor.store import doubts
from monitor.store.campaigns import Campaigns
from monitor.store.commit import Commit, ConflictError, commit
from monitor.store.database import Database
from monitor.store.filing import Filing, live_campaigns, prepare
from monitor.store.log import LogGoneError
from monitor.store.partitions import Claim, Owner
from monitor.store.refused import Refusal
from monitor.tracking.alert import Alert, identity
from monitor.tracking.campaign import Campaign
from monitor.tracking.doubts import Doubts
from monitor.tracking.event import Event, Key, MarkKind, marked
from monitor.tracking.fleet import Fleet
from monitor.tracking.news import News
from monitor.tracking.policy import Policy
from monitor.tracking.presence import NO_PARTITION
from monitor.tracking.twins import twin_warning

logger = logging.getLogger("monitor.events")

_SWEEP = 2000
_AT_A_TIME = 1000
_GAP_SHADOW = 86400.0  # a campaign first seen this soon after a gap may have begun inside it


class Arrival(Struct, gc=False):
    event: Event
    sent_at: float | None
    partition: int = NO_PARTITION
    offset: int = 0
    """In the partition, or in the request."""
    message: bytes = b""
    key: bytes | None = None


class Committer:
    """For one thread at a time: where there are several, each holds `lock`."""

    def __init__(
        self, database: Database, owner: Owner, outcomes: Counter[str], alerts_queued: Callable[[], None]
    ) -> None:
        self.lock = threading.Lock()
        self.pulse: Callable[[], None] = lambda: None
        """Called now and then during a long replay."""
        self._database, self._owner, self._stored = database, owner, Campaigns(database)
        self._outcomes, self._alerts_queued = outcomes, alerts_queued
        self._live: int | None = None
        self._gaps: dict[int, float] = {}
        self._looked_up: dict[Key, Campaign | None] = {}

    def configure(self, settings: Settings, baselines: Baselines) -> None:
        self._settings, self._baselines = settings, baselines
        self._settings_id = identity(msgspec.json.encode([settings.defaults, settings.components]))
        self._has_canaries = any(policy.test == "canary" for policy in settings.policies)
        self._fleet = Fleet(settings.policy_for, self._baseline, self._admit, self._find)
        self._cache = Cache(Filing(self._database, lambda: self.pulse()), self._fleet)
        self.start_over()

    def start_over(self) -> None:
        """Call when the campaigns that we own may have changed."""
        self._cache.forget()
        self._settings_applied = False

    def record(
        self,
        arrivals: Sequence[Arrival],
        keys: set[Key],
        refuse: Callable[[Arrival, EventError], Refusal],
        claims: Sequence[Claim] = (),
        undecoded: Sequence[Refusal] = (),
    ) -> list[tuple[Key, str]]:
        """Returns the warnings for the sender.

        `keys` are the events' campaigns. `refuse` describes one that cannot be counted, or raises to commit none.
        """
        outcomes: list[str] = []
        refusals: list[Refusal] = []
        broken: set[Key] = set()

        def apply() -> None:
            outcomes.clear()
            refusals[:] = undecoded
            with self._database.reading() as connection:
                self._fleet.doubts = doubts.load(connection, {component for component, _ in keys})
            self._warn_of_twins([key for key in keys if key not in self._fleet.campaigns])
            for arrival in arrivals:
                event = arrival.event
                try:
                    if broken and event.key in broken and not (event.mark and event.mark.doubt):
                        raise EventError("its campaign met a fault in the monitor, which the log shows")
                    outcomes.append(self._fleet.apply(event, arrival.sent_at, arrival.partition))
                except EventError as error:
                    refusals.append(refuse(arrival, error))
                    self._fleet.refused(event, error, arrival.sent_at)
                except (ArithmeticError, LookupError, ValueError):
                    # A bug that one campaign meets must not stop the fleet. Its state is suspect, so redo the batch.
                    logger.exception("a fault in %s / %s", event.component, event.campaign)
                    broken.add(event.key)
                    raise ConflictError from None

        self._gaps = {claim.number: claim.gap_at for claim in claims if claim.gap_at}
        news = self._transact(keys, apply, claims, refusals)
        self._outcomes.update(outcomes)
        del self._outcomes["doubt"]  # its message is counted as refused
        self._outcomes["refused"] += len(refusals)
        for refusal in refusals:
            logger.warning("refused the message at %s: %s", refusal.position, refusal.cause)
        return news.warnings

    def pass_time(self, caught_up_at: float, claims: Sequence[Claim] = (), behind: Collection[int] = ()) -> bool:
        """Ticks wall clocks and finds silent campaigns, except on partitions `behind`. Says whether more are due."""
        if not self._settings_applied:
            self._stored.make_due(self._owner, self._settings_id)
            self._settings_applied = True
        keys = self._stored.due(self._owner, caught_up_at, _SWEEP, behind)
        if keys:
            self._change(keys, lambda campaign: campaign.pass_time(self._fleet.news), claims, now=caught_up_at)
        return len(keys) == _SWEEP

    def lose_sight(self) -> None:
        """Without Kafka nothing holds events while we are down, so that time must not count on a wall clock."""

        def skip(campaign: Campaign) -> None:
            if campaign.trial.policy.clock == "wall":
                self._note(campaign, "outage")

        if any(policy.clock == "wall" for policy in self._settings.policies):
            self._change(self._stored.due(self._owner, time.time() + 60, self._settings.limits.campaigns), skip)

    def report_gap(self, claim: Claim, keys: Sequence[Key], alerts: Sequence[Alert]) -> None:
        """Commits a partition's jump together with its consequences."""
        self._change(keys, lambda campaign: self._note(campaign, "gap"), [claim], alerts=alerts)

    def announce(self, alert: Alert, claims: Sequence[Claim]) -> None:
        """Commits an alert that concerns no campaign."""
        self._change([], lambda campaign: None, claims, alerts=[alert])

    def _warn_of_twins(self, new: list[Key]) -> None:
        twins = self._stored.twins(new) if new else {}
        for key in sorted(twins.keys() & new):
            warning = twin_warning(key, twins[key])
            self._fleet.news.warnings.append((key, warning))
            logger.warning("%s", warning)

    def _note(self, campaign: Campaign, kind: MarkKind) -> None:
        campaign.note(marked(campaign.key, kind), self._fleet.news)

    def _change(
        self,
        keys: Sequence[Key],
        change: Callable[[Campaign], None],
        claims: Sequence[Claim] = (),
        *,
        alerts: Sequence[Alert] = (),
        now: float | None = None,
    ) -> None:
        def apply() -> None:
            self._fleet.news.alerts.extend(alerts)
            for campaign in filter(None, map(self._fleet.campaigns.get, keys)):  # one may just have been deleted
                change(campaign)

        self._transact(set(keys), apply, claims, [], now)

    def _transact(
        self,
        keys: set[Key],
        apply: Callable[[], None],
        claims: Sequence[Claim],
        refusals: list[Refusal],
        now: float | None = None,
    ) -> News:
        retried: tuple[type[Exception], ...] = ConflictError, LogGoneError
        while True:
            try:
                self._fleet.news.now, self._live, self._looked_up = now or time.time(), None, {}
                self._fleet.doubts = Doubts()
                keys = keys | self._canaries_of(keys)
                self._cache.load(keys)
                known = self._fleet.campaigns
                self._fleet.lineage = self._stored.lineage([*{key[0] for key in keys if key not in known}])
                apply()
                return self._commit(keys, claims, refusals)
            except BaseException as error:
                self._cache.forget(keys)
                self._fleet.take_news()
                if not isinstance(error, retried):
                    raise
                retried = (ConflictError,)  # a log that is still short when freshly loaded is the store's fault

    def _canaries_of(self, keys: set[Key]) -> set[Key]:
        """A baseline's events may decide its canaries, so those are committed with it."""
        candidates = keys if self._has_canaries else ()
        watched = {key[0] for key in candidates if self._settings.policy_for(key).beside(key) == key}
        known = (
            canary for baseline, each in self._fleet.canaries.by_baseline.items() if baseline in keys for canary in each
        )
        return {*live_campaigns(self._database, watched), *(key for key in known if key in self._fleet.campaigns)}

    def _commit(self, keys: set[Key], claims: Sequence[Claim], refusals: list[Refusal]) -> News:
        files, news, limits = self._cache.touched(keys), self._fleet.take_news(), self._settings.limits
        writes = (
            prepare(files[first : first + _AT_A_TIME], self._settings_id, news.now, limits.snapshot_every)
            for first in range(0, len(files), _AT_A_TIME)
        )
        outbox = outbox_rows(news.alerts, refusals, self._settings)
        commit(
            self._database,
            Commit(list(claims), writes, news, outbox, refusals, limits.refused_messages, self._fleet.doubts),
        )
        if outbox:
            self._alerts_queued()
        self._cache.trim(files)
        return news

    def _admit(self, campaign: Campaign) -> None:
        if self._live is None:
            self._live = self._stored.count_live()
        if self._live >= self._settings.limits.campaigns:
            raise EventError(
                f"there are {self._live:,} live campaigns, the limit; close some, or raise limits.campaigns"
            )
        self._live += 1
        presence = campaign.presence
        if not presence.last_seen and self._fleet.news.now < self._gaps.get(presence.partition, 0) + _GAP_SHADOW:
            self._note(campaign, "after-gap")

    def _baseline(self, key: Key, policy: Policy) -> Curve | None:
        return self._baselines.curve(key, policy, self._find)

    def _find(self, key: Key) -> Campaign | None:
        if key not in self._fleet.campaigns and key not in self._looked_up:
            self._looked_up[key] = self._stored.find(key)
        return self._fleet.campaigns.get(key) or self._looked_up[key]
