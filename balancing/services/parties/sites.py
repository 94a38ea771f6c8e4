"""Where meters are. A site prices nothing, so changing one touches no fact and no issued month."""

from collections.abc import Iterable
from dataclasses import dataclass

import sqlalchemy as sa
from sqlmodel import Session

from balancing.services.core.access import ROLES, SETTLEMENT, Caller, require, visible_meter
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.parties.details import checked, save_details
from balancing.store.queries import in_steps
from balancing.store.tables import table_of
from balancing.store.tables.parties import Site

SITES = table_of(Site)


@dataclass(frozen=True)
class SiteRecord:
    meter: str
    site_name: str | None = None
    service_address: str | None = None


def sites_of(session: Session, meters: Iterable[str]) -> dict[str, SiteRecord]:
    found = {meter: SiteRecord(meter) for meter in meters}
    for some in in_steps(found):
        rows = session.connection().execute(sa.select(SITES).where(SITES.c.meter.in_(some)))
        found |= {row.meter: SiteRecord(*row) for row in rows}
    return found


def get_site(ctx: Context, caller: Caller, meter: str) -> SiteRecord:
    require(caller, *ROLES)
    with ctx.db.read() as session:
        visible_meter(session, caller, meter)
        return sites_of(session, [meter])[meter]


def save_site(ctx: Context, caller: Caller, site: SiteRecord) -> SiteRecord:
    require(caller, SETTLEMENT)
    values = {name: checked(name, value) for name, value in vars(site).items()}
    with ctx.db.write() as session:
        visible_meter(session, caller, site.meter)
        save_details(session, {("meter", site.meter): values})
        audit(session, caller, ctx.now(), "site.save", site.meter, **values)
    return SiteRecord(**values)
