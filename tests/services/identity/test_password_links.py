import logging
import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

from balancing.services.identity.resets import send_reset_links
from tests.support.cli import citygate
from tests.support.live import CALLERS
from tests.support.portal import Visitor, text_of
from tests.support.signing_in import (
    PASSWORD,
    add_pat,
    is_in,
    me,
    set_up_phone,
    signed_in,
    submit,
    token_of,
)

pytestmark = pytest.mark.usefixtures("quick_hashes")
EMAIL, NEW = "pat@utility.example", "another long password"


@pytest.fixture
def mail(mail_server, monkeypatch):
    monkeypatch.setenv("CITYGATE_PORTAL_URL", "https://gas.example/")
    mail_server.start()
    return mail_server


def ask(live, name="pat", visitor=None):
    answer = submit(visitor or Visitor(live.app), "/forgot-password", name=name)
    send_reset_links(live.ctx)
    return answer


def link_in(message):
    return re.search(r"https://gas\.example(/set-password\S+)", message.get_content())[1]


def choose(live, link, password=NEW):
    fields = {"code": link.partition("=")[2], "password": password, "again": password}
    return submit(Visitor(live.app), "/sign-in", "/set-password", **fields)


def test_an_invitation_is_mailed_works_once_and_is_stored_nowhere(live_both, mail, caplog):
    live, admin = live_both, Visitor(live_both.app, CALLERS["admin"])
    caplog.set_level(logging.DEBUG, "citygate")
    added = admin.send_form("/users", name="pat", role="control", email=EMAIL, invite="yes")
    assert f"has gone to {EMAIL}" in text_of(added)
    link = link_in(mail.messages[0])
    assert all("You sign in as pat" in Visitor(live.app).read(link) for _ in range(2))
    assert "12 to 200 characters" in text_of(choose(live, link, "short"))
    assert "Your password is set." in text_of(choose(live, link))
    assert "has been used" in text_of(choose(live, link, PASSWORD))
    assert is_in(signed_in(live, NEW))
    seen = [added.text, admin.get("/audit").text, admin.get("/delivery").text, caplog.text]
    if live.db.is_sqlite:
        files = Path(str(live.db)).parent.glob("*.db*")
        seen += [f.read_text("latin-1") for f in files if f.is_file()]
    assert not any(link.partition("=")[2] in text for text in seen)


def test_a_reset_ends_all_access_and_does_not_skip_the_second_factor(live, mail):
    add_pat(live, email=EMAIL)
    pat, token = signed_in(live), token_of(live, "pat")
    set_up_phone(live, pat)
    forged = Visitor(live.app)
    forged.headers.update({"Host": "else.test", "X-Forwarded-Host": "else.test"})
    ask(live, EMAIL.upper(), forged), ask(live)
    assert is_in(pat) and "else.test" not in mail.messages[0].as_string()
    first, second = map(link_in, mail.messages)
    assert "That ended 1 sign-in and 1 API token." in text_of(choose(live, first))
    assert (is_in(pat), me(live, token).status_code) == (False, 401)
    assert choose(live, second).status_code == 404
    assert "Enter your code" in signed_in(live, NEW).read("/sign-in/code")


def test_asking_tells_nothing_of_who_has_an_account_and_cannot_flood_a_mailbox(live, mail):
    add_pat(live, email=EMAIL), add_pat(live, name="no address")
    add_pat(live, name="gone", email="gone@utility.example")
    live.admin.put("/users/gone/disabled", json={"disabled": True})
    names = ("pat", "nobody", "no address", "gone")
    rounds = [{text_of(ask(live, name)).replace(name, "") for name in names[:2]} for _ in range(4)]
    assert [len(answers) for answers in rounds] == [1] * 4 and "too many" in rounds[3].pop()
    assert {text_of(ask(live, name)) for name in (*names[2:], EMAIL)} == rounds[0]
    assert mail.to() == [EMAIL] * 3
    assert is_in(signed_in(live))


@pytest.mark.parametrize("end", ["time", "address", "disabled", "invitation", "own change"])
def test_a_link_ends(live, mail, clock, end):
    add_pat(live, email=EMAIL)
    ask(live)
    link = link_in(mail.messages[0])
    clock.advance(minutes=59)
    assert Visitor(live.app).get(link).status_code == 200
    if end == "time":
        clock.advance(minutes=1)
    elif end == "address":
        submit(
            signed_in(live), "/password", "/password/email", email="a@b.example", password=PASSWORD
        )
    elif end == "disabled":
        for disabled in (True, False):
            live.admin.put("/users/pat/disabled", json={"disabled": disabled})
    elif end == "invitation":
        assert live.admin.post("/users/pat/invitation").json()["link"] is None
    else:
        submit(signed_in(live), "/password", old=PASSWORD, new=NEW, again=NEW)
    assert choose(live, link).status_code == 404


def test_a_reset_waits_for_the_mail_server_and_an_invitation_is_handed_over(
    live, mail_server, monkeypatch, clock
):
    monkeypatch.setenv("CITYGATE_PORTAL_URL", "https://gas.example")
    add_pat(live, email=EMAIL)
    by_hand = live.admin.post("/users/pat/invitation").json()
    assert "did not take it" in by_hand["not_sent"]
    assert by_hand["link"].startswith("https://gas.example/set-password?code=")
    ask(live)  # this one is given up after an hour
    clock.advance(minutes=30)
    ask(live)
    clock.advance(minutes=45)
    mail_server.start()
    send_reset_links(live.ctx), send_reset_links(live.ctx)
    (message,) = mail_server.messages
    assert "Your password is set." in text_of(choose(live, link_in(message)))


def test_with_no_mail_server_people_are_told_whom_to_ask_and_the_admin_gets_the_link(live):
    live.clock.set(datetime.now(UTC))  # the command has the real clock
    assert "Ask the utility's admin" in Visitor(live.app).read("/forgot-password")
    added = citygate("user", "add", "pat", "--role", "control", "--email", EMAIL, "--invite")
    assert "No mail server is set up. Hand this link to pat" in added.err
    shown = Visitor(live.app, CALLERS["admin"]).send_form("/users/record?user=pat", do="invite")
    assert choose(live, added.out.strip()).status_code == 404
    choose(live, re.search(r'class="secret">([^<]+)', shown.text)[1])
    assert is_in(signed_in(live, NEW))
