"""`citygate serve` as a process of its own, on loopback and the real clock."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx

CITYGATE = Path(sys.executable).with_name("citygate")
PATIENCE_SECONDS = 180


def until(is_so):
    give_up = time.monotonic() + PATIENCE_SECONDS
    while not (found := is_so()):
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(0.1)
    return found


class Served:
    def __init__(self, process, log):
        self.process, self._log, self._address = process, log, None

    @property
    def address(self):
        """Waits for it to listen, so that several can be starting at once."""
        if not self._address:
            greeting = self.process.stdout.readline()
            assert greeting, self._log.read_text()
            self._address = greeting.split()[3].rstrip(",")
        return self._address

    def ask(self, method, path, token=None, **content):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        options = {"headers": headers | content.pop("headers", {}), "timeout": PATIENCE_SECONDS}
        with httpx.Client(trust_env=False, verify=False) as web:  # plain HTTP: load no certificates
            return web.request(method, self.address + path, **options, **content)

    def log(self):
        *lines, _unfinished = self._log.read_text().split("\n")
        assert [line for line in lines if not line.startswith("{")] == []
        return list(map(json.loads, lines))

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE_SECONDS)


@contextmanager
def serving(environment, arguments=("serve", "--port", "0")):
    with (
        tempfile.NamedTemporaryFile("a") as log,
        subprocess.Popen(
            [CITYGATE, *arguments], env=environment, stdout=subprocess.PIPE, stderr=log, text=True
        ) as process,
    ):
        try:
            yield Served(process, Path(log.name))
        finally:
            process.kill()
