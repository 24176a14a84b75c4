"""Wakes the main thread, for news or for a signal. A signal raises nothing, so it cannot break off a clean-up."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue


class Alarm:
    def __init__(self) -> None:
        self._news: SimpleQueue[None] = SimpleQueue()  # unlike an Event, it is safe in a signal handler
        self.signals: list[signal.Signals] = []

    @property
    def interruption(self) -> signal.Signals | None:
        return self.signals[0] if self.signals else None

    def wake(self) -> None:
        self._news.put(None)

    def sleep(self, seconds: float) -> None:
        with suppress(Empty):
            self._news.get(timeout=seconds)

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        caught = [signal.SIGINT, signal.SIGTERM, signal.SIGQUIT]
        caught += [signal.SIGHUP] * (signal.getsignal(signal.SIGHUP) != signal.SIG_IGN)  # nohup keeps its meaning
        before = {each: signal.signal(each, self._note) for each in caught}
        # A parent that ignores SIGCHLD passes that on, and every exit code would then read as 0.
        before[signal.SIGCHLD] = signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        try:
            yield
        finally:
            for each, handler in before.items():
                signal.signal(each, handler)

    def _note(self, number: int, frame: object) -> None:
        self.signals.append(signal.Signals(number))
        self.wake()
