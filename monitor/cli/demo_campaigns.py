"""The demo's campaigns: two real ones, and the rest simulated."""

from pathlib import Path

import numpy as np
from msgspec import structs

from monitor.planning.simulation import Process, as_events
from monitor.sources.files.read import read_file
from monitor.sources.reading.hints import Hints
from monitor.tracking.event import Event, Select

CREDIT = (
    "SYS1 (Musa, 1975) and SYS2 (Lyu, 1996) are real failure data; the objectives are the demo's own. "
    "The other components are made up."
)

_MADE_UP = {"data": "simulated"}
SETTINGS = [
    {"match": "SYS1", "mtbf": "1000s", "labels": {"data": "Musa (1975)"}},
    {"match": "SYS2", "mtbf": "2000h", "labels": {"data": "Lyu (1996)"}},
    {"match": "firmware", "mtbf": "200h", "test": "wald", "labels": _MADE_UP},
    {"match": "cart", "test": "canary", "baseline": {"campaign": "stable"}, "unit": "requests", "labels": _MADE_UP},
    {"match": "*", "mtbf": "200h", "labels": _MADE_UP},
]

_DATA = Path(__file__).parent.parent / "data"
# The exposure, the failures expected by then, and a seed.
_SIMULATED = {
    "checkout": (([0, 9000], [0, 20]), 1),  # good throughout
    "search": (([0, 4000, 5000], [0, 10, 50]), 2),  # good, until a bad change lands
    "firmware": (([0, 3000], [0, 36]), 3),  # a frozen build that is not good enough
    "billing": (([0, 700], [0, 5]), 2),  # too early to tell
}


def streams() -> list[list[Event]]:
    real = [
        list(read_file(_DATA / f"{name.lower()}.csv", Hints(component=name)).parts[0].events)
        for name in ("SYS1", "SYS2")
    ]
    simulated = [_simulate(name, *corners, seed) for name, (corners, seed) in _SIMULATED.items()]
    return [*real, *simulated, _canary(), _broken_rig(), _worsening()]


def _canary() -> list[Event]:
    """Its share grows from 1% to 50% under a load that swings, and it fails two and a half times as often."""
    rng, events = np.random.default_rng(4), []
    for minute, share in enumerate(np.geomspace(0.01, 0.5, 60).tolist()):
        load = 1 + 0.6 * np.sin(minute / 4)
        for campaign, part, rate in (("stable", 1 - share, 0.002), ("simulated", share, 0.005)):
            requests = round(2000 * load * part)
            count = int(rng.poisson(requests * rate * load))
            events.append(Event("cart", campaign, "interval", elapsed=requests, count=count))
    return events


def _broken_rig() -> list[Event]:
    """One rig's false failures bring a reject, until they are retracted."""
    key = "pump", "simulated"
    reports = [Event(*key, "progress", t, source=rig) for t in range(20, 620, 20) for rig in ("rig1", "rig2")]
    false = [
        Event(*key, exposure=60 + n, source="rig2", signature="no reply", message="No reply in 5 s") for n in range(15)
    ]
    retraction = Event(*key, "retract", select=Select(source="rig2"), reason="a broken cable", by="the demo")
    return [*reports[:6], *false, *reports[6:16], retraction, *reports[16:]]


def _worsening() -> list[Event]:
    """Accepted, but its last failures hold the gate."""
    key = "sync", "simulated"
    reports = [Event(*key, "progress", t) for t in range(20, 920, 20)]
    return reports + [Event(*key, exposure=900 + 8 * n, signature="timeout") for n in range(1, 6)]


def _simulate(component: str, exposures: list[int], means: list[int], seed: int) -> list[Event]:
    horizon = exposures[-1]
    times = Process(lambda t: np.interp(t, exposures, means), horizon).failure_times(np.random.default_rng(seed))
    reports = [Event(component, type="progress", exposure=t) for t in np.linspace(0, horizon, 60).tolist()]
    events = sorted([*as_events(times, horizon, component), *reports], key=lambda event: event.exposure or 0.0)
    return [structs.replace(event, campaign="simulated") for event in events]
