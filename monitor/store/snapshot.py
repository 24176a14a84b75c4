"""Between a campaign and its stored form. A part whose names agree is copied as it is; the rest is spelt out here."""

import sys
from array import array
from typing import Any, TypeVar

import msgspec
from msgspec import structs

from monitor.models.estimation import Estimation
from monitor.sequential.canary import Canary, Totals
from monitor.sequential.chart import Chart
from monitor.sequential.growth import Growth
from monitor.sequential.joint import Joint
from monitor.sequential.published import Published
from monitor.sequential.trials import Trials
from monitor.sequential.verdict import Decision, NoTest
from monitor.sequential.wald import Wald
from monitor.store import stored_form as form
from monitor.tracking.allowances import Allowances
from monitor.tracking.campaign import Campaign
from monitor.tracking.causes import Tally
from monitor.tracking.cautions import Cautions
from monitor.tracking.classes import join
from monitor.tracking.clock import Clock
from monitor.tracking.clustering import Clustering
from monitor.tracking.event import Mark
from monitor.tracking.incidents import Incidents
from monitor.tracking.merging import Merging
from monitor.tracking.path import EvidencePath
from monitor.tracking.policy import Policy
from monitor.tracking.presence import Presence
from monitor.tracking.repeats import Repeats
from monitor.tracking.replay import Basis, Origin
from monitor.tracking.retractions import Retraction, Retractions
from monitor.tracking.scorer import Scorer
from monitor.tracking.starting import AnyTest
from monitor.tracking.trial import Trial
from monitor.tracking.vetting import Vetting

T = TypeVar("T")

_FORMS: dict[type, Any] = {
    Growth: form.Growth,
    Wald: form.Wald,
    Trials: form.Trials,
    Canary: form.Canary,
    Joint: form.Joint,
    Published: form.Published,
    NoTest: form.NoTest,
}
_TESTS = {stored: test for test, stored in _FORMS.items()}


def save(campaign: Campaign) -> bytes:
    trial, clock, presence = campaign.trial, campaign.trial.clock, campaign.presence
    sources = {name: structs.astuple(source) for name, source in clock.sources.items()}
    stored = form.Campaign(
        *campaign.key,
        policy=msgspec.to_builtins(trial.policy),
        test=_stored_test(trial.test),
        clock=form.Clock(
            clock.exposure, clock.longest_step, sources, clock.now, clock.origin, clock.suspect, clock.blind
        ),
        repeats=structs.replace(_as(form.Repeats, campaign.repeats), signatures=trial.merging.counted_at),
        estimation=_as(form.Estimation, trial.estimation),
        chart=_as(form.Chart, trial.chart),
        path=_as(form.Path, trial.path),
        incidents=_as(form.Incidents, campaign.incidents),
        decision=_as(form.Decision, trial.decision) if trial.decision else None,
        decisions=campaign.incidents.decisions,
        irregular=trial.irregular,
        phase=campaign.phase,
        last_seen=presence.last_seen,
        partition=presence.partition,
        split=clock.unordered,
        has_progress=clock.has_progress,
        lost_at=clock.lost_at,
        tally=_as(form.Tally, trial.tally),
        basis=_stored_basis(campaign.basis),
        cautions=_stored_cautions(trial),
        allowances=_as(form.Allowances, msgspec.to_builtins(trial.allowances)),
        classes={name: _stored_class(each) for name, each in trial.classes.items()},
        settled=(structs.astuple(trial.settled_before), structs.astuple(trial.settled)),
    )
    return _encoder.encode(stored)


def restore(snapshot: bytes) -> Campaign:
    """Without its log, which the caller attaches."""
    stored = _decoder.decode(snapshot)
    cautions = stored.cautions
    trial = Trial(
        policy=_as(Policy, stored.policy),
        clock=_clock(stored),
        merging=Merging(stored.repeats.signatures),
        estimation=_as(Estimation, stored.estimation),
        test=_as(_TESTS[type(stored.test)], stored.test),
        chart=_as(Chart, stored.chart),
        path=_as(EvidencePath, stored.path),
        tally=_as(Tally, stored.tally),
        decision=_as(Decision, stored.decision) if stored.decision else None,
        irregular=stored.irregular,
        vetting=_as(Vetting, cautions),
        cautions=_as(Cautions, cautions),
        settled_before=Totals(*stored.settled[0]),
        settled=Totals(*stored.settled[1]),
    )
    trial.allowances = _allowances(stored, trial)
    trial.test.allowance = trial.allowances.now(trial.clock, trial.policy)
    trial.classes = {
        name: _class(each, trial.policy.by_class()[name], trial.clock) for name, each in stored.classes.items()
    }
    join(trial, trial.classes)
    return Campaign(
        (stored.component, stored.name),
        trial,
        Presence(stored.partition, stored.last_seen, idle=stored.phase == "idle"),
        _as(Repeats, stored.repeats),
        structs.replace(_as(Incidents, stored.incidents), decisions=stored.decisions),
        _basis(stored.basis)
        if stored.basis
        else Basis(origin=Origin(trial.clock.exposure, trial.failures, stored.decisions)),
    )


def _stored_test(test: AnyTest) -> Any:
    return _as(_FORMS[type(test)], msgspec.to_builtins(test) if isinstance(test, Canary) else test)


def _stored_class(scorer: Scorer) -> form.SeverityClass:
    return form.SeverityClass(
        _stored_test(scorer.test),
        _as(form.Estimation, scorer.estimation),
        _as(form.Allowances, msgspec.to_builtins(scorer.allowances)),
        _as(form.Tally, scorer.tally),
        scorer.merging.counted_at,
        _as(form.Decision, scorer.decision) if scorer.decision else None,
        scorer.cautions.late_failures,
    )


def _class(stored: form.SeverityClass, policy: Policy, clock: Clock) -> Scorer:
    scorer = Scorer(
        policy,
        clock,
        Merging(stored.signatures),
        _as(Estimation, stored.estimation),
        _as(_TESTS[type(stored.test)], stored.test),
        tally=_as(Tally, stored.tally),
        allowances=_as(Allowances, msgspec.to_builtins(stored.allowances)),
        cautions=Cautions(late_failures=stored.late_failures),
        decision=_as(Decision, stored.decision) if stored.decision else None,
    )
    scorer.test.allowance = scorer.allowances.now(clock, policy)
    return scorer


def _clock(stored: form.Campaign) -> Clock:
    return structs.replace(
        _as(Clock, stored.clock),
        lost_at=stored.lost_at,
        unordered=stored.split,
        has_progress=stored.has_progress,
        stopped=stored.phase == "closed",
    )


def _allowances(stored: form.Campaign, trial: Trial) -> Allowances:
    if stored.allowances:
        return _as(Allowances, msgspec.to_builtins(stored.allowances))
    return Allowances(Clustering.after(trial.estimation.history, trial.clock.exposure, is_lumpy=trial.is_lumpy))


def _stored_cautions(trial: Trial) -> form.Cautions:
    return structs.replace(
        _as(form.Cautions, trial.cautions),
        paces=_as(dict[str, form.Pace], {name: structs.astuple(pace) for name, pace in trial.vetting.paces.items()}),
        waiting=_as(dict[str, form.Waiting], msgspec.to_builtins(trial.vetting.waiting)),
    )


def _stored_basis(basis: Basis) -> form.Basis:
    return form.Basis(
        [
            form.Retraction(each.before, msgspec.to_builtins(each.select), each.scope)
            for each in basis.retractions.standing
        ],
        basis.retracted,
        basis.rejudged_at,
        msgspec.to_builtins(basis.rejudged_by),
        basis.hindsight,
        (basis.origin.exposure, basis.origin.failures, basis.origin.decisions) if basis.origin else None,
        basis.retractions.replaced,
    )


def _basis(stored: form.Basis) -> Basis:
    return Basis(
        Retractions(tuple(_as(Retraction, each) for each in stored.retractions), stored.replaced),
        stored.retracted,
        stored.rejudged_at,
        _as(Mark, stored.rejudged_by) if stored.rejudged_by else None,
        stored.hindsight,
        Origin(*stored.origin) if stored.origin else None,
    )


def _as(kind: type[T], value: object) -> T:
    return msgspec.convert(value, kind, from_attributes=True, dec_hook=lambda _, floats: floats)


def _little_endian(values: "array[float]") -> "array[float]":
    if sys.byteorder == "big":
        values = values[:]
        values.byteswap()
    return values


_encoder = msgspec.msgpack.Encoder(enc_hook=lambda floats: _little_endian(floats).tobytes())
_decoder = msgspec.msgpack.Decoder(form.Campaign, dec_hook=lambda _, packed: _little_endian(array("d", packed)))
