"""What people do to a campaign. All but `acknowledge` change how the log is read, and replay it.

The old decisions stay. A new one says who corrected what and why, and gives the verdict as it now is.
"""

from collections import deque
from typing import NamedTuple

from msgspec import structs

from monitor.errors import EventError
from monitor.sequential.verdict import Cause, Decision
from monitor.tracking.campaign import Campaign
from monitor.tracking.clock import check_readable
from monitor.tracking.event import REPORTS, Event
from monitor.tracking.log import Entry
from monitor.tracking.news import News
from monitor.tracking.repeats import MAX_IDS
from monitor.tracking.replay import Basis, first_terms, replay
from monitor.tracking.retractions import Retractions, matches
from monitor.tracking.terms import Terms
from monitor.tracking.trial import Trial
from monitor.wording import amount, counted, printable

MAX_RETRACTIONS = 1000
VOID_RISK = "Settings that were chosen after seeing the data void the stated risk."

_CAUSES: dict[str, Cause] = {"retract": "retraction", "restore": "restoration", "rejudge": "rejudgement"}


class Matched(NamedTuple):
    """What a `retract` or a `restore` changes."""

    events: int = 0
    failures: int = 0
    latest: tuple[tuple[int, Entry], ...] = ()
    """The last of the entries, with their numbers."""


def correct(campaign: Campaign, event: Event, news: News) -> Matched:
    """A `rejudge` carries its settings as a mark. Raises `EventError`, with nothing changed, if nothing matches."""
    campaign.end_run_of_ticks()
    number = len(campaign.archive.log)
    if event.type == "rejudge":
        matched, basis = Matched(), _rejudged(campaign, event, number)
    else:
        matched, basis = _retracted(campaign, event, number)
    trial = _replayed(campaign, basis)
    what = _described(event, matched, trial.policy.changes_to_analysis(campaign.trial.policy), basis.hindsight)
    campaign.basis = basis
    _succeed(campaign, trial, _CAUSES[event.type], " ".join(filter(None, [what, _origin_note(campaign, event)])), news)
    campaign.write(event, news.now)
    if event.type == "retract":
        for _, entry in matched.latest:
            if entry.event.id:
                campaign.repeats.release(entry.event.id)
    return matched


def acknowledge(campaign: Campaign, event: Event, sent_at: float | None, news: News) -> None:
    """Lifts the holds that wait for a person, and records who that was."""
    campaign.note(event, news, sent_at)
    trial, verdict = campaign.trial, campaign.trial.test.verdict
    reason = f"Acknowledged{_who_and_why(event)} Now: {trial.reason}"
    decision = Decision(verdict, trial.clock.exposure, trial.failures, "acknowledgement", reason)
    campaign.herald(news).decide(decision, was=verdict)


def awaiting_replacement(campaign: Campaign, event_id: str) -> int | None:
    """The number of the entry that was retracted by this id, unless it has been replaced."""
    retractions, found = campaign.basis.retractions, None
    if retractions.names(event_id):
        for number, entry in campaign.archive.log.since():
            if entry.event.id == event_id and entry.event.type in REPORTS:
                found = number if retractions.scope_of(number, entry) else None
    return found


def replace(campaign: Campaign, original: int, event: Event, sent_at: float | None, news: News) -> None:
    """Counts the corrected form of a retracted event in that event's place. Counted at the end, it would be late."""
    check_readable(event, campaign.trial.policy)
    campaign.end_run_of_ticks()
    log, retractions = campaign.archive.log, campaign.basis.retractions
    retractions = structs.replace(retractions, replaced=retractions.replaced | {original: len(log)})
    campaign.write(event, news.now, sent_at)
    log.fresh[-1].position = next(log.since(original))[1].position
    campaign.basis, campaign.presence.last_seen = structs.replace(campaign.basis, retractions=retractions), news.now
    what = printable(f'The event "{(event.id or "")[:100]}" was replaced by its corrected form.')
    _succeed(campaign, _replayed(campaign, campaign.basis), "replacement", what, news)


def _replayed(campaign: Campaign, basis: Basis) -> Trial:
    return replay(campaign.archive.log, basis, campaign.archive.origin, every_step=campaign.trial.path.complete)


def _succeed(campaign: Campaign, trial: Trial, cause: Cause, what: str, news: News) -> None:
    """Puts a new trial in the old one's place, and tells of it."""
    old, campaign.trial = campaign.trial, trial
    herald, reason = campaign.herald(news), f"{what} Now: {trial.reason}"
    herald.decide(
        Decision(trial.test.verdict, trial.clock.exposure, trial.failures, cause, reason), was=old.test.verdict
    )
    if campaign.phase == "closed":
        herald.retire("was closed")
    elif not trial.chart.is_warning:
        herald.clear("chart", "After a correction the control chart no longer signals.")
    elif trial.chart.signal != old.chart.signal:
        herald.warn("chart", trial.chart_remark().reason)


def origin_note(campaign: Campaign) -> str | None:
    if (origin := campaign.basis.origin) is None:
        return None
    return (
        f"Its log starts at {amount(origin.exposure, campaign.trial.policy.unit)}, when the store was upgraded, so the "
        f"{counted(origin.failures)} up to there cannot be listed, retracted or judged again."
    )


def _rejudged(campaign: Campaign, event: Event, number: int) -> Basis:
    assert event.mark is not None
    basis, policy = campaign.basis, Terms.of(event.mark).policy
    first = campaign.archive.origin().policy if campaign.archive.origin else first_terms(campaign.archive.log).policy
    changed = any(policy.changes_to_analysis(earlier) for earlier in (first, campaign.trial.policy))
    return structs.replace(basis, rejudged_at=number, rejudged_by=event.mark, hindsight=basis.hindsight or changed)


def _retracted(campaign: Campaign, event: Event, number: int) -> tuple[Matched, Basis]:
    basis = campaign.basis
    retractions = basis.retractions.after(event, number)
    if len(retractions.standing) > MAX_RETRACTIONS:
        raise EventError(f"the campaign has {MAX_RETRACTIONS:,} retractions, the limit; restore some", "select")
    matched = _match(campaign, event, retractions)
    if event.type == "restore" and event.select and not matched.events:  # a wider retraction covers the same events
        retractions = retractions.exempting(event.select, number)
        matched = _match(campaign, event, retractions)
    if not matched.events:
        what = "retracted event" if event.type == "restore" else "event" if event.scope == "events" else "failure"
        counts = "" if event.type == "restore" else " that still counts"
        note = f". {origin_note(campaign)}" if basis.origin else ""
        raise EventError(f"matches no {what}{counts}, so nothing was changed{note}", "select")
    retracted = basis.retracted + (matched.failures if event.type == "retract" else -matched.failures)
    return matched, structs.replace(basis, retractions=retractions, retracted=retracted)


def _match(campaign: Campaign, event: Event, after: Retractions) -> Matched:
    assert event.select is not None
    events = failures = 0
    latest: deque[tuple[int, Entry]] = deque(maxlen=MAX_IDS)
    for number, entry in campaign.archive.log.since():
        changed = False
        for part in entry.by_kind():
            if matches(event.select, part):
                was, now = campaign.basis.retractions.scope_of(number, part), after.scope_of(number, part)
                if was != now:
                    changed = True
                    failures += part.event.failures * (was is None or now is None)
                    latest.append((number, part))
        events += changed
    return Matched(events, failures, tuple(latest))


def _who_and_why(event: Event) -> str:
    return printable(f"{f' by {event.by}' if event.by else ''} ({event.reason}).")


def _described(event: Event, matched: Matched, changes: list[str], hindsight: bool) -> str:
    who_and_why = _who_and_why(event)
    if event.type == "rejudge":
        changed = f" Changed: {', '.join(changes)}." if changes else ""
        return f"Judged again{who_and_why}{changed}" + (f" {VOID_RISK}" if hindsight else "")
    what = counted(matched.failures)
    if event.scope == "events" or not matched.failures:
        what = f"{counted(matched.events, 'event')} with {what}"
    return f"{what} {'retracted' if event.type == 'retract' else 'restored'}{who_and_why}"


def _origin_note(campaign: Campaign, event: Event) -> str | None:
    origin, select = campaign.basis.origin, event.select
    reaches_back = origin and not (select and (select.id or (select.start or 0) > origin.exposure))
    return origin_note(campaign) if reaches_back else None
