"""From a hold's reason to the page where it can be mended.

It reads the engine's wording. tests/portal/test_remedies.py tries each pattern on a real hold.
"""

import re

from api.portal import link
from balancing.gasday import Month
from balancing.services.closing.month_status import Hold

_DAY = r"\d{4}-\d\d-\d\d"
# What a reason says, the table that lacks a row, and that table's column for the held party.
_LACKS = (
    (rf"meter (?P<meter>.+?) has no usage for (?P<first_day>{_DAY})", "reads", None),
    (rf"no usage for (?P<first_day>{_DAY})", "reads", "meter"),
    (rf"no delivery is reported at (?P<point>.+?) for (?P<gas_day>{_DAY})", "deliveries", "group"),
    (rf"no delivery target for (?P<gas_day>{_DAY})", "targets", "group"),
    (rf"no .*price .*?(?P<date>{_DAY})", "prices", None),
    (r"intervals do not cover", "intervals", "meter"),
    (r"weather is missing", "weather", None),
)


def remedy(hold: Hold, month: Month) -> tuple[str, str] | None:
    """A label and an address, where the reason is one that a page can mend."""
    if hold.reason.startswith("it carries from"):
        return "Open the month before", link("/close", month=month - 1)
    for pattern, table, column in _LACKS:
        if found := re.match(pattern, hold.reason):
            known = found.groupdict() | ({column: hold.party} if column else {})
            if table == "reads" and "more days" not in hold.reason:
                known["last_day"] = known["first_day"]
            return f"Enter {table}", link(
                "/imports/row", table=table, closing=month, **dict(sorted(known.items()))
            )
    return None
