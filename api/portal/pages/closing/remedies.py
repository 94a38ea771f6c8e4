"""From a hold's cause to the page where it can be mended."""

from api.portal import link
from balancing.gasday import Month
from balancing.services.closing.month_status import Hold


def remedy(hold: Hold, month: Month) -> tuple[str, str] | None:
    """A label and an address, where the cause is one that a page can mend."""
    if hold.code == "carry_held":
        return "Open the month before", link("/close", month=month - 1)
    if hold.code == "default_unconfirmed":
        return "Open the default watch", "/defaults"
    if hold.code == "not_on_record":
        return "Upload nominations", "/imports"
    if hold.table is None:
        return None
    one_day = hold.last_day if hold.last_day == hold.first_day else None
    group_day = {"gas_day": hold.first_day, "group": hold.party}
    rows: dict[str, dict[str, object]] = {
        "reads": {"first_day": hold.first_day, "last_day": one_day, "meter": hold.meter},
        "intervals": {"meter": hold.meter},
        "deliveries": {**group_day, "point": hold.point},
        "targets": {**group_day},
        "contract_terms": {"party": hold.party},
        "prices": {"date": hold.first_day},
    }
    known = {name: value for name, value in rows.get(hold.table, {}).items() if value}
    label = f"Enter {hold.table.replace('_', ' ')}"
    return label, link("/imports/row", table=hold.table, closing=month, **known)
