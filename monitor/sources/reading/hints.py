"""What the user has said about a file. Each field is a flag of `check` and `send`."""

from typing import Literal

from msgspec import Struct


class Hints(Struct, frozen=True, kw_only=True):
    component: str | None = None
    campaign: str | None = None
    gaps: str | None = None
    times: str | None = None
    dates: str | None = None
    counts: str | None = None
    cumulative_counts: str | None = None
    component_column: str | None = None
    campaign_column: str | None = None
    source_column: str | None = None
    result_column: str | None = None
    sheet: str | None = None
    start: str | None = None
    sort: bool = False
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    timezone: str | None = None
    encoding: str | None = None
    time_unit: str | None = None
    test_exposure: Literal["time", "tests"] = "time"
    count_retries: bool = False
    run_id: str | None = None
