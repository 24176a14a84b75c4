"""The long run of faults: `make soak`."""

import argparse
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from tests.support.brokers import ApacheKafka
from tests.support.chaos import DEFAULTS, Workload
from tests.support.postgres import Postgres
from tests.support.servers import Hook, Instance
from tests.support.soak import Soak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", "--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        cluster = stack.enter_context(closing(ApacheKafka(brokers=3)))
        postgres, hook = (stack.enter_context(closing(kind())) for kind in (Postgres, Hook))
        cluster.create_topic("events")
        shared = {
            "store": postgres.new_database(),
            "defaults": DEFAULTS,
            "alerts": [{"type": "webhook", "url": hook.url}],
        }
        members = [shared | {"kafka": cluster.settings("events", group_instance_id=name)} for name in "ab"]
        instances = [stack.enter_context(closing(Instance(folder, each))).start() for each in members]
        workload, started = Workload(arguments.seed, components=40, cycles=20), time.monotonic()
        soak = Soak(instances, cluster, postgres, "events", workload, arguments.seed)
        soak.run(arguments.faults, lambda done: done % 50 or print(f"{done} faults", file=sys.stderr))
        expected = workload.assert_outcome(instances[0], hook)
        print(
            f"Faults: {dict(soak.faults)}. {len(workload.events):,} events, "
            f"{sum(each['failures'] for each in expected):,} failures and "
            f"{sum(len(each['decisions']) for each in expected):,} decisions in {time.monotonic() - started:.0f} s.\n"
            f"Counts and decisions equal those of `check`. No alert is missing or out of order; "
            f"{len(hook.bodies) - len(hook.alerts())} of {len(hook.alerts()):,} came twice.\n"
            f"The gate answered {dict(soak.gates)}. Every pass took in all that Kafka had acknowledged."
        )


if __name__ == "__main__":
    main()
