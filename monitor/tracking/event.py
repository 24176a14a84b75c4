"""The event: a rig's report, a person's correction, or a mark that the monitor made in a campaign's log."""

from datetime import datetime
from typing import Annotated, Any, Literal, TypeAlias, get_args

import msgspec
from msgspec import Meta, Struct, field, structs

from monitor.models.unevenness import Unevenness
from monitor.sequential.canary import Totals
from monitor.sequential.verdict import Decision

MAX_NAME = 200
MAX_TEXT = 1024
MAX_MESSAGE = 2000
MAX_COUNT = 1_000_000
MAX_STRAY = 8
MAX_PORTIONS = 1000
METERED = "sprt-prometheus/"
"""Begins the id of an event whose exposure the monitor has itself read from a counter."""

Key: TypeAlias = tuple[str, str]
"""A component and one of its campaigns."""

ReportType = Literal["failure", "progress", "interval", "close"]
CorrectionType = Literal["retract", "restore", "rejudge"]
EventType = Literal[ReportType, CorrectionType, "acknowledge", "mark"]
REPORTS, CORRECTIONS = frozenset(get_args(ReportType)), frozenset(get_args(CorrectionType))

Scope = Literal["failures", "events"]
MarkKind = Literal[
    "settings",
    "origin",
    "tick",
    "gap",
    "after-gap",
    "outage",
    "unordered",
    "duplicate",
    "reused-id",
    "doubt",
    "inherited",
    "beside",
    "running-baseline",
]
DoubtKind = Literal["refused", "slip"]

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME)]
Word = Annotated[str, Meta(max_length=MAX_NAME)]
Text = Annotated[str, Meta(max_length=MAX_TEXT)]
LongText = Annotated[str, Meta(max_length=MAX_MESSAGE)]
Amount = Annotated[float, Meta(ge=0)]


class Select(Struct, frozen=True, gc=False, omit_defaults=True, forbid_unknown_fields=True):
    """Picks the earlier events that match all that is given."""

    id: Text | None = None
    source: Word | None = None
    signature: Text | None = None
    start: Amount | None = field(default=None, name="from")
    end: Amount | None = field(default=None, name="to")


class Doubt(Struct, frozen=True, gc=False, omit_defaults=True):
    """Failures that may be missing from a campaign."""

    kind: DoubtKind
    cause: str
    failures: Annotated[int, Meta(ge=0, le=10**9)]
    print: Word = ""
    """What their event will be known by if it comes again."""
    any_campaign: bool = False
    """Only their component is known."""
    may_repeat: bool = False
    """An earlier doubt with this print may be about the same failures."""


class TestRun(Struct, frozen=True, gc=False, omit_defaults=True):
    """Which tests an interval stands for. Names are given as digests of four bytes, end to end."""

    __test__ = False

    tests: bytes = b""
    failed: Annotated[int, Meta(ge=0, le=MAX_COUNT)] = 0
    """How many of `tests`, from the first."""
    modules: bytes = b""
    broken: Text | None = None
    """Why the run is not whole."""
    unloaded: Annotated[list[Text], Meta(max_length=20)] = []


class Portion(Struct, frozen=True, gc=False, omit_defaults=True, forbid_unknown_fields=True):
    """Some of an interval's failures that are alike."""

    count: Annotated[int, Meta(ge=1, le=MAX_COUNT)] = 1
    signature: Text | None = None
    message: LongText | None = None
    severity: Word | None = None


class Mark(Struct, frozen=True, gc=False, omit_defaults=True):
    """What a replay needs besides the rigs' reports. docs/log.md describes each kind."""

    kind: MarkKind
    settings: dict[str, Any] | None = None
    baseline: dict[str, Any] | None = None
    other_content: Text | None = None
    """The id of an event that differed from an earlier one with that id."""
    snapshot: bytes | None = None
    decisions: list[Decision] | None = None
    doubt: Doubt | None = None
    inherited: Unevenness | None = None
    beside: Totals | None = None
    """A canary's baseline."""
    edition: Word = ""


class Event(Struct, frozen=True, gc=False, omit_defaults=True):
    """One report from a test rig, or a correction. Unknown fields are ignored."""

    component: Annotated[Name, Meta(description="The thing under test.")]
    campaign: Annotated[Name, Meta(description="One run of testing on it, usually a build or release.")] = "default"
    type: EventType = "failure"
    exposure: Annotated[Amount, Meta(description="Cumulative test time of this source in this campaign.")] | None = None
    elapsed: Annotated[Amount, Meta(description="In place of exposure: the test time this event adds.")] | None = None
    timestamp: Amount | Annotated[datetime, Meta(tz=True)] | None = None
    count: Annotated[int, Meta(ge=0, le=MAX_COUNT, description="The failures in an interval.")] | None = None
    source: Annotated[Word, Meta(description="The rig or shard.")] = ""
    id: Annotated[Text, Meta(description="Makes it safe to send the event again.")] | None = None
    signature: Annotated[Text, Meta(description="What kind of failure it is.")] | None = None
    message: Annotated[LongText, Meta(description="What failed.")] | None = None
    url: Annotated[LongText, Meta(description="Where its log is.")] | None = None
    severity: Annotated[Word, Meta(description="Any label, such as crash.")] | None = None
    select: Select | None = None
    scope: Scope | None = None
    reason: Annotated[LongText, Meta(description="Why a correction is made.")] | None = None
    by: Annotated[Word, Meta(description="Who makes it.")] | None = None
    mark: Mark | None = None
    monitor_time: Annotated[Amount, Meta(description="In an export: when the event was first sent.")] | None = None
    unit: Annotated[Word, Meta(description="Of exposure or elapsed, if not the campaign's.")] | None = None
    test_run: TestRun | None = None
    stray: Annotated[dict[Word, Word], Meta(max_length=MAX_STRAY, description="Keys that look misspelt.")] | None = None
    breakdown: (
        Annotated[list[Portion], Meta(max_length=MAX_PORTIONS, description="What an interval's failures were.")] | None
    ) = None

    @property
    def key(self) -> Key:
        return self.component, self.campaign

    @property
    def seconds(self) -> float | None:
        """The timestamp, in seconds since 1970."""
        return self.timestamp.timestamp() if isinstance(self.timestamp, datetime) else self.timestamp

    @property
    def failures(self) -> int:
        return (self.count or 0) if self.type == "interval" else int(self.type == "failure")

    @property
    def is_metered(self) -> bool:
        """Whether the monitor has itself read it from a counter."""
        return self.id is not None and self.id.startswith(METERED)

    def by_kind(self) -> list["Event"]:
        """An event for each portion of its breakdown, and one for the rest. Their failures add up to its own."""
        if not self.breakdown or self.type != "interval" or not (left := self.failures):
            return [self]
        whole, parts = structs.replace(self, breakdown=None), []
        for portion in self.breakdown:
            if count := min(portion.count, left):
                stated = {name: value for name, value in structs.asdict(portion).items() if value is not None}
                parts.append(structs.replace(whole, **stated | {"count": count}))
                left -= count
        return [*parts, structs.replace(whole, count=left)] if left else parts


def marked(key: Key, kind: MarkKind, *, timestamp: float | None = None, **details: Any) -> Event:
    return Event(*key, type="mark", timestamp=timestamp, mark=Mark(kind, **details))


def encode(event: Event) -> bytes:
    return msgspec.json.encode(event)
