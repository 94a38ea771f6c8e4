import base64
import shutil
import ssl
import subprocess
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from aiosmtpd.smtp import AuthResult
from pydantic import ValidationError

from balancing.notify.envelope import Envelope, Outcome, ServerDown
from balancing.notify.mail import Mailer, is_address
from config.mail import MailSettings
from tests.support.providers import TokenServer

NOON = datetime(2026, 1, 14, 18, tzinfo=UTC)
LETTER = Envelope("t1", "desk@acme.example", 7, "Acme", "order", None, "An order", "Text", NOON)


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("openssl is needed to make a test certificate")
    key, public = (tmp_path_factory.mktemp("tls") / name for name in ("key.pem", "cert.pem"))
    make = "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    names = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = [*make.split(), *names, "-keyout", key, "-out", public]
    subprocess.run(command, check=True, capture_output=True)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(public, key)
    return context, public


def send(*envelopes, **settings):
    with Mailer(MailSettings(**settings)) as mailer:
        return [mailer.send(envelope) for envelope in envelopes]


def _sign_in(server, session, envelope, mechanism, given):
    return AuthResult(success=given.password == b"right", handled=False)


@pytest.mark.filterwarnings("ignore:.*login_data")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_it_signs_in_over_tls_to_a_server_that_it_trusts(mail_server, certificate, security):
    context, public = certificate
    mail_server.start(
        **{"tls_context" if security == "starttls" else "ssl_context": context},
        authenticator=_sign_in,
        auth_require_tls=security == "starttls",
    )
    good = {"smtp_security": security, "smtp_ca_file": public}
    good |= {"smtp_user": "gate", "smtp_password": "right"}
    assert send(LETTER, **good) == [Outcome()]
    with pytest.raises(ServerDown, match="Authentication"):
        send(LETTER, **good | {"smtp_password": "wrong"})
    with pytest.raises(ServerDown, match="certificate verify failed"):
        send(LETTER, **good | {"smtp_ca_file": None})
    assert len(mail_server.messages) == 1


@pytest.mark.filterwarnings("ignore:.*login_data")
def test_it_signs_in_with_oauth_and_renews_a_token_that_is_revoked_or_old(mail_server, certificate):
    async def xoauth2(server, arguments):
        given = base64.b64decode(arguments[1]).decode()
        good = [f"user=gate@utility.example\x01auth=Bearer {t}\x01\x01" for t in tokens.valid]
        return AuthResult(success=given in good, handled=False)

    context, public = certificate
    mail_server.auth_XOAUTH2 = xoauth2
    mail_server.start(tls_context=context, auth_required=True)
    with closing(TokenServer()) as tokens:
        good = {"smtp_security": "starttls", "smtp_ca_file": public, "smtp_oauth_url": tokens.url}
        good |= {"smtp_user": "gate@utility.example", "smtp_oauth_client_id": "gate"}
        good |= {"smtp_oauth_client_secret": "s3cret"}

        def tokens_fetched():
            assert send(LETTER, **good) == [Outcome()]
            return len(tokens.asked)

        assert [tokens_fetched(), tokens_fetched()] == [1, 1]
        tokens.valid.clear()
        tokens.lifetime = 30
        assert [tokens_fetched(), tokens_fetched()] == [2, 3]
        assert tokens.asked[0]["scope"].endswith("/.default")
        with pytest.raises(ServerDown, match="401 invalid_client The secret has expired"):
            send(LETTER, **good | {"smtp_oauth_client_secret": "old"})


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        ("550 5.1.1 User unknown", "final"),
        ("550 5.1.10 Recipient not found", "final"),
        ("550 No mailbox relay@acme.example", "final"),
        ("550 5.4.5 Daily sending quota exceeded", "ours"),
        ("550 relay not permitted", "ours"),
        ("554 5.7.1 Relay access denied", "ours"),
        ("454 4.7.1 Relay access denied", "ours"),
        ("550 5.1.0 Sender address rejected", "ours"),
        ("553 5.1.8 Domain does not exist", "ours"),
        ("552 5.2.2 Mailbox over quota", None),
        ("450 4.2.0 Greylisted", None),
    ],
)
def test_only_a_bad_recipient_is_final(mail_server, answer, fault):
    mail_server.start().answers = {LETTER.address: answer}
    assert send(LETTER) == [Outcome(answer, **({fault: True} if fault else {}))]


def test_it_never_falls_back_to_plain_text(mail_server):
    mail_server.start()
    with pytest.raises(ServerDown, match="STARTTLS"):
        send(LETTER, smtp_security="starttls")


@pytest.mark.parametrize(
    "subject", ["A\r\nBcc: x@other.example", "=?utf-8?q?A=0D=0ABcc:_x@other.example?=", "É\u2028x"]
)
def test_a_users_text_stays_text(mail_server, subject):
    mail_server.start()
    assert send(replace(LETTER, subject=subject, body="Café\n.\nQUIT")) == [Outcome()]
    (message,) = mail_server.messages
    assert message["Bcc"] is None
    assert "\n" not in message["Subject"]
    assert message.get_content().splitlines()[:3] == ["Café", ".", "QUIT"]
    assert message["Message-ID"] == "<t1@utility.example>"


@pytest.mark.parametrize("text", ["a@b\nBcc: c@d", "a@b, c@d", "A <a@b>", "a", "a..b@c", "é@b"])
def test_only_one_plain_address_is_an_address(text):
    assert not is_address(text)


def test_it_connects_again_when_the_server_limits_a_connection(mail_server):
    mail_server.start().most_per_connection = 3
    assert send(*[LETTER] * 7) == [Outcome()] * 7
    assert (len(mail_server.messages), len(mail_server.peers)) == (7, 3)


@pytest.mark.parametrize(
    "settings",
    [
        {"smtp_host": "127.0.0.1"},
        {"smtp_host": "127.0.0.1", "mail_from": "not an address"},
        {"smtp_user": "gate"},
        {"smtp_user": "gate", "smtp_password": "hunter2", "smtp_security": "none"},
        {"smtp_user": "gate", "smtp_oauth_client_secret": "hunter2"},
        {"twilio_auth_token": "hunter2"},
    ],
)
def test_settings_that_could_not_send_safely_are_refused(settings):
    with pytest.raises(ValidationError, match="CITYGATE_") as refused:
        MailSettings(**settings)
    assert "hunter2" not in str(refused.value)
