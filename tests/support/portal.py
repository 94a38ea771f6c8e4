"""Visiting the portal, with a plain client or with Chromium. See tests/fixtures/browser.py."""

import html
import re
import threading
from contextlib import contextmanager
from datetime import timedelta

import uvicorn
from fastapi.testclient import TestClient

from api.portal import protection
from api.server import listening
from balancing.services.identity import credentials
from balancing.store.tables.access import User

DESKTOP, PHONE = {"width": 1360, "height": 860}, {"width": 390, "height": 800}


def sign_in_secret(ctx, caller):
    """A sign-in with no password to hash. The user is added if need be."""
    with ctx.db.write() as session:
        if session.get(User, caller.name) is None:
            session.add(User(**vars(caller), added_at=ctx.now()))
            session.flush()
        ends = ctx.now() + timedelta(days=999)
        return credentials.mint(session, caller.name, "browser", ctx.now(), "", ends).token


class Visitor(TestClient):
    """A client for pages, signed in as `caller` or by a sign-in's `secret` if there is one."""

    def __init__(self, app, caller=None, secret=""):
        super().__init__(app, base_url="https://portal.test", headers={"Accept": "text/html"})
        self.secret = sign_in_secret(app.state.context, caller) if caller else secret
        if self.secret:
            self.cookies.set(f"__Host-{protection.SIGN_IN}", self.secret, "portal.test")

    def send_form(self, path, files=None, /, **fields):
        """Post a form with its token, and follow the answer."""
        fields = {"csrf": protection.csrf_token(self.secret)} | fields
        return self.post(path, data=fields, files=files)

    def read(self, path):
        response = self.get(path)
        assert response.status_code == 200, text_of(response)
        return text_of(response)


def text_of(response):
    """What a person reads in a page's main part."""
    main = response.text.partition("<main")[2].partition(">")[2]
    main = re.sub(r"(?s)<svg.*?</svg>|</?span[^>]*>", "", main)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", main)).split())


@contextmanager
def serving(app):
    """The application's address, on loopback. No jobs run."""
    with listening("127.0.0.1", 0) as (listener, address):
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, lifespan="off"))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()


class Site:
    """A served application and a browser. `errors` holds what the consoles complained of."""

    def __init__(self, browser, app, address):
        self.browser, self.app, self.address = browser, app, address
        self.errors, self.contexts = [], []

    def page(self, caller=None, viewport=DESKTOP, **options):
        context = self.browser.new_context(base_url=self.address, viewport=viewport, **options)
        context.set_default_timeout(20_000)
        self.contexts.append(context)
        if caller:
            name = f"{protection.SIGN_IN}_{self.address.rpartition(':')[2]}"
            secret = sign_in_secret(self.app.state.context, caller)
            context.add_cookies([{"name": name, "value": secret, "url": self.address}])
        page = context.new_page()
        page.on("console", self._hear)
        page.on("pageerror", lambda error: self.errors.append(f"{page.url}: {error}"))
        page.on("dialog", lambda dialog: dialog.accept())
        return page

    def _hear(self, message):
        # Chromium logs the status of a refused form, which is the right answer to it.
        if message.type == "error" and "status of 422" not in message.text:
            self.errors.append(f"{message.location['url']}: {message.text}")

    def close(self):
        for context in self.contexts:
            context.close()


def serious_findings(page):
    """What axe-core finds serious or critical."""
    from axe_playwright_python.sync_playwright import Axe

    found = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    return [
        f"{page.url}: {one['id']}: {one['nodes'][0]['html'][:200]}"
        for one in found
        if one["impact"] in ("serious", "critical")
    ]
