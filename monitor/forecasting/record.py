"""How a campaign's forecasts would have done so far."""

from collections.abc import Callable

import numpy as np
from msgspec import Struct

from monitor.forecasting.bins import Bins, before
from monitor.models.history import Stretches
from monitor.models.uncertainty import Estimate

_PARTS = 10
_FIRST_PART = 2
_LEAST_FAILURES = 5


class PastForecast(Struct, frozen=True):
    exposure: float
    failures: int
    """Those known when it was made."""
    horizon: float
    predicted: Estimate
    count: int
    held: bool


class TrackRecord(Struct, frozen=True):
    held: int
    made: int
    forecasts: list[PastForecast]


def track_record(stretches: Stretches, predict: Callable[[Stretches, float], Estimate]) -> TrackRecord:
    """Forecasts each of the last eight tenths of the exposure. `predict` sees only what came before."""
    t = float(stretches.ends[-1])
    parts, forecasts = Bins.of(stretches, 0.0, t, _PARTS), []
    known = np.cumsum(parts.counts) - parts.counts
    for start, end, failures, count in zip(parts.edges, parts.edges[1:], known, parts.counts, strict=False):
        if failures >= _LEAST_FAILURES and round(start / t * _PARTS) >= _FIRST_PART:
            cut, horizon = float(start), float(end - start)
            predicted = predict(before(stretches, cut), horizon)
            held = (predicted.low or 0) <= int(count) <= (predicted.high or 0)
            forecasts.append(PastForecast(cut, int(failures), horizon, predicted, int(count), held))
    return TrackRecord(sum(each.held for each in forecasts), len(forecasts), forecasts)
