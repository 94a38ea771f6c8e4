"""What must hold when the winter is over. Each check gives its faults, in words."""

import re
from collections import Counter, defaultdict
from datetime import datetime, timedelta
from decimal import Decimal

import sqlalchemy as sa

from balancing import units
from balancing.facts import TABLES
from balancing.services.settlement.verification import verify
from balancing.store.facts import load_table
from tests.model import settle as model
from tests.winter.journal import key_of
from tests.winter.people import GROUPS, METERS, central

# From the example tariffs' sheets, and not through the product's reading of them.
_NOTICE = {"westfield": timedelta(minutes=30), "indiana-north": timedelta(hours=2)}
_ISSUED = "(SELECT d.* FROM documents d JOIN runs r ON r.id = d.run_id AND r.number IS NOT NULL) d"
_INVOICES = "(SELECT i.* FROM invoices i JOIN runs r ON r.id = i.run_id AND r.number IS NOT NULL) i"
_LINES = f"{_ISSUED} JOIN document_lines l ON l.document_id = d.id"
_BALANCES = f"{_ISSUED} JOIN statement_balances b ON b.document_id = d.id"


def rows(deployment, query):
    with deployment.db.read() as session:
        return [tuple(row) for row in session.connection().execute(sa.text(query))]


def _differences(what, expected, found):
    expected, found = Counter(expected), Counter(found)
    yield from (f"{what} {each} is missing" for each in expected - found)
    yield from (f"{what} {each} should not be there" for each in found - expected)


def _stored(column, text):
    if column.kind == "moment":
        return datetime.fromisoformat(text)
    return Decimal(text).scaleb(column.scale)


def no_acknowledged_write_is_lost_or_doubled(deployment, journal):
    sent = [(n["id"], n["group"], Decimal(n["dth"]).scaleb(units.DTH)) for n in journal.nominations]
    kept = rows(deployment, 'SELECT id, "group", dth FROM nomination_versions')
    yield from _differences("nomination", sent, kept)
    paid = [(supplier, -Decimal(amount) * 100) for supplier, amount in journal.payments]
    kept = rows(deployment, "SELECT account, amount FROM ledger_entries WHERE kind = 'payment'")
    yield from _differences("payment", paid, kept)
    for table in ("nominations", "deliveries", "reads", "prices", "orders"):
        figures = [c for c in TABLES[table].columns if c.kind in ("number", "moment")]
        with deployment.db.read() as session:
            stored = load_table(session, table).to_dicts()
        sent = [
            (key, *(_stored(c, row[c.name]) if c.name in row else None for c in figures))
            for key, row in journal.facts[table].items()
        ]
        kept = [(key_of(table, row), *(row[c.name] for c in figures)) for row in stored]
        yield from _differences(f"row of {table}", sent, kept)


def nobody_is_charged_before_their_notice_has_run(deployment, journal):
    """Adjustments name no day; the Decimal model answers for those."""
    charges = rows(
        deployment,
        f"SELECT d.number, d.account, w.reference, w.from_day FROM {_LINES} "
        "JOIN document_wordings w ON w.id = l.wording_id "
        "WHERE d.kind != 'adjustment' AND l.code IN ('ofo_noncompliance', 'curtailment')",
    )
    first = "SELECT reference, party, min(posted_at) FROM notices GROUP BY 1, 2"
    posted = {(order, party): at for order, party, at in rows(deployment, first)}
    if not charges:
        yield "nobody was charged under an order, so this shows nothing"
    for number, party, name, day in charges:
        order = journal.facts["orders"][name,]
        # A read counts only if all of it is bound; an OFO binds until the day's last deadline.
        last_chance = central(day, "09:00" if order["kind"] == "curtailment" else "19:00")
        if (name, party) not in posted:
            yield f"{number} charges {party} under {name}, of which it had no notice"
            continue
        told = max(posted[name, party], datetime.fromisoformat(order["notified_at"]))
        if told + _NOTICE[order["tariff"]] > last_chance:
            yield f"{number} charges {party} for {day} under {name}, notified at {told}"


def nothing_is_issued_twice(deployment, journal):
    owed = [(party, month.first_day) for month in journal.months for party in (*GROUPS, *METERS)]
    issued = rows(deployment, f"SELECT party, month FROM {_ISSUED} WHERE kind != 'adjustment'")
    yield from _differences("the document of", owed, issued)


def numbers_have_no_gaps(deployment, _journal):
    series = defaultdict(list)
    for (number,) in rows(
        deployment,
        f"SELECT number FROM {_ISSUED} UNION ALL SELECT number FROM {_INVOICES} "
        "UNION ALL SELECT 'run-' || number FROM runs WHERE number IS NOT NULL "
        "UNION ALL SELECT 'entry-' || number FROM ledger_entries "
        'UNION ALL SELECT DISTINCT "order" FROM fact_orders',
    ):
        name, serial = number.split("-")
        series[name].append(int(serial))
    for name, serials in series.items():
        yield from _differences(f"{name} number", range(1, len(serials) + 1), serials)


def _notice_and_address(message):
    return int(re.search(r"copy of notice (\d+)", message.get_content())[1]), str(message["To"])


def every_notice_is_delivered(deployment, journal):
    """A crash may repeat a message, but only under its first Message-ID."""
    # An invoice is e-mailed only to billing contacts, and the winter's parties have none.
    notices = rows(deployment, "SELECT id, party, reference FROM notices WHERE topic != 'invoice'")
    heard = {(order, party) for _, party, order in notices}
    for order, parties in journal.told.items():
        yield from (f"{p} has no notice of {order}" for p in parties if (order, p) not in heard)
    arrived = {m["Message-ID"]: _notice_and_address(m) for m in deployment.mail.messages}
    due = [(number, address) for number, party, _ in notices for address in journal.contacts[party]]
    yield from _differences("the e-mail of notice", due, arrived.values())


def everyone_is_reached_or_on_the_call_list_before_an_order_takes_effect(deployment, journal):
    lists = defaultdict(str)
    in_time = (
        "SELECT reference, body FROM notices WHERE topic = 'call_list' AND posted_at < respond_by"
    )
    for order, body in rows(deployment, in_time):
        lists[order] += f"{body}\n"
    for order, parties in journal.told.items():
        for party in set(parties) - journal.heard[order]:
            if f"\n{party} (" not in lists[order]:
                yield f"{party} had no message of {order}, and gas control was not told to phone"


def nobody_gets_more_than_three_copies(deployment, _journal):
    keys = dict(rows(deployment, "SELECT id, key FROM notices"))
    mailed = map(_notice_and_address, deployment.mail.messages)
    copies = Counter((address, keys.get(number)) for number, address in mailed)
    phoned = (*deployment.twilio.texts, *deployment.twilio.calls)
    copies.update((sent["To"], sent.get("Body") or sent["Twiml"]) for sent in phoned)
    yield from (f"{to} got {n} copies of {what}" for (to, what), n in copies.items() if n > 3)


def the_notices_of_orders_arrive_in_order(deployment, _journal):
    posted = dict(rows(deployment, "SELECT id, posted_at FROM notices WHERE topic = 'order'"))
    latest = {}
    for number, address in map(_notice_and_address, deployment.mail.messages):
        if number in posted:
            if posted[number] < latest.get(address, posted[number]):
                yield f"{address} got notice {number} after a later one"
            latest[address] = posted[number]


def staff_are_warned_of_a_holiday_list_that_has_run_out(deployment, _journal):
    warned = {
        subject
        for (subject,) in rows(deployment, "SELECT subject FROM notices WHERE topic = 'holidays'")
    }
    return _differences("the warning", ["Tariff indiana-north needs more holidays"], warned)


def verify_passes(deployment, _journal):
    return verify(deployment.db).faults


def gas_is_conserved(deployment, _journal):
    unbalanced = (
        f"SELECT number FROM {_BALANCES} WHERE carried_in + delivered - retained - b.usage "
        "+ bought - sold != cashed_out + carried_out"
    )
    yield from (f"{number} does not balance" for (number,) in rows(deployment, unbalanced))
    carries = f"SELECT party, number, carried_in, carried_out FROM {_BALANCES} "
    carried = defaultdict(int)
    for group, number, opening, closing in rows(
        deployment, f"{carries} WHERE kind = 'statement' ORDER BY month"
    ):
        if opening != carried[group]:
            yield f"{number} does not open with what the month before carried out"
        carried[group] = closing


def totals_are_the_sums_of_their_lines(deployment, _journal):
    for (number,) in rows(
        deployment,
        f"SELECT number FROM {_ISSUED} WHERE amount != "
        "(SELECT coalesce(sum(amount), 0) FROM document_lines WHERE document_id = d.id) "
        f"UNION ALL SELECT number FROM {_INVOICES} WHERE amount != "
        f"(SELECT coalesce(sum(amount), 0) FROM {_ISSUED} WHERE invoice = i.number)",
    ):
        yield f"{number} is not the sum of its lines"


def no_issued_document_changes(deployment, journal):
    seen = [(number, Decimal(amount) * 100) for number, amount in journal.documents.items()]
    return _differences("document", seen, rows(deployment, f"SELECT number, amount FROM {_ISSUED}"))


def the_books_equal_the_decimal_model_of_what_was_acknowledged(deployment, journal):
    """Cash-out is left out where gas is carried: the model knows no carry as issued (rule 31)."""
    folder = deployment.folder / "acknowledged"
    folder.mkdir(exist_ok=True)
    journal.write_files(folder)
    carrying = {group for group, (_, tariff) in GROUPS.items() if tariff == "indiana-north"}
    for month in journal.months:
        settled, gap = model.settle(folder, str(month)), Counter()
        for party, *_, code, _, _, amount in settled.statements + settled.bills:
            gap[party, code] += amount * 100
        issued = f"SELECT party, code, l.amount FROM {_LINES} WHERE month = '{month.first_day}'"
        for party, code, amount in rows(deployment, issued):
            gap[party, code] -= amount
        for (party, code), cents in gap.items():
            if cents and not (party in carrying and code in ("cashout", "carry_correction")):
                yield f"{month}: {code} of {party} is {cents} cents under the model's"


def nothing_fails_but_what_was_broken_on_purpose(deployment, _journal):
    yield from deployment.errors
    for task in rows(
        deployment, "SELECT id, kind, state, outcome FROM tasks WHERE state != 'done'"
    ):
        yield "task {} ({}) is {}: {}".format(*task)


CHECKS = (
    no_acknowledged_write_is_lost_or_doubled,
    nobody_is_charged_before_their_notice_has_run,
    nothing_is_issued_twice,
    numbers_have_no_gaps,
    every_notice_is_delivered,
    everyone_is_reached_or_on_the_call_list_before_an_order_takes_effect,
    nobody_gets_more_than_three_copies,
    the_notices_of_orders_arrive_in_order,
    staff_are_warned_of_a_holiday_list_that_has_run_out,
    verify_passes,
    gas_is_conserved,
    totals_are_the_sums_of_their_lines,
    no_issued_document_changes,
    the_books_equal_the_decimal_model_of_what_was_acknowledged,
    nothing_fails_but_what_was_broken_on_purpose,
)
