"""A few days of the simulation, and proof that each of its checks can fail."""

import os
from types import SimpleNamespace

import pytest

from balancing.store.database import open_database
from tests.support import postgresql
from tests.winter import checks
from tests.winter.simulation import winter

_FIRST = "(SELECT min(d.id) FROM documents d JOIN runs r ON r.id = d.run_id AND r.number = 1)"
_DEARER_LINE = "UPDATE document_lines SET amount = amount + 1 WHERE code = 'customer_charge'"
DAMAGE = [
    (
        checks.no_acknowledged_write_is_lost_or_doubled,
        "DELETE FROM nomination_versions WHERE id = (SELECT max(id) FROM nomination_versions)",
    ),
    (
        checks.no_acknowledged_write_is_lost_or_doubled,
        "UPDATE fact_reads SET quantity = quantity + 1 WHERE meter = 'W1-1'",
    ),
    (
        checks.nobody_is_charged_before_their_notice_has_run,
        "UPDATE notices SET posted_at = posted_at + interval '1 second'",
    ),
    (
        checks.nobody_is_charged_before_their_notice_has_run,
        "DELETE FROM notices WHERE holder = 'customer'",
    ),
    (checks.nothing_is_issued_twice, "UPDATE documents SET kind = subject"),
    (
        checks.numbers_have_no_gaps,
        "UPDATE documents SET number = 'BL-0000099' WHERE number = 'BL-0000002'",
    ),
    (checks.every_notice_is_delivered, "UPDATE notices SET id = -id WHERE party = 'Acme'"),
    (
        checks.everyone_is_reached_or_on_the_call_list_before_an_order_takes_effect,
        "UPDATE notices SET posted_at = respond_by WHERE topic = 'call_list'",
    ),
    (checks.nobody_gets_more_than_three_copies, "DELETE FROM notices"),
    (
        checks.the_notices_of_orders_arrive_in_order,
        "UPDATE notices SET posted_at = now() - id * interval '1 second'",
    ),
    (checks.staff_are_warned_of_a_holiday_list_that_has_run_out, "DELETE FROM notices"),
    (checks.verify_passes, _DEARER_LINE),
    (checks.gas_is_conserved, "UPDATE statement_balances SET retained = retained + 1"),
    (
        checks.gas_is_conserved,
        "UPDATE statement_balances SET carried_in = carried_in + 1, sold = sold + 1",
    ),
    (checks.totals_are_the_sums_of_their_lines, _DEARER_LINE),
    (
        checks.no_issued_document_changes,
        f"UPDATE documents SET amount = amount + 1 WHERE id = {_FIRST}",
    ),
    (checks.the_books_equal_the_decimal_model_of_what_was_acknowledged, _DEARER_LINE),
    (
        checks.nothing_fails_but_what_was_broken_on_purpose,
        "UPDATE tasks SET state = 'failed' WHERE kind = 'issue'",
    ),
]


def _faults_after(statement, check, deployment, journal):
    url = deployment.postgresql.create(like=deployment.url)
    with open_database(url) as db:
        with db.write() as session:
            session.connection().exec_driver_sql(statement)
        return list(check(SimpleNamespace(**vars(deployment) | {"db": db}), journal))


# One test, since several would each live the winter again under pytest-xdist.
def test_a_short_winter_passes_every_check_and_each_check_sees_damage(tmp_path):
    if not postgresql.programs():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(postgresql.ADVICE)
    with winter(tmp_path, seed=1, kills=6, restarts=1, days=4, workers=2) as (deployment, journal):
        assert len(deployment.kills()) >= 6 and deployment.restarts == 1
        assert checks.rows(deployment, "SELECT 1 FROM notice_events WHERE event = 'failed'")
        assert len(journal.troubles) == 8 and deployment.twilio.texts
        assert [fault for check in checks.CHECKS for fault in check(deployment, journal)] == []

        deployment.shut_down()  # a database is only copied while nobody is connected to it
        assert {check for check, _ in DAMAGE} == set(checks.CHECKS)
        unseen = [
            sql for check, sql in DAMAGE if not _faults_after(sql, check, deployment, journal)
        ]
        assert unseen == []
