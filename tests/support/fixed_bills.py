"""Steps that fixed-bill tests share; see the `homes` fixture."""

import pytest

from balancing.errors import Refused
from balancing.gasday import Month
from balancing.services.core.access import Caller
from balancing.services.fixed_bills import joining, terms
from balancing.services.notices.inbox import list_notices
from balancing.services.settlement.drafts import draft
from tests.support.households import PLAN
from tests.support.live import CALLERS

OWNER = Caller("owner", "customer", customer="C-H1")
STAFF = CALLERS["settlement"]


def enroll(live, meter="H1"):
    """On the fixture's day, the term is 2026-02 through 2027-01 at $89.20 a month."""
    return joining.enroll(live.ctx, STAFF, meter, PLAN)


def terms_of(live, meter="H1"):
    return terms.list_terms(live.ctx, STAFF, meter=meter).items


def letters(live, caller=OWNER):
    """The fixed-bill notices in someone's inbox, newest first."""
    return list_notices(live.ctx, caller, topic="fixed_bill").items


def bill(live, month, meter="H1"):
    """Cents by code."""
    lines = draft(live.db, live.ctx.book, Month.parse(month), meters=[meter]).bills
    return dict(lines.select("code", "amount").rows())


def refusal(act, *arguments, **options):
    with pytest.raises(Refused) as refused:
        act(*arguments, **options)
    return refused.value.reason
