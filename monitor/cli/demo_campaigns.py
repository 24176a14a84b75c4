"""The demo's campaigns: two real ones, and four that are simulated."""

from pathlib import Path

import numpy as np
from msgspec import structs

from monitor.planning.simulation import Process, as_events
from monitor.sources.files.read import read_file
from monitor.sources.reading.hints import Hints
from monitor.tracking.event import Event

CREDIT = (
    "SYS1 (Musa, 1975) and SYS2 (Lyu, 1996) are real failure data; the objectives are the demo's own. "
    'The campaigns named "simulated" are made up.'
)

SETTINGS = [
    {"match": "SYS1", "mtbf": "1000s", "labels": {"data": "Musa (1975)"}},
    {"match": "SYS2", "mtbf": "2000h", "labels": {"data": "Lyu (1996)"}},
    {"match": "firmware", "mtbf": "200h", "test": "wald", "labels": {"data": "simulated"}},
    {"match": "*", "mtbf": "200h", "labels": {"data": "simulated"}},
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
    return real + [_simulate(name, *corners, seed) for name, (corners, seed) in _SIMULATED.items()]


def _simulate(component: str, exposures: list[int], means: list[int], seed: int) -> list[Event]:
    horizon = exposures[-1]
    times = Process(lambda t: np.interp(t, exposures, means), horizon).failure_times(np.random.default_rng(seed))
    reports = [Event(component, type="progress", exposure=t) for t in np.linspace(0, horizon, 60).tolist()]
    events = sorted([*as_events(times, horizon, component), *reports], key=lambda event: event.exposure or 0.0)
    return [structs.replace(event, campaign="simulated") for event in events]
