"""Refuses a policy whose settings contradict each other, or would be silently ignored."""

from monitor.errors import SettingsError
from monitor.models.catalog import MODELS
from monitor.models.curve import Curve
from monitor.models.fitting import AUTO
from monitor.sequential.exact import SMALLEST_RATIO
from monitor.sequential.published import Delta, hypotheses
from monitor.tracking.policy import OTHER, Baseline, Policy
from monitor.tracking.units import SECONDS, time_unit
from monitor.wording import suggestion


def check_policy(policy: Policy) -> None:
    if policy.model not in (*MODELS, AUTO):
        raise SettingsError(f'model: "{policy.model}" is unknown; {suggestion(policy.model, [*MODELS, AUTO])}')
    if policy.alpha + policy.accept_risk >= 1:
        raise SettingsError("alpha: the two risks, alpha and beta, must add up to less than 1")
    if policy.clock != "exposure" and not time_unit(policy.unit):
        raise SettingsError(f"unit: the {policy.clock} clock needs a unit of time: {', '.join(SECONDS)}")
    if policy.baseline and policy.test_name not in ("wald", "canary"):
        raise SettingsError(f"baseline: belongs to the canary and wald tests, not to {policy.test}")
    if policy.test == "canary" and (not policy.baseline or policy.baseline.file or policy.baseline == Baseline()):
        raise SettingsError("baseline: the canary test needs the campaign that runs beside it, and not a file")
    if policy.test == "canary" and policy.clock == "wall":
        raise SettingsError("clock: the canary test needs exposure that the versions report, not the wall clock")
    if policy.placement == "stieber" and policy.test_name != "wald":
        raise SettingsError("placement: belongs to the wald test; set test: wald")
    _check_severities(policy)
    _check_trials(policy)
    _check_plan(policy)
    _check_papers(policy)


def _check_severities(policy: Policy) -> None:
    if OTHER in policy.severities or "" in policy.severities:
        raise SettingsError(f'severities: "{OTHER}" and "" are the class of all the rest, whose objective is mtbf')
    if policy.severities == policy.ignored_severities:
        return
    if policy.baseline or policy.test == "published" or policy.max_exposure or policy.max_failures or policy.tuned:
        raise SettingsError("severities: beside a baseline, the published test, truncation or tuned, only ignore")
    if not policy.mtbf:
        raise SettingsError("severities: needs an mtbf too, for the failures of any other severity")
    for each in policy.by_class().values():
        _check_trials(each)


def _check_trials(policy: Policy) -> None:
    if not policy.trials:
        return
    if policy.test_name != "wald" or time_unit(policy.unit):
        raise SettingsError("trials: belongs to the wald test, with exposure counted in runs and not in time")
    if policy.baseline or policy.max_exposure or policy.max_failures or policy.tuned or policy.placement == "stieber":
        raise SettingsError("trials: cannot be combined with a baseline, truncation, tuned or placement")
    if policy.mtbf and policy.mtbf <= policy.ratio:
        raise SettingsError(f"mtbf: must be above the ratio, {policy.ratio:g}, as a trial fails at most once")


def _check_plan(policy: Policy) -> None:
    for name in ("max_exposure", "max_failures", "tuned"):
        if getattr(policy, name) and policy.test_name != "wald":
            raise SettingsError(f"{name}: belongs to the wald test; set test: wald")
        if getattr(policy, name) and policy.ratio < SMALLEST_RATIO:
            raise SettingsError(f"{name}: exact risks need a ratio of at least {SMALLEST_RATIO}")
    if policy.max_exposure and policy.baseline:
        raise SettingsError("max_exposure: cannot be combined with a baseline; use max_failures")
    try:
        _ = policy.plan
    except SettingsError as error:
        raise SettingsError(f"tuned: {error}") from None


def _check_papers(policy: Policy) -> None:
    deltas = Delta.parse(policy.delta_b, "delta_b"), Delta.parse(policy.delta_c, "delta_c")
    if not deltas[0].size:
        raise SettingsError("delta_b: must be above 0")
    if policy.pin is None:
        return
    if not policy.follows_papers:
        raise SettingsError("pin: only the published test and the published chart use pinned parameters")
    if policy.model == AUTO:
        raise SettingsError("pin: needs a named model, not auto")
    names = ["a", *MODELS[policy.model].search]
    if sorted(policy.pin) != names:
        raise SettingsError(f"pin: {policy.model} needs exactly {', '.join(names)}")
    if policy.test == "published":
        hypotheses(Curve.of(policy.model, policy.pin), *deltas)
