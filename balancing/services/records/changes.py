"""Changing a meter or a group from a day. The days before it keep what they had."""

from dataclasses import replace
from datetime import date
from typing import Any

from balancing.errors import Refused
from balancing.gasday import DAY, FOREVER, Month
from balancing.services.core.access import ADMIN, SETTLEMENT, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.enrollment.enrollment_rows import ending
from balancing.services.notices import posting
from balancing.services.records import register
from balancing.services.records.register import Meter, SavedGroup, SavedMeter
from balancing.services.tasks.results import Finding
from balancing.store.batches import Stamp
from balancing.store.database import lock
from balancing.store.facts import matching, rows_on
from balancing.store.recording import record


def change_meter(
    ctx: Context,
    caller: Caller,
    meter: str,
    day: date,
    values: dict[str, Any],
    *,
    dry_run: bool = False,
) -> SavedMeter:
    """New `values` for its rate and the like. Its customer and its days of service stay."""
    require(caller, ADMIN)
    row = replace(_latest(ctx, caller, meter, day), **values, effective=day)
    return register.record_meter(ctx, caller, row, f"Changed from {day}", dry_run=dry_run)


def move_out(
    ctx: Context,
    caller: Caller,
    meter: str,
    last_day: date,
    next_customer: str | None = None,
    first_day: date | None = None,
    *,
    end_enrollment: bool = True,
    dry_run: bool = False,
) -> SavedMeter:
    """End a customer's service. The next one's starts on the day after, or on `first_day`."""
    require(caller, SETTLEMENT)
    after = last_day + DAY
    leaving = _latest(ctx, caller, meter, last_day)
    if not (leaving.first_day or last_day) <= last_day <= (leaving.last_day or last_day):
        raise Refused("out_of_service", f"Meter {meter} is not in service on {last_day}.")
    if first_day and not next_customer:
        raise Refused("no_customer", "Name the next customer, or leave their first day empty.")
    row = replace(leaving, effective=after, first_day=None, last_day=last_day)
    if next_customer:
        row = _moved_in(row, next_customer, first_day or after, after)
    reason = f"{leaving.customer} moved out on {last_day}"
    saved = register.record_meter(ctx, caller, row, reason, dry_run=dry_run)
    if end_enrollment and not dry_run:
        _end_enrollments(ctx, caller, meter, last_day, reason)
    with ctx.db.read() as session:
        enrollments = matching(session, "enrollments", meter=meter)
    told = "its enrollment in group {group} from {first_day} stands, and binds the next customer"
    later = [
        Finding(meter, told.format_map(each), "enrollment_stands")
        for each in enrollments
        if each["first_day"] > last_day
    ]
    return replace(saved, warnings=[*saved.warnings, *later])


def move_in(
    ctx: Context,
    caller: Caller,
    meter: str,
    customer: str,
    first_day: date,
    *,
    dry_run: bool = False,
) -> SavedMeter:
    """Start a customer's service at a meter whose last one has moved out."""
    require(caller, SETTLEMENT)
    vacant = _latest(ctx, caller, meter, first_day)
    if vacant.last_day is None:
        raise Refused(
            "in_service", f"Meter {meter} is {vacant.customer}'s. Enter the move-out first."
        )
    row = _moved_in(vacant, customer, first_day, first_day)
    reason = f"{customer} moved in on {first_day}"
    return register.record_meter(ctx, caller, row, reason, dry_run=dry_run)


def change_supplier(
    ctx: Context, caller: Caller, group: str, supplier: str, day: date, *, dry_run: bool = False
) -> SavedGroup:
    require(caller, ADMIN)
    if day != Month.of(day).first_day:
        raise Refused(
            "inside_month",
            "A group changes hands on the first of a month, since a month's imbalance cannot be"
            " split. For another day, move its meters to a group of the new supplier.",
        )
    row = replace(register.get_group(ctx, caller, group), supplier=supplier, effective=day)
    return register.save_group(ctx, caller, row, f"Changed from {day}", dry_run=dry_run)


def _latest(ctx: Context, caller: Caller, meter: str, day: date) -> Meter:
    """A later row would bring back what this change replaces."""
    latest = register.meter_history(ctx, caller, meter)[-1]
    if latest.effective and latest.effective > day:
        raise Refused(
            "later_change",
            f"Meter {meter} already has a change from {latest.effective}. Give a later day, or"
            " correct or withdraw that change first.",
        )
    return latest


def _moved_in(vacant: Meter, customer: str, first_day: date, effective: date) -> Meter:
    if vacant.last_day and first_day <= vacant.last_day:
        message = f"The next customer's first day must be after {vacant.last_day}."
        raise Refused("bad_first_day", message)
    if customer != vacant.customer:  # an exemption is the customer's, and not the meter's
        vacant = replace(vacant, tax_exempt=False, late_charge_exempt=False)
    return replace(
        vacant, customer=customer, effective=effective, first_day=first_day, last_day=None
    )


def _end_enrollments(ctx: Context, caller: Caller, meter: str, last_day: date, reason: str) -> None:
    """The next customer has not chosen a supplier. Each supplier is told, but not of whom."""
    stamp = Stamp(caller.name, ctx.now(), reason)
    with ctx.db.write() as session:
        lock(session, f"meter:{meter}")
        for row in matching(session, "enrollments", meter=meter):
            if not row["first_day"] <= last_day < (row["last_day"] or FOREVER):
                continue
            record(session, {"enrollments": [ending(row, last_day)]}, stamp)
            audit(session, caller, stamp.at, "enrollment.moved_out", meter, last_day=last_day)
            group = rows_on(session, "groups", last_day, group=row["group"])[row["group"]]
            told = f"Meter {meter} leaves group {row['group']} after gas day {last_day}"
            posting.tell(
                *(session, posting.supplier(group["supplier"]), stamp.at),
                key=f"move-out:{meter}:{last_day}",
                topic="enrollment",
                subject=told,
                body=f"{told}, because its customer moves out.",
                reference=meter,
            )
