"""The system under test (workers, PostgreSQL, mail and phones) and the mishaps that befall it."""

import itertools
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import httpx

from api.server import listening
from balancing.services.identity import credentials
from balancing.store.database import open_database
from balancing.store.tables.access import User
from jobs.timetable import all_jobs
from tests.support.environment import sealed_environment
from tests.support.providers import Twilio
from tests.support.receivers import MailServer
from tests.winter.shared import KILL, RESTART, Shared

ROOT = Path(__file__).parents[2]
PATIENCE_SECONDS = 300
MOST_TRIES = 50


class Stuck(Exception):
    """The winter cannot go on."""


class Deployment:
    def __init__(self, folder, postgresql, url, db, seed):
        self.folder, self.postgresql, self.url, self.db = folder, postgresql, url, db
        self.shared, self.mail, self.mail_is_up = Shared(folder), MailServer().start(), True
        self.twilio = Twilio()
        self.workers, self.addresses, self.tokens, self.errors = None, [], {}, []
        self.restarts = self.retries = self.replays = 0
        self._dice, self._turns = random.Random(f"jobs {seed}"), itertools.count()
        self._http = httpx.Client(timeout=PATIENCE_SECONDS, trust_env=False)
        self._threads = ThreadPoolExecutor(16)

    def close(self):
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._http.close()
        self.shared.close()
        self.twilio.close()
        self.set_mail(False)

    def shut_down(self):
        self.workers.communicate()
        self.db.close()

    def set_mail(self, up):
        if up != self.mail_is_up:
            self.mail.start() if up else self.mail.close()
        self.mail_is_up = up

    def add_user(self, name, role, **party):
        with self.db.write() as session:
            session.add(User(name=name, role=role, added_at=self.shared.now(), **party))
            self.tokens[name] = credentials.mint(
                session, name, "api", self.shared.now(), "", None
            ).token

    def kills(self):
        """The point and the service of each."""
        path = self.folder / "kills"
        return [line.split("\t") for line in path.read_text().splitlines()] if path.exists() else []

    def call(self, user, method, path, refusable=False, **content):
        """As a careful client does: the same idempotency key, on one worker after another."""
        turn = next(self._turns)
        headers = {"Authorization": f"Bearer {self.tokens[user]}", "Idempotency-Key": str(turn)}
        for attempt in range(MOST_TRIES):
            address = self.addresses[(turn + attempt) % len(self.addresses)]
            answer = self.send(method, f"{address}/api/v1{path}", headers=headers, **content)
            if answer and answer.status_code < 500:
                if not answer.is_success and not refusable:
                    raise Stuck(f"{method} {path} was refused: {answer.text}")
                self.replays += "idempotent-replayed" in answer.headers
                return answer.json() if answer.content else None
            if answer and answer.status_code != 503:
                self.errors.append(f"{method} {path} gave {answer.status_code}")
            self.retries += 1
            time.sleep(0.05 * attempt)
        raise Stuck(f"{method} {path} was never answered.")

    def tick(self, *names):
        """Every worker goes through the jobs at once, in its own order, until none is cut short."""
        names = names or list(all_jobs())

        def through(address, order):
            answer = self.send("POST", f"{address}/tick", json=order)
            failed = answer.json() if answer else {}
            self.errors += [f"{j} raised {e}" for j, e in failed.items() if e != "OperationalError"]
            return answer and not failed

        for attempt in range(MOST_TRIES):
            orders = [self._dice.sample(names, len(names)) for _ in self.addresses]
            if all(self.together(through, self.addresses, orders)):
                return
            time.sleep(0.05 * attempt)
        raise Stuck(f"The jobs {names} keep failing.")

    def together(self, action, *arguments):
        return list(self._threads.map(action, *arguments))

    def begin(self, action, *arguments, **options):
        return self._threads.submit(action, *arguments, **options)

    def suffer(self, action, fuse, restart=False):
        """Do `action` with a fuse alight. An action that ends before the fuse does is spared."""
        self.shared.light(*fuse, RESTART if restart else KILL)
        doing = self._threads.submit(action)
        while wait([doing], 0.05).not_done:
            if self.shared.held:
                self.postgresql.stop()
                self.postgresql.start()
                self.restarts += 1
                time.sleep(0.5)  # its locks are gone, so others take over the held worker's work
                self.shared.held = False
        self.shared.put_out()
        return doing.result()

    def send(self, method, url, **content):
        try:
            return self._http.request(method, url, **content)
        except (httpx.TimeoutException, httpx.ConnectError) as error:
            log = (self.folder / "log").read_text()[-3000:]
            raise Stuck(f"{url} does not answer. The workers' log ends:\n{log}") from error
        except httpx.TransportError:
            return None


@contextmanager
def running_deployment(folder, postgresql, workers, seed):
    url = postgresql.create()
    with ExitStack() as stack:
        db = stack.enter_context(open_database(url))
        deployment = stack.enter_context(closing(Deployment(folder, postgresql, url, db, seed)))
        with ExitStack() as ours:  # the workers' parent keeps them, so callers wait out a kill
            bound = [ours.enter_context(listening("127.0.0.1", 0)) for _ in range(workers)]
            deployment.addresses = [address for _, address in bound]
            numbers = [listener.fileno() for listener, _ in bound]
            phones = {f"CITYGATE_{k}": v for k, v in deployment.twilio.settings.items()}
            deployment.workers = subprocess.Popen(
                [sys.executable, "-m", "tests.winter.workers", folder, *map(str, numbers)],
                cwd=ROOT,
                env=sealed_environment(url, deployment.mail)
                | phones
                | {"POLARS_MAX_THREADS": "1", "PGCONNECT_TIMEOUT": "2"},
                pass_fds=numbers,
                stdin=subprocess.PIPE,  # the workers end when it closes
                stderr=ours.enter_context((folder / "log").open("a")),
            )
        with deployment.workers:
            yield deployment
