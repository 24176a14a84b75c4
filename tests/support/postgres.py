"""The machine's own PostgreSQL, run in a temporary folder and reached by a socket there."""

import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.support.servers import eventually, unique

_USER = "nobody" if os.geteuid() == 0 else None  # the server refuses to run as root


def _programs():
    """Debian keeps them off the PATH, in a folder for each version."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
    initdb = shutil.which("initdb") or next(iter(debian), None)
    return initdb and Path(initdb).resolve().parent


class Postgres:
    programs = _programs()

    def __init__(self):
        assert self.programs, "PostgreSQL is not installed"
        self.folder = Path(tempfile.mkdtemp(prefix="sprt-pg-"))
        if _USER:
            shutil.chown(self.folder, _USER)
        options = ["--username=postgres", "--auth=trust", "--encoding=utf8", "--no-sync"]
        assert self._launch("initdb", *options, "data").wait() == 0, self._log()
        self.start()

    def start(self):
        self._server = self._launch("postgres", "-D", "data", "-h", "", "-k", self.folder)
        eventually(lambda: self._run("pg_isready", "-d", self._url(), check=False).returncode == 0, explain=self._log)

    def stop(self):
        self._end(signal.SIGINT)

    def crash(self):
        """An immediate shutdown: no checkpoint, and recovery at the next start."""
        self._end(signal.SIGQUIT)

    def new_database(self):
        name = unique("db")
        with psycopg.connect(self._url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def copy_from(self, url):
        """Takes a database of another server as it is now, like a replica that then falls behind."""
        dump = self._run("pg_dump", "--create", url).stdout
        self._run("psql", "--set=ON_ERROR_STOP=1", self._url(), text=dump)

    def close(self):
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _url(self, database="postgres"):
        return f"postgresql://postgres@/{database}?host={self.folder}"

    def _launch(self, program, *arguments):
        with (self.folder / "log").open("ab") as log:
            command = [self.programs / program, *arguments]
            return subprocess.Popen(command, cwd=self.folder, user=_USER, stdout=log, stderr=log)

    def _run(self, program, *arguments, text=None, check=True):
        return subprocess.run([self.programs / program, *arguments], input=text, capture_output=True, check=check)

    def _end(self, how):
        self._server.send_signal(how)
        self._server.wait(60)

    def _log(self):
        return (self.folder / "log").read_text()
