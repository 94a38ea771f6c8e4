from types import SimpleNamespace

import pytest

from balancing.services.notices.outbox import send_mail
from balancing.tariff.parse import parse_tariffs
from tests.support.documents import open_workbook, pdf_text
from tests.support.live import CALLERS
from tests.support.ordering import CURTAILMENT, OFO, add_contact, amend, declare, ok
from tests.support.portal import Visitor

NOTE = "=1+1 <b>Lee</b> #panic()"


@pytest.fixture
def extended(live, mail_server):
    """An order that was mailed late, phoned, acknowledged and then extended."""
    add_contact(live, "C-D1", name="Pat", email="pat@plant.example")
    order = declare(live, CURTAILMENT, ends_at="2026-01-14T12:00")
    send_mail(live.ctx)
    (theirs,) = ok(live.customer.get("/notices"))["items"]
    calls = f"/notices/{theirs['id']}/calls"
    ok(live.control.post(calls, json={"answered": False, "note": "Rang out"}))
    live.clock.advance(minutes=1)
    ok(live.control.post(calls, json={"answered": True, "note": NOTE}))
    mail_server.start()
    send_mail(live.ctx)
    ok(live.customer.post(f"/orders/{order['order']}/acknowledge"))
    live.clock.advance(minutes=9)
    ok(amend(live, order, "extend", ends_at="2026-01-14T15:00"))
    return f"/orders/{order['order']}"


def test_the_pages_keep_calls_and_the_first_acknowledgement_after_an_extension(live, extended):
    desk = Visitor(live.app, CALLERS["control"])
    page = desk.read(extended)
    assert "control had no answer: Rang out" in page and f"control got through: {NOTE}" in page
    assert "acknowledged by customer" in page
    record = desk.read(f"{extended}/notices")
    assert "Round 2: Curtailment CUR-00001 is extended" in record
    assert f"Jan 14, 2026, 08:01 CST Reached by phone Phone control {NOTE}" in record
    assert "Acme" not in desk.read(f"{extended}/notices?search=d1")


def test_the_pdf_and_the_workbook_have_every_attempt(live, extended):
    def file(format):
        return SimpleNamespace(
            content=live.settlement.get(f"{extended}/record?format={format}").content
        )

    ok(live.settlement.put("/customers/C-D1", json={"name": "Elm Mill"}))
    book = open_workbook(file("xlsx"))
    rows = list(book["Attempts"].iter_rows(min_row=2, values_only=True))
    assert [(row[0], *row[5:8]) for row in rows] == [
        (1, "Failed", "E-mail", "Pat"),
        (1, "No answer", "Phone", "control"),
        (1, "Reached by phone", "Phone", "control"),
        (1, "Sent", "E-mail", "Pat"),
        (1, "Acknowledged", "Portal", "customer"),
        (2, "Not sent", "E-mail", "Pat"),
    ]
    assert {row[-1] for row in rows} == {"Elm Mill"}
    assert (book["Attempts"]["J4"].value, book["Attempts"]["J4"].data_type) == (NOTE, "s")
    outcomes = [row[6] for row in book["Notices"].iter_rows(min_row=2, values_only=True)]
    assert outcomes == ["Not reached", "Reached in time", "Not reached", "Not reached"]
    text = " ".join(pdf_text(file("pdf")).split())
    for told in (
        "at most 100 therms",
        "Rang out",
        "#panic()",
        "pat@plant.example",
        "Elm Mill",
        "Round 2",
    ):
        assert told in text


def test_the_delivery_page_names_who_was_not_reached(live, mail_server):
    ok(live.settlement.put("/customers/C-D1", json={"name": "Elm Mill"}))
    add_contact(live, "C-D1", name="Pat", email="pat@plant.example")
    declare(live, CURTAILMENT)
    send_mail(live.ctx)
    assert "Elm Mill C-D1" in Visitor(live.app, CALLERS["control"]).read("/delivery")


def test_an_ofos_notice_states_its_penalty_and_each_change_of_it(live):
    texts = live.ctx.book.texts
    dearer = """
        [[version]]
        effective = 2026-02-01
        ofo.economic = { rate = { value = 7.5, filed = "Sheet 9" }, plus_price = "day" }
    """
    live.restart(parse_tariffs(texts | {"westfield.toml": texts["westfield.toml"] + dearer}))
    declare(live, OFO)
    (notice,) = live.notices("Acme", "order")
    assert "The penalty is $5.00 per Dth on gas beyond that (an assumed figure, not" in notice
    assert (
        "From gas day Feb 1, 2026, the penalty is $7.50 per Dth, plus the tariff's day price, "
        "on gas beyond that (Sheet 9)."
    ) in notice
