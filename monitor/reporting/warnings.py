"""What casts doubt on a campaign's verdict, in sentences."""

from collections.abc import Iterator, Sequence

from monitor.models.diagnostics import Diagnostics
from monitor.sequential.canary import Canary
from monitor.tracking.campaign import Campaign
from monitor.tracking.clustering import MOST
from monitor.tracking.corrections import VOID_RISK
from monitor.tracking.event import Key
from monitor.tracking.policy import OTHER
from monitor.tracking.presence import NO_PARTITION
from monitor.tracking.trial import Trial
from monitor.tracking.twins import twin_warning
from monitor.wording import amount, counted, percent

_POOR_FIT = 0.001
_SETTLED_BASELINE = 50  # failures, which give its rate to about 14%


def warnings_about(campaign: Campaign, checks: Diagnostics | None, stale: bool, twins: Sequence[Key]) -> list[str]:
    silence = ["The campaign is stale: its rigs have stopped reporting, so no gate will pass it."] * stale
    split = [twin_warning(campaign.key, twins)] if twins else []
    return [
        *silence,
        *split,
        *_of_baseline(campaign),
        *_of_exposure(campaign),
        *_of_events(campaign),
        *_of_model(campaign.trial, checks),
    ]


def _of_baseline(campaign: Campaign) -> Iterator[str]:
    trial, beside = campaign.trial, campaign.trial.policy.beside(campaign.key)
    if beside and beside[0] != campaign.key[0] and campaign.presence.partition != NO_PARTITION:
        yield (
            "The baseline is another component, so Kafka does not keep the two in order, and the stated risks may not "
            "hold while the monitor is behind; make them two campaigns of one component."
        )
    if isinstance(trial.test, Canary) and (early := trial.test.in_step.early).exposure:
        yield (
            f"The canary's first {amount(early.exposure, trial.policy.unit)}, with {counted(early.failures)}, came "
            "after the baseline had moved on, and were not compared. Send both as they happen, or check one file."
        )
    if (curve := trial.terms.baseline) is None:
        return
    failures = round(curve.expected(0, curve.scale))  # a fit expects as many as there were
    faults = [f"had only {counted(failures)}"] * (failures < _SETTLED_BASELINE)
    if faults := faults + ["was still running"] * trial.cautions.baseline_was_running:
        yield (
            f"The baseline {' and '.join(faults)} when its curve was frozen. The test takes that curve as exact, so "
            "the stated risks do not hold; for versions that run side by side, use test: canary."
        )


def _of_exposure(campaign: Campaign) -> Iterator[str]:
    trial, clock = campaign.trial, campaign.trial.clock
    if clock.lost_at is not None:
        where = amount(clock.lost_at, trial.policy.unit)
        yield f"Failures may have been lost at {where}; the stretch that was not seen is not counted."
    if campaign.is_split:
        yield "Events arrive on several partitions, so their order is not guaranteed; key them by component."
    if len(clock.sources) > 1 and not (clock.has_progress or trial.estimation.history.has_intervals):
        yield "Several rigs report only failures, so exposure is missing and any verdict comes late; send progress."
    if jumps := trial.irregular.get("jump"):
        yield f"The exposure of {counted(jumps, 'event')} was implausibly far ahead, and counts only if confirmed."
    if restarts := trial.irregular.get("restart"):
        yield f"A rig's exposure counter started again ({counted(restarts, 'time')})."


def _of_events(campaign: Campaign) -> Iterator[str]:
    if rig := campaign.trial.tally.suspect():
        yield (
            f'The rig "{rig.source}" fails far more than its exposure explains: it has '
            f"{percent(rig.share_of_failures)} of the failures in {percent(rig.share_of_exposure)} of the exposure."
        )
    trial = campaign.trial
    if trial.classes and 0 < trial.failures == trial.classes[OTHER].failures and "ignored" not in trial.irregular:
        named = ", ".join(trial.policy.severities)
        yield f"No failure has had a severity that the settings name ({named}); is it sent?"
    if conflicts := campaign.repeats.conflicts:
        yield (
            f"{counted(conflicts, 'event')} repeated an id with other content, most recently "
            f'"{campaign.repeats.latest_conflict}". To correct an event, retract it by its id and send the right one.'
        )
    for sentence, events in campaign.trial.cautions.slips.items():
        yield f"A likely slip in {counted(events, 'event')}. {sentence}"
    if campaign.basis.hindsight:
        yield f"It was judged again under other settings. {VOID_RISK}"


def _of_model(trial: Trial, checks: Diagnostics | None) -> Iterator[str]:
    dispersion, learnt = trial.test.allowance.dispersion, trial.allowances.clustering.figure
    # A swing that both versions share does no harm to a canary, and would look like bursts.
    if checks and checks.bursts and checks.bursts.found and trial.policy.test != "canary":
        effect = "which lengthens the test" if dispersion > 1 else "so the stated risks do not hold"
        yield f"Failures come in bursts, {effect}; see signature and merge_window."
    if trial.policy.stated_dispersion is None:
        if dispersion == MOST:
            yield f"The dispersion is capped at {MOST:g}, so the stated risks may not hold; merge bursts, or state it."
    elif learnt > 1.5 * dispersion and trial.policy.test not in ("published", "canary"):
        yield (
            f"Failures cluster more than the dispersion of {dispersion:.3g} allows for, so the stated risks may not "
            f"hold; dispersion: auto would use {learnt:.3g}."
        )
    if checks and checks.goodness_of_fit and checks.goodness_of_fit.p_value < _POOR_FIT:
        if trial.policy.forecasts_from_model:
            yield "The model fits poorly, so treat its forecasts with care; try forecast: calibrated."
        else:
            yield "The model fits poorly, so treat its curve and the faults remaining with care."
