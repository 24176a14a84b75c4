"""The reports of two versions that run side by side."""

CANARY = {"test": "canary", "baseline": {"campaign": "stable"}}


def side_by_side(*steps, stamped=True, first=0):
    """Each step is the canary's exposure and failures, then the baseline's."""
    return [
        {"component": "c", "campaign": name, "type": "interval", "elapsed": elapsed, "count": count}
        | ({"timestamp": 60 * at} if stamped else {})
        for at, step in enumerate(steps, first)
        for name, (elapsed, count) in (("stable", step[2:]), ("new", step[:2]))
    ]
