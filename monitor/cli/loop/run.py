"""One run of the command, in a session of its own, watched by a thread of its own."""

import os
import selectors
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import psutil

from monitor.cli.loop.output import Tail, signature
from monitor.errors import InputError
from monitor.tracking.event import MAX_MESSAGE

_TICK = 0.02
_LONGEST_TICK = 1.0
_GRACE = 2.0  # from SIGTERM to SIGKILL
_CHUNK, _LAST_CHUNKS = 65_536, 32


class Command(NamedTuple):
    words: Sequence[str]
    environment: Mapping[str, str]
    secrets: Sequence[str]
    timeout: float


class Outcome(NamedTuple):
    number: int
    seconds: float
    ended_at: float
    code: int | None
    """None after a time-out."""
    signature: str | None = None
    message: str | None = None

    @property
    def has_failed(self) -> bool:
        return self.code != 0


class Run:
    def __init__(self, command: Command, number: int, wake: Callable[[], None]) -> None:
        self.number, self.seconds, self.is_over = number, 0.0, False
        self.outcome: Outcome | None = None
        """Stays None if it was stopped."""
        self._timeout, self._wake, self._tail = command.timeout, wake, Tail(command.secrets)
        self._is_unwanted = False
        self._error: Exception | None = None
        try:
            self._process = subprocess.Popen(
                command.words,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env={**command.environment, "SPRT_RUN": str(number)},
                start_new_session=True,  # so Ctrl-C reaches only us, and the run cannot open the terminal
            )
        except OSError as error:
            # A first word with spaces or an assignment is a line for a shell, and may hold a secret.
            if any(mark in command.words[0] for mark in " ="):
                raise InputError(f"the command cannot start: {error.strerror}; for a shell, use sh -c '…'") from None
            raise InputError(f'the command "{command.words[0]}" cannot start: {error.strerror}') from None
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._is_unwanted = True

    def join(self) -> None:
        self._thread.join()

    def check(self) -> None:
        """A run that could not be watched may have failed, so it must not be skipped."""
        if self._error:
            raise self._error

    def _watch(self) -> None:
        assert self._process.stdout
        try:
            with self._process.stdout as pipe, selectors.PollSelector() as self._selector:
                self._selector.register(pipe, selectors.EVENT_READ)
                try:
                    code, is_overdue = self._follow()
                finally:
                    self._end_family()
                for _ in range(_LAST_CHUNKS):  # bounded, as a daemon may have kept the pipe
                    if not self._read(0):
                        break
            if code is not None or is_overdue:
                self.outcome = self._outcome(code)
        except Exception as error:
            self._error = error
        finally:
            self.is_over = True
            self._wake()

    def _follow(self) -> tuple[int | None, bool]:
        """Its exit code if it ends by itself, and else whether it has timed out."""
        last = time.monotonic()
        while True:
            self._pause()
            now = time.monotonic()
            # While we are suspended the run may have ended, or be blocked on its pipe, so that time is not its own.
            self.seconds, last = self.seconds + min(now - last, _LONGEST_TICK), now
            code, is_overdue = self._process.poll(), self.seconds >= self._timeout
            if code is not None or is_overdue or self._is_unwanted:
                return code, is_overdue

    def _pause(self) -> None:
        if self._selector.get_map():
            self._read(_TICK)
        elif self._process.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_TICK)
        else:
            time.sleep(_TICK)

    def _read(self, patience: float) -> bool:
        for key, _ in self._selector.select(patience):
            if chunk := os.read(key.fd, _CHUNK):
                self._tail.add(chunk)
                return True
            self._selector.unregister(key.fd)
        return False

    def _end_family(self) -> None:
        """Also after a pass, since what a run leaves behind would disturb the next."""
        family = self._family()
        if family:
            self._send(signal.SIGTERM, family)
            deadline = time.monotonic() + _GRACE
            while time.monotonic() < deadline and any(map(_is_alive, family)):
                self._pause()
            family |= self._family()
        self._send(signal.SIGKILL, family)
        self._process.wait()

    def _family(self) -> set[psutil.Process]:
        """Those in its session, and their descendants, which may have left it."""
        family = set()
        for pid in psutil.pids():
            with suppress(OSError, psutil.Error):
                if os.getsid(pid) == self._process.pid and (member := psutil.Process(pid)) not in family:
                    family |= {member, *member.children(recursive=True)}
        return family

    def _send(self, number: int, family: set[psutil.Process]) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, number)
        for member in family:
            with suppress(OSError, psutil.Error):
                if os.getpgid(member.pid) != self._process.pid:  # a second SIGTERM could cut a clean-up short
                    member.send_signal(number)

    def _outcome(self, code: int | None) -> Outcome:
        outcome = Outcome(self.number, self.seconds, time.time(), code)
        if code == 0:
            return outcome
        ending, output = _ending(code), self._tail.text()
        heading = f"Run {self.number}: {ending} after {self.seconds:.2f} s"
        end = output[len(heading) + 1 - MAX_MESSAGE :]
        # Where a hang was cut off says little about its kind.
        kind = ending if code is None else signature(ending, output)
        return outcome._replace(signature=kind, message=f"{heading}\n{end}".rstrip())


def _ending(code: int | None) -> str:
    if code is None:
        return "timeout"
    if code > 0:
        return f"exit {code}"
    return next((each.name for each in signal.Signals if each == -code), f"signal {-code}")


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
