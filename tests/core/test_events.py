"""The event decoder."""

import json
import os

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor import Event, EventError, Monitor
from monitor.drawing.figures import campaign_figures
from monitor.models.catalog import MODELS
from monitor.reporting.report import Detail, Report, report
from monitor.reporting.summary import Summary
from monitor.settings.policies import build_policy
from monitor.sources.json_events import split_events
from monitor.store import snapshot
from monitor.store.filing import Filed, prepare
from monitor.tracking.decoding import MAX_EVENT_BYTES, decode
from monitor.tracking.event import encode
from monitor.tracking.fleet import Fleet

SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(exclude_categories=()))
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=8)
AMOUNTS = st.floats(min_value=0) | st.integers(0, 10**400) | st.floats(0, 100)
LIKE_EVENTS = st.fixed_dictionaries(
    {"component": st.just("c")},
    optional={
        "type": st.sampled_from(["failure", "progress", "interval", "close"]),
        **dict.fromkeys(("exposure", "elapsed"), AMOUNTS),
        "timestamp": AMOUNTS | st.sampled_from(["0001-01-01T00:00:00Z", "9999-12-31T23:59:59-23:00"]),
        "count": st.integers(0, 10**6),
        **dict.fromkeys(("source", "id", "signature"), st.sampled_from("ab")),
    },
)


def decoded_or_refused(message):
    try:
        event = decode(message)
    except EventError as error:
        return str(error).encode()  # a cause that can be logged and stored
    assert decode(encode(event)) == event
    return event


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (b"", "not valid JSON"),
        (b'{"component": "c",', "not valid JSON"),
        (b'{"component": "c", "note": "\xff"}', "not valid UTF-8 at byte 29"),
        (b"[1]", "must be a JSON object"),
        (b'{"exposure": 1}', "component: is required"),
        (b'{"component": ""}', "component: must be text of 1 to 200"),
        (b'{"component": "%s"}' % (b"x" * 201), "component: must be text of 1 to 200"),
        (b'{"component": "a\\u0000"}', "component: must not hold a NUL"),
        (b'{"component": "\\ud800"}', "component: holds an unpaired surrogate"),
        (b'{"component": "c", "campaign": 2.10}', "campaign: must be text"),
        (b'{"component": "c", "exposure": -1}', "exposure: must be a finite number, 0 or more, not -1"),
        (b'{"component": "c", "exposure": NaN}', "exposure: must be a finite"),
        (b'{"component": "c", "exposure": Infinity}', "exposure: must be a finite"),
        (b'{"component": "c", "exposure": 1e999}', "exposure: must be a finite"),
        (b'{"component": "c", "exposure": true}', "exposure: must be a finite"),
        (b'{"component": "c", "exposure": 1, "elapsed": 1}', "elapsed: cannot be given together"),
        (b'{"component": "c", "type": "falure"}', 'did you mean "failure"'),
        (b'{"component": "c", "type": "interval"}', "count: is required"),
        (b'{"component": "c", "count": 3}', 'use type "interval"'),
        (
            b'{"component": "c", "type": "interval", "count": 1000001}',
            "count: must be a whole number from 0 to 1,000,000",
        ),
        (b'{"component": "c", "timestamp": "2024-01-01T00:00:00"}', "timestamp: must be RFC 3339 with a time zone"),
        (b'{"component": "c", "x": %s}' % (b"[" * 5000 + b"]" * 5000), "nested more than 32 deep"),
        (b'{"component": "c", "x": "%s"}' % (b"x" * MAX_EVENT_BYTES), "the limit is 262,144"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_event_is_refused_with_its_cause(message, cause):
    with pytest.raises(EventError, match=cause):
        decode(message)


def test_what_producers_really_send_is_understood():
    message = {
        "component": "c",
        "campaign": 881,
        "source": None,
        "id": 7,
        "exposure": 3,
        "trace": "[{" * 99,
        "x": {"y": [1]},
    }
    assert decode(json.dumps(message).encode()) == Event("c", "881", exposure=3.0, id="7")
    assert decode(b'{"component": "c", "timestamp": "1970-01-01T02:00:00+01:00"}').seconds == 3600


@settings(max_examples=500)
@given(st.binary() | st.builds(lambda noise: b'{"component": "c", "id": ' + noise + b"}", st.binary(max_size=8)))
def test_any_bytes_are_an_event_or_a_refusal(message):
    assert decoded_or_refused(message)


@pytest.mark.slow
@settings(max_examples=500)
@given(
    VALUES
    | st.builds(
        lambda more: {"component": "c"} | more, st.dictionaries(st.sampled_from(Event.__struct_fields__), VALUES)
    )
)
def test_any_json_is_an_event_or_a_refusal(value):
    assert decoded_or_refused(json.dumps(value).encode())


@settings(max_examples=300)
@given(
    events=st.lists(LIKE_EVENTS, max_size=30),
    policy=st.sampled_from(
        [
            {},
            {"mtbf": 1},
            {"mtbf": 1, "test": "wald"},
            {"mtbf": 1, "clock": "timestamp"},
            {"test": "published", "order": 1},
        ]
    ),
)
def test_no_valid_event_breaks_a_campaign_or_loses_a_failure(events, policy):
    monitor, expected = Monitor(**policy), 0
    for event in events:
        try:
            monitor.feed(event | {"id": None})
        except EventError:
            continue
        expected += {"failure": 1, "interval": event.get("count")}.get(event.get("type", "failure"), 0)
    for each in monitor.reports():  # which sets free the failures that wait with their exposure
        for kind in ("close", "acknowledge"):
            monitor.feed({"component": each.component, "campaign": each.campaign, "type": kind, "reason": "r"})
    assert sum(report.failures for report in monitor.reports()) == expected


@pytest.mark.parametrize(
    "body",
    [
        b'{"a": 1}\n{"a": 2}\n',
        b'\xef\xbb\xbf{"a": 1}\r\n{"a": 2}',
        b' [\n{"a": 1},\n{"a": 2}]',
        b'{\n"a": 1\n},\n{\n"a": 2\n}',
    ],
)
def test_a_body_is_split_into_its_events(body):
    assert [json.loads(piece.message) for piece in split_events(body)[1]] == [{"a": 1}, {"a": 2}]


@pytest.mark.slow
@settings(max_examples=int(os.environ.get("SPRT_TEST_EXAMPLES", 120)))
@given(
    steps=st.lists(
        st.tuples(
            st.sampled_from([0, 5e-324, 1e-99, 1e-9, 0.3, 1, 2, 1e9, 1e99]), st.sampled_from([None] * 4 + [0, 3, 10**6])
        ),
        max_size=24,
    ),
    model=st.sampled_from(list(MODELS)),
    policy=st.sampled_from([{"mtbf": 1}, {"mtbf": 1e-9, "test": "wald"}, {"test": "published", "chart": "published"}]),
)
def test_whatever_a_campaign_has_been_through_it_can_be_stored_and_shown(steps, model, policy):
    policy = build_policy([{"model": model, "order": 2, "max_jump": 1e100, **policy}])
    fleet, t = Fleet(lambda key: policy), 0.0
    for gap, count in [(0, None), *steps]:
        t += gap
        fleet.apply(Event("c", type="failure" if count is None else "interval", exposure=t, count=count))
    campaign = fleet.campaigns["c", "default"]
    writes = prepare([Filed(campaign, 1)], "", 0.0, 1)
    summary, saved = writes.campaigns[0][-1], writes.snapshots[0][-1]
    assert msgspec.json.decode(summary, type=Summary).exposure == t
    shown = report(snapshot.restore(saved), [], Detail.OUTLOOK | Detail.STEPS)
    assert msgspec.json.decode(msgspec.json.encode(shown), type=Report) == shown  # a NaN would have become a null
    assert (t > 1e-100) <= bool(campaign_figures(campaign.trial, shown))
