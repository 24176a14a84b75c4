import logging
import signal
from argparse import ArgumentParser, Namespace

from monitor.cli.flags import add_config
from monitor.cli.terminal import start_logging
from monitor.service.app import Service
from monitor.settings.load import load


def add_arguments(parser: ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("-v", "--verbose", action="store_true", help="also log the Kafka client's own warnings")


def execute(arguments: Namespace) -> int:
    start_logging(logging.DEBUG if arguments.verbose else logging.INFO)
    service = Service(lambda: load(arguments.config))
    obey_signals(service)
    with service:
        service.run()
    return 0


def obey_signals(service: Service) -> None:
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda number, frame: service.stop())
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, lambda number, frame: service.reload())
