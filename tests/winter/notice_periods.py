"""The minutes between an order and its taking effect, each with something going wrong."""

import itertools
import random
import time
from contextlib import contextmanager
from datetime import datetime, timedelta

import sqlalchemy as sa

from tests.support.providers import key_press, reply, report
from tests.support.serving import until
from tests.winter.checks import rows
from tests.winter.deployment import MOST_TRIES, Stuck

JOBS = ("call_lists", "escalation", "mail", "texts", "voice_calls")
_WAITS_FOR_TOKENS = "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = 'tokens'::regclass"
# Those that are first in their line: a recipient's notices of orders leave in order.
_UNTRIED = """
    SELECT id FROM outbox WHERE status = 'waiting' AND attempts = 0 AND step = 0 AND NOT EXISTS (
        SELECT 1 FROM outbox AS earlier
        WHERE (earlier.contact_id, earlier.channel) = (outbox.contact_id, outbox.channel)
        AND earlier.notice_id < outbox.notice_id AND earlier.due_at IS NOT NULL
    )
"""


class NoticePeriods:
    """Any three orders in a row meet all the troubles of the channels. Those of the machines take
    real time, so they befall three orders in nine."""

    def __init__(self, people, seed):
        self.people, self.deployment, self.journal = people, people.deployment, people.journal
        self.dice = random.Random(f"phones {seed}")
        channels = [self._mail_is_down, self._over_quota, self._no_answers]
        machines = [self._standby, self._frozen, self._clock_put_back]
        self._channels = itertools.cycle(self.dice.sample(channels, 3))
        self._machines = itertools.cycle(self.dice.sample(machines, 3) + [None] * 6)
        self._texts_seen = self._calls_seen = 0

    def live_through(self, order, ends_at):
        """The order was declared until further notice. Its end is announced during the trouble."""
        deployment, began = self.deployment, self.deployment.shared.now()
        binds = datetime.fromisoformat(order["effective_at"])

        def at(after):
            deployment.shared.set_clock(max(began + after, deployment.shared.now()))
            deployment.tick(*JOBS)
            self._answer_phones()

        with self._suffering(next(self._channels))():
            if machine := next(self._machines):
                self._suffering(machine)()
            self.people.send_mail()
            at(timedelta(minutes=6))
            self.people.write("control", f"/orders/{order['order']}/end", {"ends_at": ends_at})
            at(timedelta(minutes=19))
        at(timedelta(minutes=19, seconds=30))
        self._check_flushed()
        at((binds - began) / 2 + timedelta(minutes=1))
        self.journal.heard[order["order"]] = self._who_has(order["order"])
        self.people.correct_addresses()

    def nominate_at_the_deadline(self, user, body):
        """Three seconds early, while the table of tokens is locked for ten."""
        deployment = self.deployment
        self.journal.troubles["slow token lookup"] += 1
        with deployment.db.write() as session:
            connection = session.connection()
            connection.exec_driver_sql("LOCK TABLE tokens")
            sending = deployment.begin(deployment.call, user, "POST", "/nominations", json=body)
            until(lambda: connection.scalar(sa.text(_WAITS_FOR_TOKENS)))
            self.people.wait(seconds=10)
        answer = sending.result()
        self._expect(answer["cycle"] == "timely", "a nomination missed its cycle by our delay")
        return answer

    def _suffering(self, trouble):
        self.journal.troubles[trouble.__name__.strip("_").replace("_", " ")] += 1
        return trouble

    def _expect(self, is_so, fault):
        if not is_so:
            self.deployment.errors.append(f"{self.deployment.shared.now()}: {fault}")

    def _expect_alarm(self, channel):
        alarms = self.deployment.call("control", "GET", "/outbox")["alarms"]
        self._expect(channel in [alarm["channel"] for alarm in alarms], f"no alarm for {channel}")

    @contextmanager
    def _mail_is_down(self):
        was_up = self.deployment.mail_is_up
        self.deployment.set_mail(False)
        yield
        self._expect_alarm("email")
        self.deployment.set_mail(was_up)

    @contextmanager
    def _over_quota(self):
        self.deployment.mail.refusal = "550 5.4.5 Daily sending quota exceeded"
        self.deployment.twilio.refusals[None] = (401, 20003)
        yield
        for channel in ("email", "text"):
            self._expect_alarm(channel)
        self.deployment.mail.refusal = None
        self.deployment.twilio.refusals.clear()

    @contextmanager
    def _no_answers(self):
        """Messages are taken, and the connection drops before that is confirmed."""
        self.deployment.mail.silent = self.deployment.twilio.silent = True
        yield
        self.deployment.mail.silent = self.deployment.twilio.silent = False

    def _standby(self):
        deployment = self.deployment

        def sent():
            return len(deployment.mail.messages) + len(deployment.twilio.texts)

        before = sent()
        with deployment.postgresql.as_standby():
            for address in deployment.addresses * 2:
                self.people.wait(seconds=5)
                deployment.send("POST", f"{address}/tick", json=JOBS)
            self._expect(sent() == before, "messages left while nothing could be recorded")
            self._expect(self._status("GET", "/readyz") == 503, "a standby counts as ready")

    def _frozen(self):
        with self.deployment.postgresql.frozen():
            asked = (["GET", "POST"], ["/readyz", "/api/v1/nominations"])
            statuses = self.deployment.together(self._status, *asked)
        self._expect(statuses == [503, 503], f"a frozen database gave {statuses}")

    def _clock_put_back(self):
        deployment = self.deployment
        # A job can post a notice after the mail has gone, so only earlier messages count.
        waiting = set(rows(deployment, _UNTRIED))
        self.people.wait(minutes=-20)
        deployment.tick(*JOBS)
        jobs = {job["name"]: job for job in deployment.call("control", "GET", "/jobs")}
        ran_at = datetime.fromisoformat(jobs["mail"]["last_run_at"])
        self._expect(ran_at == deployment.shared.now(), "the jobs stopped with the clock put back")
        stuck = waiting.intersection(rows(deployment, _UNTRIED))
        self._expect(not stuck, f"messages {stuck} waited with the clock put back")
        self.people.wait(minutes=20)

    def _status(self, method, path):
        headers = {"Authorization": f"Bearer {self.deployment.tokens['Acme']}"}
        url = self.deployment.addresses[0] + path
        return self.deployment.send(method, url, headers=headers).status_code

    def _check_flushed(self):
        if self.deployment.mail_is_up:
            unsent = "SELECT id FROM outbox WHERE channel = 'email' AND due_at IS NOT NULL"
            late = rows(self.deployment, unsent)
            self._expect(not late, f"messages {late} had not left 30 seconds after mail came back")

    def _answer_phones(self):
        """Every text is delivered. Some people answer, and most sleep on."""
        twilio = self.deployment.twilio
        texts, calls = twilio.texts[self._texts_seen :], twilio.calls[self._calls_seen :]
        self._texts_seen, self._calls_seen = len(twilio.texts), len(twilio.calls)
        for text in texts:
            self._post(report(text, "delivered"))
            if self.dice.random() < 0.3:
                self._post(reply(text["To"], "OK"))
        for call in calls:
            if answers := self.dice.random() < 0.3:
                self._post(key_press(call, "1"))
            self._post(report(call, "completed" if answers else "no-answer"))

    def _post(self, request):
        url = self.dice.choice(self.deployment.addresses) + request.pop("url")
        for attempt in range(MOST_TRIES):
            if (answer := self.deployment.send("POST", url, **request)) and answer.is_success:
                return
            time.sleep(0.05 * attempt)
        raise Stuck(f"{url} was never taken: {answer and answer.text}")

    def _who_has(self, order):
        """By the receivers' own records."""
        mail, texts = self.deployment.mail.messages, self.deployment.twilio.texts
        addresses = {str(m["To"]) for m in mail if f"{order} is effective" in m["Subject"]}
        addresses |= {text["To"] for text in texts if f"{order} under" in text["Body"]}
        theirs = {p: {*to, self.journal.mobiles.get(p)} for p, to in self.journal.contacts.items()}
        return {party for party, own in theirs.items() if own & addresses}
