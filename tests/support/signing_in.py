"""Signing in as a person does, through the pages, and using tokens as a program does."""

import re

import pyotp

from tests.support.portal import Visitor

PASSWORD = "correct horse battery"


def add_pat(live, **more):
    body = {"name": "pat", "role": "control", "password": PASSWORD} | more
    return live.admin.post("/users", json=body)


def token_of(live, name, **body):
    return live.admin.post(f"/users/{name}/tokens", json=body).json()["token"]


def bearing(live, token):
    client = live.client()
    client.headers["Authorization"] = f"Bearer {token}"
    return client


def me(live, token):
    return bearing(live, token).get("/me")


def submit(visitor, page, action=None, /, **fields):
    """Open a page, and post to `action` with that page's token."""
    token = re.search(r'name="csrf" value="(\w+)"', visitor.get(page).text)[1]
    return visitor.post(action or page, data={"csrf": token} | fields)


def sign_in(visitor, password=PASSWORD, name="pat"):
    return submit(visitor, "/sign-in", name=name, password=password, next="/password")


def signed_in(live, password=PASSWORD, name="pat"):
    visitor = Visitor(live.app)
    sign_in(visitor, password, name)
    return visitor


def is_in(visitor):
    return visitor.get("/notices").url.path == "/notices"


def give_code(visitor, code):
    return submit(visitor, "/sign-in", "/sign-in/code", code=code, next="/password")


def set_up_phone(live, visitor, **proof):
    """Gives the app, whose code of this half minute is used, and the recovery codes."""
    page = "/second-factor?new_phone=true"
    app = pyotp.TOTP(re.search(r'name="seed" value="(\w+)"', visitor.get(page).text)[1])
    fields = {"seed": app.secret, "new_code": app.at(live.clock()), "password": PASSWORD} | proof
    answer = submit(visitor, page, form="set_up", **fields)
    return app, re.findall(r"\b(?:[a-z2-7]{4}-){5}[a-z2-7]{4}\b", answer.text)
