"""What the user has said about a file. Each field is a flag of `check` and `send`."""

from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

from monitor.errors import InputError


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
    signature_column: str | None = None
    severity_column: str | None = None
    message_column: str | None = None
    ignore_column: tuple[str, ...] = ()
    failure_values: str | None = None
    where: tuple[str, ...] = ()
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

    def given(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if getattr(self, name) not in (getattr(_NO_HINTS, name), "none")]

    def refuse(self, names: Iterable[str], form: str) -> None:
        """A flag that cannot be obeyed is never passed over."""
        if given := self.given(names):
            raise InputError(f"{flag_of(given[0])} does not apply, as this is {form}")


_NO_HINTS = Hints()

OF_COLUMNS = (
    *("gaps", "times", "dates", "counts", "cumulative_counts"),
    *(name for name in Hints.__struct_fields__ if name.endswith("_column")),
    *("failure_values", "where"),
)
OF_TABLES = (*OF_COLUMNS, "sheet", "start", "sort", "decimal", "date_order", "timezone")
OF_REPORTS = ("test_exposure", "count_retries", "run_id")


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")
