"""A campaign's settings, and what follows from them."""

import math
import sys
from functools import cached_property
from typing import Annotated, Literal

from msgspec import Meta, Struct, structs

from monitor.models.curve import Curve
from monitor.models.fitting import AUTO, Estimator, Method
from monitor.sequential.chart import ChartKind
from monitor.sequential.exact import Plan, tune
from monitor.sequential.wald import stieber_mtbf
from monitor.tracking.event import Event, Key
from monitor.tracking.units import SECONDS, convert, time_unit

Severity = Literal["critical", "warning", "info"]
ClockKind = Literal["exposure", "timestamp", "wall"]

Positive = Annotated[float, Meta(ge=1e-100, le=1e100)]
NonNegative = Annotated[float, Meta(ge=0, le=1e100)]
Risk = Annotated[float, Meta(ge=1e-15, lt=1)]

DEFAULT_MODEL = "goel-okumoto"
OTHER = "other"
"""The class of the failures whose severity the settings do not name."""

_RESTARTING = (
    "test mtbf ratio alpha beta grace watch dispersion placement baseline max_exposure max_failures tuned clock unit "
    "trials severities"
)
_BESIDE_ANALYSIS = (
    "parameters horizon mission forecast on_change stale_after retire_after expire_after reject_severity labels"
)
_RESTARTING_PUBLISHED = "model order estimator delta_b delta_c pin"


class Baseline(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A campaign in the store, or in a file. A name that is left out is that of the campaign under test."""

    component: str | None = None
    campaign: str | None = None
    file: str | None = None

    def key_from(self, key: Key) -> Key | None:
        """The campaign that it names, seen from the one under test. None for a file."""
        return None if self.file else (self.component or key[0], self.campaign or key[1])

    def __str__(self) -> str:
        names = [name for name in (self.component, self.campaign) if name]
        return " ".join(names) or (self.file or "default").replace("\\", "/").rpartition("/")[2]


class Objective(Struct, frozen=True, forbid_unknown_fields=True):
    mtbf: Positive


class Policy(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True, dict=True):
    """Exposures are in `unit`; the three `…_after` are in seconds. docs/settings.md describes each."""

    test: Literal["growth", "wald", "canary", "published"] | None = None
    mtbf: Positive | None = None
    ratio: Annotated[float, Meta(ge=1.001, le=1000)] = 2.0
    alpha: Risk = 0.05
    beta: Risk | None = None
    grace: NonNegative = 0.0
    watch: Annotated[float, Meta(gt=1, le=1e15)] = 1000.0
    placement: Literal["objective", "stieber"] = "objective"
    baseline: Baseline | None = None
    max_exposure: Positive | None = None
    max_failures: Annotated[int, Meta(ge=1)] | None = None
    tuned: bool = False
    model: str = DEFAULT_MODEL
    order: Annotated[int, Meta(ge=1, le=1000)] = 4
    estimator: Estimator = "newton"
    seed: Annotated[int, Meta(ge=0, lt=2**32)] = 0
    chart: ChartKind = "calibrated"
    delta_b: Positive | str = "25%"
    delta_c: NonNegative | str = 0.0
    pin: dict[str, Positive] | None = None
    parameters: Literal["whole-file", "live"] | None = None
    clock: ClockKind = "exposure"
    unit: Annotated[str, Meta(max_length=40)] = ""
    merge_window: NonNegative = 0.0
    max_jump: Positive | None = None
    horizon: Positive | None = None
    mission: Positive | None = None
    on_change: Literal["restart", "replay"] = "restart"
    stale_after: Positive = 86400.0
    retire_after: Positive = 30 * 86400.0
    expire_after: Positive | None = None
    reject_severity: Severity | None = None
    labels: dict[str, str] = {}
    forecast: Literal["calibrated", "model"] | None = None
    dispersion: Annotated[float, Meta(ge=1, le=1000)] | Literal["auto"] | None = None
    trials: bool = False
    severities: dict[str, Objective | Literal["ignore"]] = {}
    """The names are in lower case."""

    @cached_property
    def test_name(self) -> str:
        return self.test or ("wald" if self.baseline or self.trials else "growth" if self.mtbf else "none")

    @property
    def accept_risk(self) -> float:
        return self.beta or (0.2 if self.test == "published" else 0.1)

    @cached_property
    def stated_dispersion(self) -> float | None:
        """None if it is to be learnt."""
        if self.dispersion is None:
            return 1.0 if self.test_name in ("wald", "canary", "published") else None
        return None if isinstance(self.dispersion, str) else self.dispersion

    @property
    def objective(self) -> float | None:
        """The MTBF that a reject shows to be missed."""
        return stieber_mtbf(self.mtbf, self.ratio) if self.mtbf and self.placement == "stieber" else self.mtbf

    @cached_property
    def method(self) -> Method:
        return Method(self.model, self.estimator, self.seed)

    @property
    def forecasts_from_model(self) -> bool:
        return self.forecast == "model" if self.forecast else self.model not in (DEFAULT_MODEL, AUTO)

    @property
    def pinned(self) -> Curve | None:
        return Curve.of(self.model, self.pin) if self.pin else None

    @property
    def follows_papers(self) -> bool:
        return "published" in (self.test, self.chart)

    @property
    def refits_as_published(self) -> bool:
        return self.follows_papers and not self.pin and self.parameters != "whole-file"

    @property
    def unit_seconds(self) -> float:
        return SECONDS[time_unit(self.unit) or "s"]

    @property
    def plan(self) -> Plan:
        max_exposure = self.max_exposure * self.ratio / self.objective if self.max_exposure and self.objective else None
        plan = Plan.wald(
            self.ratio, self.alpha, self.accept_risk, max_exposure or math.inf, float(self.max_failures or math.inf)
        )
        return tune(plan, self.alpha, self.accept_risk) if self.tuned else plan

    @property
    def explicit(self) -> "Policy":
        """The same, with the defaults that depend on other settings spelt out."""
        test = None if self.test_name == "none" else self.test_name
        return structs.replace(self, test=test, beta=self.accept_risk, dispersion=self.stated_dispersion or "auto")

    @property
    def untested(self) -> "Policy":
        """The same, for a campaign that is only to be fitted."""
        return structs.replace(
            self, test=None, mtbf=None, baseline=None, trials=False, chart="none", severities=self.ignored_severities
        )

    def in_own_unit(self, event: Event) -> Event:
        stated, own = time_unit(event.unit or ""), time_unit(self.unit)
        name = "exposure" if event.elapsed is None else "elapsed"
        if stated is None or own is None or (value := getattr(event, name)) is None:
            return event
        return structs.replace(event, unit=None, **{name: min(convert(value, stated, own), sys.float_info.max)})

    def for_campaign(self, key: Key) -> "Policy":
        """A campaign is not compared with itself."""
        is_baseline = self.baseline and self.baseline.key_from(key) == key
        if not is_baseline:
            return self
        return structs.replace(self, test=None if self.test == "canary" else "wald", baseline=None)

    def beside(self, key: Key) -> Key | None:
        """The campaign that this one is a canary of."""
        return self.baseline.key_from(key) if self.baseline and self.test == "canary" else None

    @property
    def has_frozen_baseline(self) -> bool:
        return self.baseline is not None and self.test != "canary"

    def class_of(self, severity: str | None) -> str | None:
        """None if it is ignored."""
        name = (severity or "").strip().casefold().removesuffix(".0")  # as a spreadsheet may write a whole number
        return OTHER if name not in self.severities else None if self.severities[name] == "ignore" else name

    def by_class(self) -> dict[str, "Policy"]:
        """What each class is tested by. The risks of a wrong reject add up, so they are shared out."""
        mtbfs = {name: each.mtbf for name, each in self.severities.items() if isinstance(each, Objective)}
        if not mtbfs or not self.mtbf:
            return {}
        share = len(mtbfs) + 1
        common = structs.replace(self, alpha=self.alpha / share, watch=self.watch * share, chart="none", severities={})
        return {name: structs.replace(common, mtbf=mtbf) for name, mtbf in (mtbfs | {OTHER: self.mtbf}).items()}

    @property
    def ignored_severities(self) -> dict[str, Objective | Literal["ignore"]]:
        return {name: each for name, each in self.severities.items() if each == "ignore"}

    def changes_to_test(self, old: "Policy") -> list[str]:
        """The settings that differ from `old` in a way that makes the evidence so far meaningless."""
        names = _RESTARTING.split() + (_RESTARTING_PUBLISHED.split() if self.test == "published" else [])
        before, after = old.explicit, self.explicit
        return [name for name in names if getattr(before, name) != getattr(after, name)]

    def changes_to_analysis(self, old: "Policy") -> list[str]:
        """The settings that differ from `old` in a way that could make the same events come out otherwise."""
        before, after = old.explicit, self.explicit
        names = (name for name in self.__struct_fields__ if name not in _BESIDE_ANALYSIS.split())
        return [name for name in names if getattr(before, name) != getattr(after, name)]
