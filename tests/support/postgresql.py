"""A private PostgreSQL server, on a socket in a temporary folder."""

import itertools
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg

ADVICE = "PostgreSQL's server is not installed (try: apt install postgresql), or not on PATH"


def programs():
    """The folder that holds initdb and pg_ctl, or None."""
    found = sorted(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3])
    )
    initdb = found[-1] if found else shutil.which("initdb")
    return Path(initdb).resolve().parent if initdb else None


class Server:
    """`with Server() as server: url = server.create()`. `durable` keeps fsync on."""

    def __init__(self, durable=False):
        self.durable = durable
        self._numbers = itertools.count(1)

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="citygate-pg-"))
        self._account = {}
        if os.geteuid() == 0:  # the server refuses to run as root
            names = {user.pw_name for user in pwd.getpwall()}
            user = pwd.getpwnam("postgres" if "postgres" in names else "nobody")
            os.chown(self.folder, user.pw_uid, user.pw_gid)
            self._account = {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        self._run("initdb", "-U", "citygate", "-A", "trust", "-E", "UTF8", "--no-locale", "-N")
        settings = ["listen_addresses = ''", f"unix_socket_directories = '{self.folder}'"]
        if not self.durable:
            settings += ["fsync = off", "full_page_writes = off"]
        with (self.folder / "data" / "postgresql.conf").open("a") as file:
            file.write("\n".join([*settings, ""]))
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        self._run("pg_ctl", "-w", "-l", self.folder / "log", "start")

    def stop(self):
        """As a crash would."""
        self._run("pg_ctl", "-w", "-m", "immediate", "stop")

    @contextmanager
    def frozen(self):
        """Its own processes stand still, with their sockets open."""
        postmaster = int((self.folder / "data" / "postmaster.pid").read_text().split()[0])
        with self._connect() as connection:
            stopped = [postmaster]
            os.kill(postmaster, signal.SIGSTOP)
            try:
                for (pid,) in connection.execute("SELECT pid FROM pg_stat_activity").fetchall():
                    with suppress(ProcessLookupError):
                        os.kill(pid, signal.SIGSTOP)
                        stopped.append(pid)
                yield
            finally:
                for pid in stopped:
                    os.kill(pid, signal.SIGCONT)

    @contextmanager
    def as_standby(self):
        """It comes back from a crash as a read-only standby, and is promoted at the end."""
        self.stop()
        (self.folder / "data" / "standby.signal").touch()
        self.start()
        try:
            yield
        finally:
            self._run("pg_ctl", "-w", "promote")

    def create(self, like=None):
        """The URL of a new database: empty, or a copy of the one at the URL `like`."""
        name = f"books_{next(self._numbers)}"
        self._execute(f"CREATE DATABASE {name} TEMPLATE {_name(like) if like else 'template0'}")
        return f"postgresql://citygate@/{name}?host={self.folder}"

    def drop(self, url):
        self._execute(f"DROP DATABASE {_name(url)} WITH (FORCE)")

    def _execute(self, statement):
        with self._connect() as connection:
            connection.execute(statement)

    def _connect(self):
        place = {"host": str(self.folder), "user": "citygate", "dbname": "postgres"}
        return psycopg.connect(**place, autocommit=True)

    def _run(self, program, *arguments):
        command = [programs() / program, "-D", self.folder / "data", *arguments]
        done = subprocess.run(
            command, cwd=self.folder, capture_output=True, text=True, **self._account
        )
        if done.returncode:
            raise RuntimeError(f"{program} failed: {done.stderr}")


def _name(url):
    return url.split("?")[0].rsplit("/", 1)[1]
