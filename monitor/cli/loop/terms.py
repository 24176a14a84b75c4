"""The settings that a loop is judged by: its own flags, or a monitor's, with which the flags must then agree."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from msgspec import structs

from monitor.errors import InputError, SettingsError
from monitor.models.estimation import Estimation
from monitor.sequential.wald import Wald
from monitor.settings.load import load
from monitor.settings.policies import build_policy
from monitor.settings.schema import Settings
from monitor.tracking import units
from monitor.tracking.contradictions import check_policy
from monitor.tracking.event import Key
from monitor.tracking.policy import Policy
from monitor.tracking.starting import start_test
from monitor.wording import percent

FLAGS = (
    *("mtbf", "demonstrate", "ratio", "alpha", "beta", "test", "trials", "unit", "grace", "watch", "dispersion"),
    *("placement", "max_exposure", "max_failures", "tuned"),
)
_SETTINGS = ["baseline", *(name for name in FLAGS if name != "demonstrate")]
_RUNS = ("run", "runs")


class Terms(NamedTuple):
    unit: str
    objective: float | None
    ratio: float

    @property
    def counts_runs(self) -> bool:
        return self.unit.lower() in _RUNS


def own_policy(config: Path | None, flags: Mapping[str, Any], key: Key) -> tuple[Settings, Policy]:
    settings = load(config, flags, {"test": "wald"})
    policy = settings.policy_for(key)
    if policy.mtbf is None:
        raise SettingsError("--mtbf: is required, in runs such as 200runs, or in time such as 2h")
    if policy.baseline or policy.test_name not in ("wald", "growth"):
        raise SettingsError("test: a loop is judged against its mtbf, by wald or growth")
    policy = structs.replace(policy, unit=policy.unit or "runs")
    # These plans are for a Poisson count, which varies more than trials do, so they err on the safe side.
    is_planned = policy.max_exposure or policy.max_failures or policy.tuned or policy.placement == "stieber"
    if terms_of(policy).counts_runs and policy.test == "wald" and not is_planned:
        policy = structs.replace(policy, trials=True)
        check_policy(policy)
    _check_truncation(policy)
    return settings, policy


def _check_truncation(policy: Policy) -> None:
    """`--max-exposure` accepts at its end, and is easily taken for `--max-runs`, which gives up there."""
    test = start_test(policy, 0.0, Estimation(), None)
    if isinstance(test, Wald) and policy.max_exposure and test.beta > 2 * policy.accept_risk:
        raise SettingsError(
            f"--max-exposure: so short a test would accept a bad build with a risk of {percent(test.beta)}; "
            "to give up without a verdict, use --max-runs or --max-time"
        )


def terms_of(policy: Policy) -> Terms:
    return _checked(Terms(policy.unit, policy.objective, policy.ratio), policy.clock)


def monitors_terms(answer: Mapping[str, Any] | None, flags: Mapping[str, Any]) -> Terms:
    """`answer` is that of `/api/v1/settings`."""
    if not answer or not answer.keys() >= {"unit", "clock", "ratio"}:
        raise InputError("--url: that is not a monitor")
    if not answer.get("test"):
        raise SettingsError("the monitor has no test for this component, so no verdict could come; set its mtbf there")
    # A monitor without a unit takes numbers as they come, so the flags must say what they stand for.
    stated = {name: flags[name] for name in ("unit", "mtbf", "demonstrate") if name in flags}
    unit = answer["unit"] or build_policy([stated]).unit
    if not unit:
        raise SettingsError("the monitor has no unit for this component; set one there, or give --unit runs or s")
    theirs = {name: answer.get(name) for name in _SETTINGS} | {"unit": unit}
    actual = build_policy([theirs])
    terms = _checked(Terms(unit, actual.objective, actual.ratio), answer["clock"])
    for flag, value in flags.items():
        name = "mtbf" if flag == "demonstrate" else flag
        try:
            agrees = _is_same(getattr(build_policy([theirs, {flag: value}]), name), getattr(actual, name))
        except SettingsError:
            agrees = False
        if not agrees:
            has = f"{name}: {'none' if theirs[name] is None else theirs[name]}"
            raise SettingsError(
                f"--{flag.replace('_', '-')}: the monitor judges by its own settings, which have {has}"
                f"{f' (unit: {unit})' * (name != 'unit')}; change them there, or leave the flag out"
            )
    return terms


def _checked(terms: Terms, clock: str) -> Terms:
    if clock != "exposure":
        raise SettingsError(f"clock: under the {clock} clock a hang would count as testing; a loop needs exposure")
    if not terms.counts_runs and not units.time_unit(terms.unit):
        raise SettingsError(f'unit: a loop measures runs or time, and cannot measure "{terms.unit}"')
    return terms


def _is_same(one: object, other: object) -> bool:
    return math.isclose(one, other) if isinstance(one, float) and isinstance(other, float) else one == other
