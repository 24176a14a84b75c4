"""What casts doubt on a campaign's verdict, in sentences."""

from collections.abc import Iterator

from monitor.models.diagnostics import Diagnostics
from monitor.tracking.campaign import Campaign
from monitor.tracking.corrections import VOID_RISK
from monitor.wording import amount, counted, percent

_POOR_FIT = 0.001


def warnings_about(campaign: Campaign, checks: Diagnostics | None, stale: bool) -> list[str]:
    silence = ["The campaign is stale: its rigs have stopped reporting, so no gate will pass it."] * stale
    return [*silence, *_of_exposure(campaign), *_of_events(campaign), *(_of_model(checks) if checks else ())]


def _of_exposure(campaign: Campaign) -> Iterator[str]:
    trial, clock = campaign.trial, campaign.trial.clock
    if clock.lost_at is not None:
        where = amount(clock.lost_at, trial.policy.unit)
        yield f"Failures may have been lost at {where}; the stretch that was not seen is not counted."
    if campaign.is_split:
        yield "Events arrive on several partitions, so their order is not guaranteed; key them by component."
    if len(clock.sources) > 1 and not (clock.has_progress or trial.estimation.history.has_intervals):
        yield "Several rigs report only failures, so exposure is missing and a reject may well be wrong."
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
    if conflicts := campaign.repeats.conflicts:
        yield (
            f"{counted(conflicts, 'event')} repeated an id with other content, most recently "
            f'"{campaign.repeats.latest_conflict}". To correct an event, retract it by its id and send the right one.'
        )
    for sentence, events in campaign.trial.slips.items():
        yield f"A likely slip in {counted(events, 'event')}. {sentence}"
    if campaign.basis.hindsight:
        yield f"It was judged again under other settings. {VOID_RISK}"


def _of_model(checks: Diagnostics) -> Iterator[str]:
    if checks.bursts and checks.bursts.found:
        yield "Failures come in bursts, so the stated risks do not hold; see signature and merge_window."
    if checks.goodness_of_fit and checks.goodness_of_fit.p_value < _POOR_FIT:
        yield "The model fits poorly, so treat its forecasts with care; try model: auto."
