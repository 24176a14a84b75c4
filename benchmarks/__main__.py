"""Prints the figures of docs/performance.md. Name some measures to run only those."""

import argparse

from benchmarks import core, fleet, log, posts, service
from benchmarks.bench import Bench

MEASURES = {
    measure.__name__: measure
    for measure in (
        *(service.long_campaigns, service.many_campaigns, service.instances, service.watched, posts.posts),
        *(fleet.scrape, fleet.million, core.flatness, core.check, core.fits),
        *(service.latency, service.idle, service.verdict, core.start_up),
        *(log.write_load, log.replay),
    )
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("measures", nargs="*", metavar="MEASURE", help=", ".join(MEASURES))
parser.add_argument("--rounds", type=int, default=service.ROUNDS, help="of each throughput; the median is shown")
arguments = parser.parse_args()
if unknown := set(arguments.measures) - MEASURES.keys():
    parser.error(f"unknown: {', '.join(unknown)}")
service.ROUNDS = arguments.rounds

print("| measure | figure | baseline | ratio |\n| --- | --- | --- | --- |")
with Bench() as bench:
    for name in arguments.measures or MEASURES:
        for row in MEASURES[name](bench):
            print(f"| {' | '.join(row)} |", flush=True)
