"""Debian's glewlwyd as an OpenID Connect provider, with a database of its own, on loopback.

It is at `localhost` and the portal at 127.0.0.1, so that a browser takes them for two sites.
"""

import json
import shutil
import socket
import sqlite3
import subprocess
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import httpx
from joserfc.jwk import ECKey

from tests.support.serving import until

ADVICE = "glewlwyd is not on PATH. Install it, as with `apt install glewlwyd`."
CLIENT, SECRET, PASSWORD = "citygate", "an invented client secret", "an invented password"
_SCHEMA = Path("/usr/share/dbconfig-common/data/glewlwyd/install/sqlite3")
_SETTINGS = """
port={port}
bind_address="127.0.0.1"
external_url="http://localhost:{port}"
login_url="login.html"
api_prefix="api"
static_files_path="{folder}/webapp/"
static_files_mime_types=({{extension=".html" mime_type="text/html"}},
  {{extension=".json" mime_type="application/json"}},
  {{extension=".js" mime_type="application/javascript"}}, {{extension=".css" mime_type="text/css"}})
log_mode="console"
log_level="ERROR"
cookie_secure=0
admin_scope="g_admin"
profile_scope="g_profile"
user_module_path="/usr/lib/glewlwyd/user"
client_module_path="/usr/lib/glewlwyd/client"
user_auth_scheme_module_path="/usr/lib/glewlwyd/scheme"
plugin_module_path="/usr/lib/glewlwyd/plugin"
hash_algorithm="SHA512"
database={{type="sqlite3" path="{folder}/provider.db"}}
"""


class Glewlwyd:
    def __init__(self, port):
        self.address = f"http://localhost:{port}"
        self.issuer = f"{self.address}/api/oidc"
        self.key = ECKey.generate_key("P-256", {"kid": "one", "alg": "ES256"})

    def browser(self, name, password=PASSWORD):
        web = httpx.Client(base_url=f"{self.address}/api", trust_env=False, verify=False)
        web.post("/auth/", json={"username": name, "password": password}).raise_for_status()
        return web

    def set_up(self):
        self._admin = self.browser("admin", "password")  # as its own schema makes it
        parameters = {
            "iss": self.issuer,
            "jwks-private": json.dumps({"keys": [self.key.as_dict(private=True)]}),
            "auth-type-code-enabled": True,
            "subject-type": "public",
            "access-token-duration": 3600,
            "pkce-allowed": True,
            "pkce-required": True,
            "name-claim": "mandatory",
            "email-claim": "mandatory",
            "claims": [{"name": "roles", "user-property": "roles", "mandatory": True}],
        }
        plugin = {"module": "oidc", "name": "oidc", "display_name": "", "parameters": parameters}
        self._send("POST", "/mod/plugin/", plugin)
        self._send("POST", "/client/", {"client_id": CLIENT, "scope": []})

    def allow_return_to(self, address):
        client = {"confidential": True, "client_secret": SECRET, "scope": [], "enabled": True}
        client |= {"authorization_type": ["code"], "redirect_uri": [address]}
        client["token_endpoint_auth_method"] = ["client_secret_basic"]
        self._send("PUT", f"/client/{CLIENT}", client)

    def keep_user(self, login, *roles, **details):
        """Add or change one, who has agreed to be known to the portal."""
        user = {"username": login, "name": login, "password": PASSWORD, "enabled": True}
        user |= {"scope": ["openid", "g_profile"], "roles": roles} | details
        if self._admin.get(f"/user/{login}").is_success:
            self._send("PUT", f"/user/{login}", user)
            return
        self._send("POST", "/user/", user)
        with closing(self.browser(login)) as web:
            web.put(f"/auth/grant/{CLIENT}", json={"scope": "openid"}).raise_for_status()

    def answer(self, login, address):
        """Where it sends the browser of a user who signs in at that address."""
        with closing(self.browser(login)) as web:
            return web.get(f"{address}&g_continue").headers["location"]

    def _send(self, method, path, body):
        answer = self._admin.request(method, path, json=body)
        assert answer.is_success, f"{path}: {answer.status_code} {answer.text}"


@contextmanager
def running(folder):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    (folder / "settings").write_text(_SETTINGS.format(port=port, folder=folder))
    shutil.copytree(
        "/usr/share/glewlwyd/webapp",
        folder / "webapp",
        ignore=shutil.ignore_patterns("config.json"),
    )
    shutil.copy(next(Path("/etc/glewlwyd").glob("config*/config.json")), folder / "webapp")
    quick = '{"pbkdf2-iterations":1,"use-glewlwyd-connection"'
    roles = '"roles":{"multiple":true,"read":true,"write":true},"picture":'
    schema = _SCHEMA.read_text().replace('{"use-glewlwyd-connection"', quick)
    with closing(sqlite3.connect(folder / "provider.db")) as db:
        db.executescript("PRAGMA synchronous = OFF;" + schema.replace('"picture":', roles))

    def is_up():
        assert process.poll() is None, "glewlwyd has stopped; its log is in the captured output"
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    with subprocess.Popen(["glewlwyd", "-c", folder / "settings"]) as process:
        try:
            until(is_up)
            provider = Glewlwyd(port)
            provider.set_up()
            yield provider
        finally:
            process.kill()
