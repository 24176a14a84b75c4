"""`sprt-monitor loop` as a process, and what Wald's tests expect of it."""

import json
import math
import os
import subprocess
import sys

import psutil

from tests.support.data import ROOT
from tests.support.servers import eventually

ACCEPT, REJECT = math.log(0.95 / 0.1), math.log(0.9 / 0.05)


def runs_to_accept(mtbf, failures=0):
    per_pass = math.log((1 - 1 / mtbf) / (1 - 2 / mtbf))
    return failures + math.ceil((ACCEPT + failures * math.log(2)) / per_pass)


RUNS_TO_REJECT = math.ceil(REJECT / math.log(2))


class Loop:
    """Runs a shell script in `folder`, with its standard error in a file."""

    def __init__(self, folder, flags, script, env=None, **options):
        self._err = folder / "loop.err"
        command = [sys.executable, "-m", "monitor", "loop", *flags.split(), "--", "sh", "-c", script]
        env = os.environ | {"PYTHONPATH": str(ROOT)} | (env or {})
        with self._err.open("wb") as err:
            options = {"stdout": subprocess.PIPE, "stderr": err, "stdin": subprocess.PIPE} | options
            self.process = subprocess.Popen(command, cwd=folder, env=env, text=True, **options)

    @property
    def err(self):
        return self._err.read_text()

    def finish(self):
        self.process.wait(60)
        self.out = self.process.stdout.read()
        return self.process.returncode

    def answer(self, code):
        assert self.finish() == code, self.err + self.out
        return json.loads(self.out)

    def close(self):
        self.process.terminate()
        self.process.communicate(timeout=30)


def noted(path, count):
    """The numbers that runs have written to a file, once there are enough."""
    eventually(lambda: len(path.read_text().split()) >= count)
    return [int(word) for word in path.read_text().split()]


def are_gone(pids):
    def is_gone(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return eventually(lambda: all(map(is_gone, pids)), 3)
