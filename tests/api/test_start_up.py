import re
from pathlib import Path

import pytest

from api.start_up import KINDS, NAMES, check_settings
from config.settings import FromEnvironment
from tests.support.cli import citygate

WRONG = {
    "DATABASE_URL": "mysql://books:s3same@db/books",
    "TARIFFS": "absent",
    "REQUESTS_PER_SECOND": "0",
    "WATCH_FOLDER": "absent",
    "LOG_LEVEL": "loud",
    "METRICS_TOKEN": "s3same",
    "TRUSTED_PROXIES": "proxy",
    "SMTP_PORT": "smtp",
    "SMTP_CA_FILE": __file__,
    "SMPT_PASSWORD": "s3same",
    "PORTAL_URL": "gas.example",
    "WEBHOOK_PROXY": "me:s3same@proxy",
    "PAPER": "foolscap",
    "FONTS": "absent",
}


def test_every_wrong_setting_is_named_in_one_message_that_quotes_no_secret(monkeypatch):
    for name, value in WRONG.items():
        monkeypatch.setenv(f"CITYGATE_{name}", value)
    run = citygate("serve", "--port", 0)
    *faults, last = run.err.splitlines()
    assert (run.status, last) == (2, "The server was not started.")
    assert sorted(fault.split(":")[0] for fault in faults) == sorted(f"CITYGATE_{n}" for n in WRONG)
    assert "is it CITYGATE_SMTP_PASSWORD?" in run.err and "s3same" not in run.err


def test_settings_that_do_not_go_together_stop_the_server(monkeypatch):
    monkeypatch.setenv("CITYGATE_SMTP_HOST", "127.0.0.1")
    assert citygate("serve", "--port", 0).err.startswith("CITYGATE_SMTP_HOST needs CITYGATE_MAIL_")


@pytest.mark.parametrize("name", ["PORT", "SERVICE_HOST", "PORT_8000_TCP"])
def test_the_variables_that_kubernetes_makes_are_let_be(monkeypatch, name):
    monkeypatch.setenv(f"CITYGATE_{name}", "anything")
    assert check_settings(None).tariffs


def test_every_setting_is_checked_and_is_on_the_operations_page():
    assert set(FromEnvironment.__subclasses__()) == set(KINDS)
    page = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    table = page.partition("## Settings")[2].partition("\n## ")[0]
    rows = [line.split("|")[1] for line in table.splitlines() if line.startswith("| `")]
    assert sorted(re.findall(r"`(\w+)`", " ".join(rows))) == sorted(NAMES)
