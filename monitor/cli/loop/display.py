"""Progress, on standard error: a live bar on a terminal, and sparse lines elsewhere."""

import sys
import time
from contextlib import suppress

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from monitor.cli.loop.judge import Standing
from monitor.cli.loop.meter import Meter
from monitor.cli.loop.run import Outcome, Run
from monitor.wording import amount, counted, printable, span

_REDRAW = 0.1
_FIRST_LINE, _RAREST_LINE = 5.0, 60.0
_FAILURES_TOLD = 20
_SLOW_RUN = 30.0


class Display:
    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._live: Live | None = None
        if sys.stderr.isatty() and not self._console.is_dumb_terminal:
            self._live = Live(console=self._console, auto_refresh=False, transient=True, redirect_stdout=False)
        self._pause = _FIRST_LINE
        self._due = 0.0 if self._live else time.monotonic() + self._pause
        self._trouble: str | None = None

    def update(self, standing: Standing, owed: float, oldest: Run | None) -> None:
        if bool(standing.trouble) != bool(self._trouble):
            self.say(f"Keeping the runs for later: {standing.trouble}" if standing.trouble else "The monitor is back.")
        self._trouble, now = standing.trouble, time.monotonic()
        if now < self._due:
            return
        needed = owed if standing.verdict == "accept" else standing.needed
        status = self._status(standing, needed, oldest)
        if self._live is None:
            self._pause = min(2 * self._pause, _RAREST_LINE)
            self._due = now + self._pause
            self.say(status)
            return
        self._due = now + _REDRAW
        total = None if needed is None else standing.exposure + needed
        row = Table.grid(padding=(0, 2))
        row.add_row(ProgressBar(total, standing.exposure, width=20), Text(status))
        with suppress(OSError):
            self._live.start()
            self._live.update(row, refresh=True)

    def failure(self, outcome: Outcome) -> None:
        if self._meter.failures <= _FAILURES_TOLD:
            self.say(f"Run {outcome.number:,} failed: {outcome.signature}")

    def say(self, line: str) -> None:
        with suppress(OSError):  # a terminal that has gone must not keep the runs from being delivered
            if self._live:
                self._console.print(printable(line), soft_wrap=True)
            else:
                print(printable(line), file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._live:
            with suppress(OSError):
                self._live.stop()

    def _status(self, standing: Standing, needed: float | None, oldest: Run | None) -> str:
        meter = self._meter
        parts = [f"{counted(meter.runs, 'run')}, {counted(meter.failures)}"]
        if standing.trouble:
            parts.append(f"{standing.backlog:,} to deliver")
        elif needed:
            runs = meter.runs_for(needed)
            more = [counted(runs, "more clean run")] if runs else []
            if not meter.terms.counts_runs:
                more = [f"{amount(needed, meter.terms.unit)} more", *(f"(about {each})" for each in more)]
            parts.append(f"{' '.join(more)} to pass")
        if standing.verdict == "accept" and standing.holds:
            parts.append(f"on hold ({', '.join(hold.kind for hold in standing.holds)})")
        if oldest and oldest.seconds > _SLOW_RUN:
            parts.append(f"run {oldest.number:,} has taken {span(oldest.seconds)}")
        return "; ".join(parts)
