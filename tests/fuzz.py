"""Fuzzes a reader, or the event decoder, with atheris: `make fuzz ARGS="tables --minutes 10"`."""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris

with atheris.instrument_imports(include=["monitor.sources", "monitor.tracking"]):
    from tests.support.fuzzing import TARGETS


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--work", type=Path, default=Path(".venv/fuzz"), help="keeps the corpus, and any finding")
    arguments = parser.parse_args()
    check, seeds = TARGETS[arguments.target]
    corpus = arguments.work / arguments.target
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    limits = [f"-max_total_time={int(60 * arguments.minutes)}", "-timeout=5", "-rss_limit_mb=1000", "-max_len=4096"]
    with TemporaryDirectory(dir=arguments.work) as folder:
        atheris.Setup(
            [sys.argv[0], str(corpus), f"-artifact_prefix={corpus}-", *limits], lambda data: check(data, Path(folder))
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main()
