"""A mail server and a webhook receiver on loopback, for the outbox to send to."""

import email
import email.policy
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller


class MailServer:
    """It holds its port from the start, and refuses connections until `start`.

    `answers` has its reply to each recipient, and `refusal` its reply to every message's text.
    While `silent`, it takes a message and hangs up with no answer.
    """

    def __init__(self):
        self._held = socket.socket()
        self._held.bind(("127.0.0.1", 0))
        self.port = self._held.getsockname()[1]
        self.messages, self.peers, self.answers = [], set(), {}
        self.most_per_connection = self.refusal = None
        self.silent = False
        self._controller = None

    def start(self, **options):
        self._held.close()
        self._controller = Controller(
            self, "127.0.0.1", self.port, server_hostname="localhost", ready_timeout=60, **options
        )
        self._controller.start()
        return self

    def close(self):
        self._held.close()
        if self._controller:
            self._controller.stop()

    def to(self):
        return sorted(message["To"] for message in self.messages)

    async def handle_MAIL(self, server, session, envelope, address, options):
        session.sent = getattr(session, "sent", 0) + 1
        if self.most_per_connection and session.sent > self.most_per_connection:
            return "421 Too many messages on one connection"
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.answers:
            return self.answers[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.refusal:
            return self.refusal
        self.peers.add(session.peer)
        self.messages.append(
            email.message_from_bytes(envelope.content, policy=email.policy.default)
        )
        if self.silent:
            server.transport.abort()
        return "250 OK"


class WebhookServer(ThreadingHTTPServer):
    """/hook answers `status`, /moved redirects to /hook, and /slow waits for `release`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests, self.status = [], 204
        self.called, self.release = threading.Event(), threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self.release.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A sender that has given up on /slow is gone before the answer."""


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.requests.append((self.path, self.headers, body))
        self.server.called.set()
        if self.path == "/slow":
            self.server.release.wait(60)
        self.send_response(307 if self.path == "/moved" else self.server.status)
        self.send_header("location", "/hook")
        self.end_headers()

    def log_message(self, *_):
        pass
