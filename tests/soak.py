"""The long crash run: `make soak`. Two instances share a broker and PostgreSQL, and are killed at random."""

import argparse
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from tests.support.chaos import DEFAULTS, Workload, kill_at_random
from tests.support.servers import Hook, Instance, Noida, Postgres


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker, postgres, hook = (stack.enter_context(closing(kind())) for kind in (Noida, Postgres, Hook))
        broker.create_topic("events", 4)
        shared = {
            "store": postgres.new_database(),
            "defaults": DEFAULTS,
            "alerts": [{"type": "webhook", "url": hook.url}],
        }
        instances = [
            stack.enter_context(
                closing(Instance(folder, shared | {"kafka": broker.settings("events", group_instance_id=name)}))
            )
            for name in "ab"
        ]
        for each in instances:
            each.start()
        workload, started = Workload(arguments.seed, components=40, cycles=20), time.monotonic()
        busy = kill_at_random(instances, broker, "events", workload, arguments.kills, arguments.seed)
        expected = workload.assert_outcome(instances[0], hook)
        print(
            f"{arguments.kills} kills ({busy} while events were flowing), {len(workload.events):,} events, "
            f"{sum(each['failures'] for each in expected):,} failures and "
            f"{sum(len(each['decisions']) for each in expected):,} decisions in {time.monotonic() - started:.0f} s.\n"
            f"Counts and decisions equal those of `check`. No alert is missing or out of order; "
            f"{len(hook.bodies) - len(hook.alerts())} of {len(hook.alerts()):,} came twice."
        )


if __name__ == "__main__":
    main()
