"""What is on record about a meter for enrolling it, and the utility's read schedule."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from sqlmodel import Session, col, select

from balancing.errors import Refused
from balancing.services.core.access import (
    CUSTOMER,
    SETTLEMENT,
    STAFF,
    Caller,
    held_meter,
    require,
    visible_meter,
)
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Therms
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.store.database import lock
from balancing.store.facts import load_table
from balancing.store.tables import table_of
from balancing.store.tables.enrollment import MeterProfile, ReadDay
from balancing.words import listing


@dataclass(frozen=True)
class Profile:
    meter: str
    annual_therms: Therms | None = None  # expected; used until there is a year of reads
    alternate_fuel: str | None = None
    read_cycle: str | None = None


@dataclass(frozen=True)
class ReadCycle:
    read_cycle: str
    days: list[date]  # each is the first gas day of a bill period


def get_profile(ctx: Context, caller: Caller, meter: str) -> Profile:
    require(caller, CUSTOMER, *STAFF)
    with ctx.db.read() as session:
        held_meter(session, caller, meter, ctx.today())
        return profile_of(session, meter)


def profile_of(session: Session, meter: str) -> Profile:
    row = session.get(MeterProfile, meter)
    return Profile(**row.model_dump()) if row else Profile(meter)


def save_profile(ctx: Context, caller: Caller, profile: Profile) -> Profile:
    require(caller, SETTLEMENT)
    with ctx.db.write() as session:
        lock(session, f"meter:{profile.meter}")
        visible_meter(session, caller, profile.meter)
        if profile.read_cycle and not read_days(session, profile.read_cycle):
            raise Refused("unknown_cycle", f"No read cycle is named {profile.read_cycle}.")
        session.merge(MeterProfile(**vars(profile)))
        audit(session, caller, ctx.now(), "meter.profile", profile.meter, **vars(profile))
    return profile


def list_read_cycles(ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE) -> Page[ReadCycle]:
    """The schedule is public to everyone who is signed in."""
    cycles: dict[str, list[date]] = {}
    with ctx.db.read() as session:
        for row in session.exec(select(ReadDay).order_by(ReadDay.read_cycle, col(ReadDay.day))):
            cycles.setdefault(row.read_cycle, []).append(row.day)
    return page_of([ReadCycle(*cycle) for cycle in cycles.items()], paging)


def save_read_cycle(
    ctx: Context,
    caller: Caller,
    read_cycle: str,
    days: Collection[date],
    meters: Collection[str] = (),
) -> ReadCycle:
    """Replace a cycle's days, and put `meters` on it."""
    require(caller, SETTLEMENT)
    if not days:
        raise Refused("no_days", "A read cycle needs at least one day.")
    saved, table = ReadCycle(read_cycle, sorted(set(days))), table_of(ReadDay)
    with ctx.db.write() as session:
        lock(session, f"read cycle:{read_cycle}")
        known = set(load_table(session, "meters", where={"meter": meters})["meter"])
        if unknown := set(meters) - known:
            raise Refused("unknown_meter", f"There is no meter {listing(unknown, 5)}.")
        session.connection().execute(table.delete().where(table.c.read_cycle == read_cycle))
        session.add_all(ReadDay(read_cycle=read_cycle, day=day) for day in saved.days)
        had = list(session.exec(select(MeterProfile).where(col(MeterProfile.meter).in_(known))))
        new = [MeterProfile(meter=meter) for meter in known - {row.meter for row in had}]
        for row in (*had, *new):
            row.read_cycle = read_cycle
            session.add(row)
        told = {"days": " ".join(map(str, saved.days)), "meters": " ".join(sorted(known)) or None}
        audit(session, caller, ctx.now(), "read_cycle.save", read_cycle, **told)
    return saved


def read_days(session: Session, read_cycle: str) -> list[date]:
    days = select(col(ReadDay.day)).where(ReadDay.read_cycle == read_cycle)
    return sorted(session.exec(days))
