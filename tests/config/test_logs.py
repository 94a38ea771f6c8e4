import json
import logging
import sys

import pytest
import sqlalchemy as sa

from config.logs import JsonLines

ENVIRONMENT = {
    "CITYGATE_DATABASE_URL": "postgresql://books:s3same%21@db/books",
    "CITYGATE_SMTP_PASSWORD": 'open "sesame"',
    "CITYGATE_METRICS_TOKEN": "sixteen-letters-or-more",
    "PGPASSWORD": "hunter2",
}


def logged(message, **more):
    record = logging.makeLogRecord({"msg": message, "levelname": "INFO", "name": "test", **more})
    return JsonLines(ENVIRONMENT).format(record)


def test_a_record_is_one_line_of_json_whatever_it_holds():
    line = logged('first\n{"level": "forged"}', task=7, subject="a\u2028b")
    assert len(line.splitlines()) == 1
    assert json.loads(line).items() >= {"level": "info", "task": 7, "subject": "a\u2028b"}.items()


@pytest.mark.parametrize(
    "secret",
    [
        *("s3same%21", "s3same!", 'open "sesame"', "sixteen-letters-or-more", "hunter2"),
        *("cg_" + "x" * 43, "whsec_abc+/=", "$argon2id$v=19$m=1$c2FsdA$aGFzaA"),
    ],
)
def test_a_secret_is_hidden_in_the_message_the_members_and_the_error(secret):
    error = ValueError(f"no {secret}")
    line = json.loads(
        logged(f"no {secret}", why=f"no {secret}", exc_info=(ValueError, error, None))
    )
    assert [line["message"], line["why"], line["errors"][0]["message"]] == ["no ***"] * 3


def test_the_password_of_any_url_is_hidden():
    assert json.loads(logged("to http://me:p@ss@proxy:80/"))["message"] == "to http://***@proxy:80/"


def test_a_failed_query_is_logged_with_its_cause_and_place_but_not_its_values():
    try:
        with sa.create_engine("sqlite://").connect() as connection:
            connection.execute(sa.text("SELECT :name FROM nowhere"), {"name": "Lee's Bakery"})
    except sa.exc.OperationalError:
        assert "Bakery" in str(sys.exception())
        line = logged("It failed", exc_info=sys.exc_info())
    assert "no such table" in line and "test_logs.py" in line and "Bakery" not in line
