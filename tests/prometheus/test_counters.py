"""The arithmetic, against sums done by hand and against simulated pods that keep their own count."""

import random

import msgspec
import pytest

from monitor.settings.load import build
from monitor.sources.prometheus.client import Series
from monitor.sources.prometheus.intervals import intervals
from monitor.sources.prometheus.ledger import Entry, Ledger, scrapes_in
from monitor.tracking.decoding import decode
from monitor.tracking.event import encode
from tests.support.prometheus import QUERIES

[SOURCE] = build({"prometheus": [{"url": "http://localhost", **QUERIES}]}).prometheus
KEY, STEP, _ = ("shop", "1"), 15_000, None


def series(values, **labels):
    """A value a step, from step 0, which is before the start."""
    samples = [((n + 1) * STEP, float(value)) for n, value in enumerate(values) if value is not None]
    return Series({"service": "shop", "version": "1", "job": "shop", "instance": "a"} | labels, samples)


def read(failures, exposure, *, zero=False, step=STEP):
    """Each step sees the last five again, and the ledger is stored in between."""
    scrapes, ledger, entries = scrapes_in(failures, exposure, SOURCE), Ledger(), []
    ledger.prime([each for each in scrapes if each.at <= STEP])
    for end in range(STEP + step, scrapes[-1].at + step, step):
        ledger = msgspec.msgpack.decode(msgspec.msgpack.encode(ledger), type=Ledger)
        seen = [each for each in scrapes if end - 6 * step < each.at <= end]
        entries.append(ledger.step(seen, step, absent_is_zero=zero).get(KEY, Entry(0, 0)))
    totals = sum(each.exposure for each in entries), sum(each.failures for each in entries)
    return *totals, ledger.blind_spots(end, step, absent_is_zero=zero).get(KEY)


@pytest.mark.parametrize(
    ("failures", "exposure", "expected"),
    [
        pytest.param([7, 8, 10], [500, 600, 700], (200, 3, None), id="the past is left out"),
        pytest.param([7, 8, 2], [500, 600, 40], (140, 3, None), id="a reset"),
        pytest.param([2, 2, 2], [500, 600, 40], (140, 2, None), id="a reset that only exposure shows"),
        pytest.param([2, 2, _, _, 3], [500, 600, 40, 90, 100], (200, 3, None), id="failures return after a reset"),
        pytest.param([2, 2, _, _], [500, 600, 40, 90], (190, 0, None), id="and need not"),
        pytest.param([7, 8, 1], [500, 600, 700], (200, 2, None), id="a reset that only failures show"),
        pytest.param([_, 4, 5], [_, 100, 200], (200, 5, None), id="a new pod"),
        pytest.param([_, _, _, 2], [0, 100, 200, 300], (300, 2, None), id="a first failure"),
        pytest.param([0, _, _, 5], [0, _, _, 300], (300, 5, None), id="missing scrapes"),
        pytest.param([_, _, _], [0, 100, 200], (0, 0, "unmatched"), id="no failure series"),
        pytest.param([0, 1, _, _], [0, 100, 200, 300], (100, 1, "missing"), id="failures go missing"),
        pytest.param([0, 1, _, 9], [0, 100, 200, 300], (300, 9, None), id="and return"),
        pytest.param([0, 5, _, _, 1], [0, 100, 200, 300, 400], (200, 6, None), id="and return reset"),
        pytest.param([0, 0.4, 0.8, 1.0, 2.5], [0, 1, 2, 3, 4.5], (4.5, 3, None), id="fractions"),
        pytest.param([900, 901, 900], [90_000, 90_100, 90_090], (100, 1, None), id="replicas disagree"),
    ],
)
def test_one_pod(failures, exposure, expected):
    assert read([series(failures)], [series(exposure)]) == expected


def test_absent_failures_may_be_vouched_for():
    assert read([], [series([0, 100, 200])], zero=True) == (200, 0, None)
    assert read([series([0, 1, _])], [series([0, 100, 200])], zero=True) == (200, 1, None)


def test_a_reset_is_not_hidden_by_another_pods_growth_nor_spread_to_it():
    failures = [series([9, 9, 1]), series([20, 30, 40], instance="b")]
    assert read(failures, [series([90, 100, 5]), series([1000, 2000, 3000], instance="b")]) == (2015, 21, None)


def test_a_series_that_expires_is_no_restart():
    exposure = [series([9000, 9100, 9200, 9300]), series([50, 50, _, 1], path="/rare")]
    assert read([series([30, 30, 30, 30])], exposure) == (301, 0, None)
    exposure = [series([9000, 9100, 9200, 9300]), series([50, 50, 50, 1], path="/rare")]
    assert read([series([30, 30, 30, 30])], exposure) == (301, 0, None)


def test_a_pod_that_is_relabelled_is_not_counted_again():
    failures = [series([5, 6, _, _, 9], role="canary"), series([_, _, 7, 8, _], role="stable")]
    exposure = [series([500, 600, _, _, 900], role="canary"), series([_, _, 700, 800, _], role="stable")]
    assert read(failures, exposure) == (400, 4, None)


def test_another_version_vouches_only_for_a_counter_that_is_made_at_the_first_failure():
    exposure = [series([0, 100, 200])]
    assert read([series([_, 1, 3], version="0")], [*exposure, series([0, 9, 9], version="0")]) == (200, 0, None)
    assert read([series([3, 3, 3], version="0")], exposure) == (0, 0, "unmatched")
    assert read([series([0, 0, 3], version="0")], exposure) == (0, 0, "unmatched")
    assert read([series([3, 3, 3], service="other")], exposure) == (0, 0, "unmatched")


def test_exposure_waits_for_a_separate_reporter_of_failures():
    exposure, reporter = [series(range(0, 700, 100))], {"job": "crashes", "instance": "r"}
    assert read([series([0, 1, 2], **reporter)], exposure) == (300, 2, "missing")
    assert read([series([0, 1, 2, _, _, _, 8], **reporter)], exposure) == (600, 8, None)
    assert read([series([0, 1, 2, _, _, _, 1], **reporter)], exposure) == (400, 3, None)


def test_a_pod_that_ends_without_traffic_holds_nothing():
    failures = [series([0] * 7), series([0, 0], instance="b")]
    assert read(failures, [series(range(0, 700, 100))]) == (600, 0, None)


def test_failures_without_a_label_hold_whoever_may_own_them():
    failures, exposure = [series([0, 0]), series([0, 4], version="")], [series([0, 100])]
    assert read(failures, exposure)[2] == "unlabelled"
    assert read(failures, [*exposure, series([0, 50], version="")]) == (100, 0, None)


def test_a_pods_last_sample_counts_though_it_is_stored_late():
    scrapes, ledger = scrapes_in([series([0, 0, 6])], [series([0, 100, 110])], SOURCE), Ledger()
    ledger.prime(scrapes[:1])
    steps = [ledger.step(seen, STEP, absent_is_zero=False) for seen in (scrapes[:2], scrapes[:2], scrapes, scrapes)]
    assert steps == [{KEY: (100, 0)}, {}, {KEY: (10, 6)}, {}]


@pytest.mark.parametrize("seed", range(40))
def test_pods_that_come_restart_and_go_are_counted_exactly(seed):
    """Each pod adds to the truth what it has done whenever it is scraped."""
    rng, failures, exposure, truth = random.Random(seed), [], [], [0, 0]
    for pod in range(rng.randint(1, 5)):
        born, values, unseen, scrapes = rng.randint(1, 20), [0, 0], [0, 0], 0
        columns = [[None] * born, [None] * born]
        for _step in range(rng.randint(1, 40)):
            restarts = scrapes > 4 and rng.random() < 0.15  # old enough for its exposure to fall
            if restarts:
                values, unseen, scrapes = [0, 0], [0, 0], 0
            gained = rng.randint(50, 150), rng.choice([0, 0, 0, 1, 1, 5])
            values, unseen = ([a + b for a, b in zip(each, gained, strict=True)] for each in (values, unseen))
            is_scraped = restarts or not scrapes or rng.random() < 0.8
            if is_scraped:
                truth, unseen, scrapes = [a + b for a, b in zip(truth, unseen, strict=True)], [0, 0], scrapes + 1
            for column, value in zip(columns, values, strict=True):
                column.append(value if is_scraped and value else None)
        exposure.append(series(columns[0], instance=str(pod)))
        failures.append(series(columns[1], instance=str(pod)))
    failures.append(series([_, 1], version="0"))
    exposure.append(series([1, 2], version="0"))
    for steps in (1, 4, 100):
        assert read(failures, exposure, step=steps * STEP) == (*truth, None)


def test_more_failures_than_an_event_takes_are_split():
    def events(failures):
        made = intervals(KEY, Entry(9e9, failures), 60_000, source="p", identity="i", unit=None)
        return [decode(encode(each)) for each in made]

    split = events(2_500_001)
    assert (sum(each.count for each in split), sum(each.elapsed for each in split)) == (2_500_001, 9e9)
    assert len({each.id for each in split}) == 3
    assert {each.count / each.elapsed for each in events(9 * 10**12)} == {1000}
