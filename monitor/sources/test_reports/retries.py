"""Tells a retry from another test of the same name, and from a run that was repeated on purpose.

To forgive a failure wrongly is the way to a false pass, so entries are attempts at one test only if:

- their reader put them in a series, in which no two tests can share a name;
- some other test of the series passed and ran just once, and none passed twice without failing;
- all but the last of them failed.
"""

from array import array
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.sources.test_reports.results import key_of

Mask = NDArray[np.bool_]


class Retries(NamedTuple):
    later: Mask
    """For each entry, whether it is a retry. A test's first attempt stands for them all."""
    recovered: Mask
    """Whether it is the first attempt of a test that passed in the end."""
    in_doubt: int
    """How many names both failed and passed, and were not forgiven."""


class Attempts:
    """Every entry that ran, in a few bytes."""

    def __init__(self) -> None:
        self._tests, self._series, self._failed = array("Q"), array("Q"), array("B")

    def __len__(self) -> int:
        return len(self._tests)

    def add(self, name: str, series: int, *, has_failed: bool) -> None:
        self._tests.append(key_of(name) ^ series)
        self._series.append(series)
        self._failed.append(has_failed)

    @property
    def failed(self) -> Mask:
        return np.frombuffer(self._failed, np.bool_)

    def retries(self) -> Retries:
        failed = self.failed
        if not failed.any():
            return Retries(failed, failed, 0)
        _, first, test, entries = np.unique(self._tests, return_index=True, return_inverse=True, return_counts=True)
        last = np.zeros_like(entries)
        np.maximum.at(last, test, np.arange(len(test)))
        passes = np.bincount(test[~failed], minlength=len(entries))
        series, is_clean = np.asarray(self._series)[last], passes == entries

        is_retrying = np.isin(series, np.setdiff1d(series[is_clean], series[is_clean & (entries > 1)])) & (series != 0)
        is_retried = is_retrying & ~is_clean & (passes == ~failed[last])
        later, recovered = is_retried[test], np.zeros_like(failed)
        later[first], recovered[first] = False, is_retried & (passes > 0)
        in_doubt = np.count_nonzero(~is_retried & ~is_clean & (passes > 0))
        return Retries(later, recovered, int(in_doubt))
