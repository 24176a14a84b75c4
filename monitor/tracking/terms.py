"""What a campaign is judged by, and how its log records that."""

from typing import NamedTuple, Self

import msgspec

from monitor.errors import EventError, SettingsError
from monitor.models.catalog import CURVES
from monitor.models.curve import Curve
from monitor.tracking.contradictions import check_policy
from monitor.tracking.event import Mark
from monitor.tracking.policy import Policy


class Terms(NamedTuple):
    policy: Policy
    baseline: Curve | None = None
    """The curve that the policy's `baseline` named at the time. It comes from outside the campaign."""

    @classmethod
    def of(cls, mark: Mark) -> Self:
        try:
            terms = cls(msgspec.convert(mark.settings, Policy), msgspec.convert(mark.baseline, Curve | None))
            check_policy(terms.policy)
        except (msgspec.ValidationError, SettingsError) as error:
            raise EventError(f"its settings are not valid: {error}", "mark") from None
        if terms.baseline and terms.baseline.model not in CURVES:
            raise EventError("its baseline has an unknown model", "mark")
        return terms

    def as_mark(self) -> Mark:
        return Mark("settings", msgspec.to_builtins(self.policy), msgspec.to_builtins(self.baseline))
