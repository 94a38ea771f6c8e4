"""Stand-ins on loopback for Twilio and an OAuth token endpoint, built from their documentation.

The product has no default address for either, so it reaches only what `settings` names.
"""

import base64
import hmac
import json
import threading
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl
from xml.etree import ElementTree

ACCOUNT, AUTH_TOKEN, NUMBER = "AC" + "0" * 32, "invented-auth-token", "+13175550100"
PORTAL = "https://portal.test"


class _StandIn(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["content-length"] or 0)).decode()))
        if answer := self.server.answer(self.path, self.headers, form):
            self.send_response(answer[0])
            self.send_header("content-type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(answer[1]).encode())

    do_GET = do_POST

    def log_message(self, *_):
        pass


class TokenServer(_StandIn):
    """The client credentials grant of RFC 6749. `valid` has the tokens that are good."""

    def __init__(self):
        super().__init__()
        self.valid, self.asked, self.lifetime = set(), [], 3600

    def answer(self, path, headers, form):
        self.asked.append(form)
        given = [form.get(name) for name in ("grant_type", "client_id", "client_secret")]
        if given != ["client_credentials", "gate", "s3cret"]:
            return 401, {"error": "invalid_client", "error_description": "The secret has expired"}
        self.valid.add(token := uuid.uuid4().hex)
        return 200, {"token_type": "Bearer", "expires_in": self.lifetime, "access_token": token}


class Twilio(_StandIn):
    """`texts` and `calls` have the forms that it took. `refusals` has (status, code) by number,
    or for all under None. While `silent`, it takes a request and hangs up with no answer."""

    def __init__(self):
        super().__init__()
        self.texts, self.calls, self.refusals, self.silent = [], [], {}, False

    @property
    def settings(self):
        return {
            "TWILIO_URL": self.url,
            "TWILIO_ACCOUNT_SID": ACCOUNT,
            "TWILIO_AUTH_TOKEN": AUTH_TOKEN,
            "TWILIO_FROM": NUMBER,
            "PORTAL_URL": PORTAL,
        }

    def answer(self, path, headers, form):
        def error(status, code):
            return status, {"code": code, "message": "Refused", "status": status}

        ours = base64.b64encode(f"{ACCOUNT}:{AUTH_TOKEN}".encode()).decode()
        if headers["authorization"] != f"Basic {ours}":
            return error(401, 20003)
        if refusal := self.refusals.get(None) or self.refusals.get(form.get("To")):
            return error(*refusal)
        resource = path.removeprefix(f"/2010-04-01/Accounts/{ACCOUNT}")
        if resource == ".json":
            return 200, {"sid": ACCOUNT, "status": "active"}
        taken, prefix, content, longest = {
            "/Messages.json": (self.texts, "SM", "Body", 1600),
            "/Calls.json": (self.calls, "CA", "Twiml", 4000),
        }[resource]
        if form["From"] != NUMBER or not 0 < len(form[content]) <= longest:
            return error(400, 21617)
        taken.append(form := form | {"Sid": prefix + uuid.uuid4().hex})
        return None if self.silent else (201, {"sid": form["Sid"], "status": "queued"})


def signed(url, token=AUTH_TOKEN, **fields):
    """The arguments of a post as Twilio makes it: HMAC-SHA1 of the address and sorted fields."""
    fields = {"AccountSid": ACCOUNT} | fields
    text = url + "".join(name + value for name, value in sorted(fields.items()))
    signature = base64.b64encode(hmac.digest(token.encode(), text.encode(), "sha1")).decode()
    path = url.removeprefix(PORTAL)
    return {"url": path, "data": fields, "headers": {"X-Twilio-Signature": signature}}


def report(sent, status, **more):
    kind = "Message" if "Body" in sent else "Call"
    fields = {f"{kind}Sid": sent["Sid"], f"{kind}Status": status, "To": sent["To"]}
    return signed(sent["StatusCallback"], **fields, **more)


def key_press(call, digit):
    action = ElementTree.fromstring(call["Twiml"]).find("Gather").get("action")
    return signed(action, CallSid=call["Sid"], Digits=digit)


def reply(number, text, **more):
    fields = {"MessageSid": f"SM{uuid.uuid4().hex}", "From": number, "To": NUMBER, "Body": text}
    return signed(f"{PORTAL}/twilio/replies", **fields, **more)
