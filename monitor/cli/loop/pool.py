"""The runs in progress. They are given back in the order of their starts, since passes often end before failures do."""

import signal
from collections import deque
from collections.abc import Callable, Iterator

from monitor.cli.loop.run import Command, Outcome, Run
from monitor.errors import InputError

_AHEAD_PER_JOB = 16  # how far the others may get ahead of a slow run
_NOT_STARTED = {126: "cannot be executed", 127: "was not found"}


class Pool:
    def __init__(self, command: Command, jobs: int, wake: Callable[[], None]) -> None:
        self._command, self.jobs, self._wake = command, jobs, wake
        self._runs: deque[Run] = deque()
        self._has_worked = False
        self._started = 0

    def __len__(self) -> int:
        return len(self._runs)

    @property
    def oldest(self) -> Run | None:
        """The run that the judging waits for."""
        return self._runs[0] if self._runs else None

    @property
    def has_room(self) -> bool:
        running = sum(not run.is_over for run in self._runs)
        return running < self.jobs and len(self._runs) < _AHEAD_PER_JOB * self.jobs

    @property
    def holds_failure(self) -> bool:
        return any(run.outcome and run.outcome.has_failed for run in self._runs)

    def start(self) -> None:
        self._runs.append(Run(self._command, self._started + 1, self._wake))
        self._started += 1

    def take(self) -> Outcome | None:
        """The oldest run's, once it is over."""
        if not self._runs or not self._runs[0].is_over:
            return None
        run = self._runs.popleft()
        run.check()
        return run.outcome and self._vetted(run.outcome)

    def stop(self, interruption: signal.Signals | None = None) -> Iterator[Outcome]:
        """Ends every run at once. Gives what still counts: no pass behind a run that was cut short, but any failure."""
        runs, self._runs = self._runs, deque()
        for run in runs:
            run.stop()
        for run in runs:
            run.join()
        return self._counting(runs, interruption)

    def _counting(self, runs: deque[Run], interruption: signal.Signals | None) -> Iterator[Outcome]:
        # A service manager sends its signal to the runs as well as to us.
        killed = (-interruption, 128 + interruption) if interruption else ()
        has_gap = False
        for run in runs:
            run.check()
            if run.outcome is None or run.outcome.code in killed:
                has_gap = True
            elif run.outcome.has_failed or not has_gap:
                yield self._vetted(run.outcome)

    def _vetted(self, outcome: Outcome) -> Outcome:
        """Once the command is known to start, a shell's 126 or 127 is a failure like any other."""
        if not self._has_worked and outcome.code in _NOT_STARTED:
            self.stop()
            said = "".join(f": {line[-300:]}" for line in (outcome.message or "").splitlines()[1:][-1:])
            meaning = _NOT_STARTED[outcome.code]
            raise InputError(f"the first run exited with {outcome.code}, which means that a command {meaning}{said}")
        self._has_worked = True
        return outcome
