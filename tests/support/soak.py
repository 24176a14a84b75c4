"""Two instances, PostgreSQL and three brokers, under random faults, while events flow and the gate is asked."""

import json
import random
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
from confluent_kafka import Producer

from tests.support.servers import eventually

SHARES = {"SIGKILL": 40, "SIGSTOP": 35, "database restart": 15, "broker kill": 10}


class Soak:
    def __init__(self, instances, cluster, postgres, topic, workload, seed):
        self._instances, self._cluster, self._postgres, self._topic = instances, cluster, postgres, topic
        self._workload, self._rng, self._asking = workload, random.Random(seed), random.Random(seed)
        self._producer = Producer(
            {"bootstrap.servers": cluster.address, "enable.idempotence": True, "partitioner": "murmur2_random"}
            | {"log_level": 0, "linger.ms": 1}
        )
        self._share, self._done = 0.0, threading.Event()
        self._acknowledged, self._last = {}, None
        """For each component, the exposure and the failures that Kafka has taken."""
        self.faults, self.gates = Counter(), Counter()

    def run(self, faults, tell=lambda done: None):
        kinds = [kind for kind, share in SHARES.items() for _ in range(-(-faults * share // 100))]
        self._rng.shuffle(kinds)
        with ThreadPoolExecutor() as pool:
            others = [pool.submit(self._feed), pool.submit(self._ask)]
            try:
                for done, kind in enumerate(kinds[:faults], 1):
                    self._share = done / faults
                    time.sleep(self._rng.uniform(0.05, 0.6))
                    self._inject(kind)
                    self.faults[kind] += 1
                    tell(done)
                    if any(each.done() for each in others):
                        break
            finally:
                self._done.set()
            for each in others:
                each.result()
        self._await_replicas()

    def _inject(self, kind):
        rng = self._rng
        victim = rng.choice(self._instances)
        if kind == "SIGKILL":
            victim.stop(signal.SIGKILL)
            victim.start(ready=rng.random() < 0.7)  # sometimes the next fault lands while it is still joining
        elif kind == "SIGSTOP":
            victim.process.send_signal(signal.SIGSTOP)
            time.sleep(8 if rng.random() < 0.05 else rng.uniform(0.1, 0.8))  # at times past its session
            victim.process.send_signal(signal.SIGCONT)
        elif kind == "database restart":
            self._postgres.crash()
            self._postgres.start()
        else:
            self._await_replicas()  # Kafka itself survives the loss of only one
            node = self._cluster.nodes[rng.choice(sorted(self._cluster.nodes))]
            node.kill()
            node.launch()

    def _await_replicas(self):
        for node in self._cluster.nodes.values():
            node.await_start()
        eventually(lambda: {len(each["isr_nodes"]) for each in self._cluster.partitions(self._topic)} == {3}, 120)

    def _feed(self):
        errors = []

        def note(event, error):
            if error:
                errors.append(error)
            _, count = self._acknowledged.get(event["component"], (0, 0))
            self._acknowledged[event["component"]] = event["exposure"], count + ("type" not in event)
            self._last = event["component"]

        while True:
            finishing, events = self._done.is_set(), self._workload.take(self._share)
            for event in events:
                self._producer.produce(
                    self._topic,
                    json.dumps(event),
                    event["component"],
                    on_delivery=lambda error, _, event=event: note(event, error),
                )
                time.sleep(1.0 / len(events))
                self._producer.poll(0)
            self._producer.poll(0.02)
            if finishing:
                assert (self._producer.flush(120), errors) == (0, [])
                return

    def _ask(self):
        """About the component that Kafka has just acknowledged, as that is the likeliest to be unread."""
        while not self._done.wait(0.03):
            if (component := self._last) is None:
                continue
            exposure, count = self._acknowledged[component]
            with suppress(httpx.TransportError):
                answer = self._asking.choice(self._instances).verdict(component, outlook="false")
                self.gates[answer.get("gate", "error")] += 1
                if answer.get("gate") == "pass":
                    assert answer["exposure"] >= exposure, f"a false pass, behind {exposure}: {answer}"
                    assert answer["failures"] >= count, f"a false pass, short of {count}: {answer}"
