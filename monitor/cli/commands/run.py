import logging
from argparse import ArgumentParser, Namespace

from monitor.cli.flags import add_config
from monitor.cli.serving import obey_signals, start_logging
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
