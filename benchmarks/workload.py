"""The events that the benchmarks use."""

from collections.abc import Iterator

import numpy as np

DEFAULTS = {"mtbf": 1}

_EVENT = b'{"component":"%s","campaign":"2.4.0","type":"failure","exposure":%.6f,"id":"run-881/%d"}'


def messages(campaigns: int, failures: int, run: int = 1) -> Iterator[tuple[bytes, bytes]]:
    """Keys and values. Campaigns take turns of `run` events, and 1 is the worst order for a batch. All have ids.

    Each campaign's failure rate falls from 8 to 0.5 as in Goel-Okumoto, so it is rejected and then recovers.
    """
    rng = np.random.default_rng(1)
    keys, reached = [b"component-%d" % n for n in range(campaigns)], np.zeros((campaigns, 1))
    for first in range(0, failures, run):
        rates = 8 - 7.5 * np.arange(first, first + run) / failures
        reached = reached[:, -1:] + np.cumsum(rng.exponential(1 / rates, (campaigns, run)), axis=1)
        for key, exposures in zip(keys, reached.tolist(), strict=True):
            for failure, t in enumerate(exposures, first):
                yield key, _EVENT % (key, t, failure)
