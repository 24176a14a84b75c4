"""A trial's findings that change no verdict."""

from typing import Literal, NamedTuple

from monitor.models.history import History
from monitor.sequential.chart import Signal
from monitor.tracking.policy import Policy
from monitor.wording import amount, counted


class Remark(NamedTuple):
    topic: Literal["chart", "data-loss"]
    reason: str


def on_chart(signal: Signal | None, history: History, policy: Policy) -> Remark:
    start, end, failures = history.latest
    seen = f"{counted(failures)} between {amount(start, '')} and {amount(end, policy.unit)}"
    if signal is None:
        reason = f"The control chart is back inside its limits at {amount(end, policy.unit)}."
    elif policy.chart == "published":
        reason = f"The papers' chart is below its lower line, with {seen}; it also does this as software improves."
    else:
        pace = "more" if signal == "deterioration" else "fewer"
        reason = f"The control chart signals {signal}: {seen}, far {pace} than the fit expects (chance below 0.135%)."
    return Remark("chart", reason)
