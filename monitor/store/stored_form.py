"""A campaign's snapshot as it is stored: MessagePack with these names, never a pickle.

These types are the format, and the classes in `tracking` are free to differ from them. Only add fields, each with a
default that is right for the snapshots that lack it, and add a migration in `schema.py`.
"""

from typing import Any

from msgspec import Struct, field

from monitor.models.history import Floats

Totals = tuple[float, int, float | None]
"""Exposure, failures, timestamp."""
Stretch = tuple[float, int, float, int]
"""A canary's exposure and failures, then its baseline's."""


class Curve(Struct):
    model: str
    a: float
    shape: tuple[float, ...]
    scale: float = 1.0


class Fit(Struct, omit_defaults=True):
    model: str
    status: str
    curve: Curve | None = None
    log_likelihood: float | None = None
    mse: float | None = None


class RunningFit(Struct):
    latest: Fit
    completed: int
    due_completed: float
    due_failures: float
    rerank_failures: float


class History(Struct):
    ends: Floats
    counts: list[int]
    timed: bytearray
    failures: int
    open: int
    times: Floats
    has_intervals: bool


class Estimation(Struct):
    history: History
    fit: RunningFit
    papers_fit: RunningFit | None


class Watch(Struct):
    ratio: float
    threshold: float
    level: float
    time: float
    dispersion: float = 1.0
    unsettled: int = 0


class Bet(Struct):
    objective: float
    limit: float
    marks: list[float]
    withheld: int = 0


class Lag(Struct):
    now: tuple[int, float] = (0, 0.0)
    rigs: dict[str, tuple[int, float]] = {}
    newcomers: tuple[int, float] = (0, 0.0)
    outweighed: float | None = None
    lump: float = 0.0


class Plan(Struct):
    ratio: float
    accept_at: float
    reject_at: float
    max_exposure: float
    max_failures: float


class Test(Struct, tag_field="test"):
    unit: str
    verdict: str


class Growth(Test, tag="growth"):
    objective: float
    limit: float
    alpha: float
    beta: float
    accept_at: float
    bet: Bet = field(name="forecast")
    watch: Watch
    graced_until: float
    scored_failures: int
    w: float
    rho: float
    renewed_at: float
    renew_at: float
    burst: int = 0
    lag: Lag = field(default_factory=Lag)


class Wald(Test, tag="wald"):
    reliable: Curve
    plan: Plan
    alpha: float
    beta: float
    watch: Watch
    start: float
    earlier_failures: int
    baseline: str | None


class Trials(Wald, tag="trials"):
    objective: float
    limit: float


class Pairing(Struct):
    leader: str
    open: Stretch
    closed: float
    watch: float
    draws: dict[int, tuple[int, int, float]]


class InStep(Struct):
    waiting: list[tuple[str, Stretch, float | None]]
    reached: dict[str, float | None]
    since: float | None
    early: Stretch


class Canary(Test, tag="canary"):
    baseline: str
    ratio: float
    alpha: float
    beta: float
    threshold: float
    mtbf: float | None
    start: Totals
    own: Totals
    seen: Totals | None
    edition: str
    pairings: list[Pairing]
    in_step: InStep
    last: str | None
    stamp: float | None
    is_level: bool
    compared: Stretch
    course: list[Stretch]
    alone: float


class Joint(Test, tag="joint"):
    verdicts: dict[str, str]


class Published(Test, tag="published"):
    alpha: float
    beta: float
    delta_b: tuple[float, bool]
    delta_c: tuple[float, bool]
    pinned: Curve | None
    start: float
    units: int
    log_ratio: float
    accept_below: float
    reject_above: float
    obstacle: str | None


class NoTest(Test, tag="none"):
    why: str


class Clock(Struct):
    exposure: float
    longest_step: float
    sources: dict[str, tuple[float, float, float, int, float, bool]]
    """Highest, stamped, suspect, run, before restart, blind."""
    now: float | None
    origin: float
    suspect: float
    blind: bool


class Repeats(Struct, omit_defaults=True):
    shards: list[bytearray]
    order: bytearray
    signatures: dict[bytes, float] = {}
    has_forgotten: bool = False
    highest: dict[str, float] = {}
    duplicates: int = 0
    conflicts: int = 0
    latest_conflict: str | None = None


class Chart(Struct):
    signal: str | None
    points: Floats


class Path(Struct):
    values: Floats
    pinned: bytearray
    stride: int
    steps: int
    complete: bool


class Incidents(Struct):
    firing: dict[str, str]
    raised: int
    opened_at: float = 0.0


class Decision(Struct):
    verdict: str
    exposure: float
    failures: int
    cause: str
    reason: str


class LatestFailure(Struct):
    message: str | None
    url: str | None
    signature: str | None
    source: str


class Tally(Struct, omit_defaults=True):
    signatures: dict[str, int] = {}
    sources: dict[str, int] = {}
    exposures: dict[str, float] = {}
    signatures_at_accept: dict[str, int] = {}
    sources_at_accept: dict[str, int] = {}
    latest: LatestFailure | None = None


class Retraction(Struct):
    before: int
    select: dict[str, Any]
    """As in an event."""
    scope: str


class Basis(Struct, omit_defaults=True):
    retractions: list[Retraction] = []
    retracted: int = 0
    rejudged_at: int = 0
    rejudged_by: dict[str, Any] | None = None
    """A mark, as in an event."""
    hindsight: bool = False
    origin: tuple[float, int, int] | None = None
    replaced: dict[int, int] = {}


class Pace(Struct, array_like=True):
    habit: float
    reports: int
    failures: int
    total: float
    reported: float
    reported_at: float | None
    odd: float
    leap: float
    fell: bool
    vouched: bool


class Waiting(Struct):
    events: list[dict[str, Any]]
    habit: float
    reported_at: float | None


class Batch(Struct):
    tests: set[int]
    slack: int


class Gap(Struct):
    cause: str
    wanted: list[Batch]


class Unloaded(Struct):
    cause: str
    modules: set[int]
    seen: set[int]
    once: list[Batch]


class Suites(Struct, omit_defaults=True):
    known: list[Batch] = []
    failing: set[int] = set()
    owed: set[int] = set()
    gap: Gap | None = None
    unloaded: Unloaded | None = None
    ceiling: int | None = None


class Cautions(Struct, omit_defaults=True):
    """What the holds rest on."""

    paces: dict[str, Pace] = {}
    waiting: dict[str, Waiting] = {}
    suites: Suites = field(default_factory=Suites)
    slips: dict[str, int] = {}
    late_failures: int = 0
    restarted_reject: float | None = None
    excused: int | None = None
    first_stray_count: int | None = None
    first_unit: str | None = None
    baseline_was_running: bool = False


class Comparisons(Struct, array_like=True):
    weight: float
    squared_weight: float
    for_score: float
    for_figure: float


class Unevenness(Struct):
    failures: float
    neighbours: float
    excess: float
    blocks: list[Comparisons]


class Rig(Struct, array_like=True):
    silence: float
    gap: float | None
    intervals: list[tuple[float, int]]


class Blocks(Struct, array_like=True):
    edges: list[tuple[float, int]]
    excused_outage: bool


class Gauge(Struct):
    seen: Unevenness
    rigs: dict[str, Rig]
    blocks: list[Blocks]
    latest: float
    failures: int


class Clustering(Struct):
    gauge: Gauge
    inherited: Unevenness | None
    figure: float
    is_own: bool
    before_burst: float
    failed_at: float
    is_outdated: bool


class Unreported(Struct):
    ended_on_failure: dict[str, bool]
    rigs_waited_for: int


class Allowances(Struct):
    clustering: Clustering
    unreported: Unreported


class SeverityClass(Struct):
    test: Growth | Wald | Trials
    estimation: Estimation
    allowances: Allowances
    tally: Tally
    signatures: dict[bytes, float]
    decision: Decision | None
    late_failures: int


class Campaign(Struct):
    component: str
    name: str
    policy: dict[str, Any]
    """As in the settings."""
    test: Growth | Wald | Trials | Canary | Joint | Published | NoTest
    clock: Clock
    repeats: Repeats
    estimation: Estimation = field(name="record")
    chart: Chart
    path: Path = field(name="trace")
    incidents: Incidents
    decision: Decision | None
    decisions: int
    irregular: dict[str, int]
    phase: str
    last_seen: float
    partition: int
    split: bool
    has_progress: bool
    lost_at: float | None
    tally: Tally = field(default_factory=Tally)
    basis: Basis | None = None
    """None in format 1, which had no log."""
    cautions: Cautions = field(default_factory=Cautions)
    allowances: Allowances | None = None
    """None in format 1."""
    classes: dict[str, SeverityClass] = {}
    settled: tuple[Totals, Totals] = ((0.0, 0, None), (0.0, 0, None))
    """The last but one, and the last."""
