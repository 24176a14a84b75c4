"""What a command sets up in a process that runs the service: its log, and its signals."""

import logging
import signal
import time

from monitor.service.app import Service
from monitor.wording import printable


class _OneLine(logging.Formatter):
    converter = staticmethod(time.gmtime)

    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        return printable(super().formatMessage(record))


def start_logging(level: int) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine("%(asctime)s %(levelname)-7s %(message)s", "%Y-%m-%dT%H:%M:%SZ"))
    # Libraries stay quiet: below a warning they log addresses and options, which may hold secrets.
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler], force=True)
    logging.getLogger("monitor").setLevel(level)
    logging.getLogger("kafka").addHandler(logging.NullHandler())
    logging.getLogger("kafka").setLevel(logging.CRITICAL if level > logging.DEBUG else logging.WARNING)


def obey_signals(service: Service) -> None:
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda number, frame: service.stop())
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, lambda number, frame: service.reload())
