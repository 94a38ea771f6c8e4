"""What has happened at the invented utility, up to this minute."""

import re
import secrets
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from balancing import units
from balancing.errors import CitygateError
from balancing.gasday import DAY, HOUR, Month
from balancing.services.core.access import ROLES, SYSTEM, Caller, Role
from balancing.services.core.context import Context
from balancing.services.core.paging import ALL_ROWS
from balancing.services.demo.cold_snap import (
    CONTROL_DESK,
    DTH,
    flow_order,
    new_curtailment,
    past_curtailment,
    scheduler,
    then,
)
from balancing.services.demo.history import History, as_file
from balancing.services.demo.utility import DemoUtility
from balancing.services.enrollment import profiles
from balancing.services.enrollment.default_watch import watch
from balancing.services.identity import tokens, users
from balancing.services.imports.loading import import_files
from balancing.services.nominations import confirming, entering, estimates
from balancing.services.notices import contacts, posting
from balancing.services.parties import directory
from balancing.services.positions import credit, trade_board, trades
from balancing.services.positions.expected_use import work_out_expected_use
from balancing.services.positions.trading_window import nets_before_trades
from balancing.services.receivables import accounts, payments
from balancing.services.settlement.issuing import issue_month
from balancing.store.batches import Stamp, revision


@dataclass(frozen=True)
class SignIn:
    role: Role  # also the user's name
    party: str | None
    password: str
    token: str


def build(ctx: Context, utility: DemoUtility) -> list[SignIn]:
    """Fill an empty database, and give a sign-in for each role."""
    with ctx.db.read() as session:
        if revision(session):
            raise CitygateError("The demonstration needs an empty database.")
    today = ctx.book.tariffs[utility.groups[0].tariff].clock.gas_day(ctx.now())
    history = History(utility, ctx.book, today)
    _books(ctx, history)
    _records(ctx, history)
    _nominations(ctx, history)
    flow_order(ctx, history)
    past_curtailment(ctx, history)
    _contacts(ctx, utility)  # only now, or the past notices' mail would be overdue
    new_curtailment(ctx, history)
    _trade(ctx, history)
    watch(ctx)
    work_out_expected_use(ctx)
    return [_sign_in(ctx, utility, role) for role in ROLES]


def _contacts(ctx: Context, utility: DemoUtility) -> None:
    suppliers = dict.fromkeys(group.supplier for group in utility.groups)
    customers = dict.fromkeys(meter.customer for meter in utility.meters if meter.group)
    everyone = [*map(posting.supplier, suppliers), *map(posting.customer, customers)]
    for number, party in enumerate(everyone):
        desk = "Scheduling desk" if party.holder == "supplier" else "Plant office"
        address = f"desk@{re.sub('[^a-z]', '', party.party.lower())}.example"
        contacts.add_contact(ctx, SYSTEM, party, desk, address, f"+1 317 555 01{number:02}")


def _records(ctx: Context, history: History) -> None:
    """What an enrollment depends on, so that a visitor can make one; and credit limits."""
    utility, month = history.utility, Month.of(history.today)
    for supplier in dict.fromkeys(group.supplier for group in utility.groups):
        directory.save_supplier(ctx, SYSTEM, directory.SupplierRecord(supplier, supplier, True))
        terms = credit.CreditTerms(utility.credit_limit * 10**units.CENTS)
        credit.set_credit(ctx, SYSTEM, supplier, terms)
    for customer, its_class in utility.classes.items():
        record = directory.CustomerRecord(customer, None, its_class, False)
        directory.save_customer(ctx, SYSTEM, record)
    cycles: dict[tuple[date, ...], list[str]] = {}
    for meter in utility.meters:
        if meter.read == "cycle":
            reads = (history.cycle_ends(meter, each) + DAY for each in month.through(month + 12))
            cycles.setdefault(tuple(reads), []).append(meter.meter)
        elif meter.read == "daily":
            year = int(meter.base * 365) * 10**units.THERMS
            profiles.save_profile(
                ctx, SYSTEM, profiles.Profile(meter.meter, year, utility.alternate_fuel)
            )
    for number, (days, meters) in enumerate(cycles.items(), 1):
        profiles.save_read_cycle(ctx, SYSTEM, str(number), days, meters)


def _books(ctx: Context, history: History) -> None:
    """The first month is issued, paid, and then corrected. The second waits on a missing read."""
    db, book, month, utility = ctx.db, ctx.book, history.opening, history.utility
    issued = book.tariffs[utility.groups[0].tariff].clock.start((month + 1).first_day + 22 * DAY)
    import_files(db, book, history.files(), Stamp("settlement", issued - HOUR))
    issue_month(db, book, month, Stamp("settlement", issued))
    next_day, clerk = then(ctx, issued + DAY), Caller("settlement", "settlement")
    for owed in accounts.list_accounts(ctx, clerk, ALL_ROWS).items:
        if owed.balance > 0 and owed.account != utility.playing("defaults").supplier:
            payments.record_payment(next_day, clerk, owed.holder, owed.account, owed.balance)
    read = history.read(utility.meters[0], history.snap[0], history.snap[0])
    corrected = read | {"quantity": Decimal(str(read["quantity"])) - 450}
    stamp = Stamp("settlement", issued + 4 * DAY, "The meter was tested and found to run fast")
    import_files(db, book, [as_file("reads", [corrected])], stamp)
    issue_month(db, book, month, stamp)


def _nominations(ctx: Context, history: History) -> None:
    """One group strays far from its estimate and waits for gas control. Another is cut."""
    utility, day = history.utility, history.today + 2 * DAY
    for group in utility.groups:
        for month in Month.of(history.today).through(Month.of(day)):
            usual = history.nomination(group, day) * DTH
            early = then(ctx, ctx.now() - 45 * DAY)
            estimates.file_estimate(early, scheduler(group.supplier), group.group, month, usual)
    group = utility.playing("strays")
    entry = entering.Entry(group.group, day, group.point, history.nomination(group, day) // 2 * DTH)
    entering.nominate(ctx, scheduler(group.supplier), entry)
    group, day = utility.groups[0], history.today + DAY
    left = history.nomination(group, day) * 9 // 10 * DTH
    cut = confirming.Confirmation(group.group, day, group.point, left, reason="Compressor outage")
    confirming.confirm(ctx, CONTROL_DESK, [cut])


def _trade(ctx: Context, history: History) -> None:
    """A long group posts part of last month's imbalance, and a short one buys half of that."""
    seller, buyer = history.utility.playing("sells"), history.utility.groups[0]
    month = history.opening + 1
    early = then(ctx, ctx.book.tariffs[seller.tariff].clock.end(month.last_day))
    selling, buying = scheduler(seller.supplier), scheduler(buyer.supplier)
    nets = nets_before_trades(early, month, [seller.group, buyer.group]).values()
    dth = min(abs(net or 0) for net in nets) // (20 * DTH) * 10 * DTH
    trade_board.post(early, selling, seller.group, month, "sell", 2 * dth, "At the index")
    offer = trades.offer(early, buying, month, seller.group, buyer.group, dth)
    trades.confirm(early, selling, offer.id)


def _sign_in(ctx: Context, utility: DemoUtility, role: Role) -> SignIn:
    supplier = utility.groups[0].supplier if role == "supplier" else None
    customer = utility.meters[0].customer if role == "customer" else None
    password = secrets.token_hex(7)
    users.add_user(ctx, SYSTEM, role, role, supplier=supplier, customer=customer, password=password)
    return SignIn(role, supplier or customer, password, tokens.make_token(ctx, SYSTEM, role).token)
