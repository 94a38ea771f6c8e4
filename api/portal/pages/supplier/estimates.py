"""Monthly estimates."""

from datetime import date

from fastapi import Response

from api.http.fields import Id, MonthIn
from api.http.routes.nominations import EstimateBody
from api.portal import Listed, Nav, Visiting, allow, link, new_router
from api.portal.forms import Form
from api.portal.pages.supplier.grid import read_dth
from api.portal.pages.supplier.groups import chosen
from balancing.gasday import Month, days
from balancing.services.access import ADMIN, CONTROL, STAFF, SUPPLIER
from balancing.services.nominations import estimates

router = new_router()
NAV = [
    Nav("Supplier", "Estimates", "/estimates", 40, only=(SUPPLIER,)),
    Nav("Gas control", "Estimates", "/estimates", 71, only=(CONTROL, ADMIN)),
]


@router.get("/estimates")
@allow(SUPPLIER, *STAFF)
def month_estimates(
    visit: Visiting, listed: Listed, group: Id | None = None, month: MonthIn | None = None
) -> Response:
    pool, _ = chosen(visit, group)
    if pool is None:
        return visit.show("supplier/no_groups.html", title="Estimates")
    ctx, caller, month = visit.ctx, visit.caller, month or visit.month + 1
    return visit.show(
        "supplier/estimates.html",
        group=pool,
        month=month,
        days=days(month.first_day, month.last_day),
        statuses=estimates.estimate_statuses(ctx, caller, month, listed.paging),
        versions=estimates.estimate_history(ctx, caller, pool.group, month).items,
    )


@router.post("/estimates")
@allow(SUPPLIER, CONTROL)
def file_estimate(visit: Visiting, listed: Listed, group: Id, month: MonthIn) -> Response:
    with visit.form.catching():
        others = _other_days(visit.form, month)
        body = visit.form.read(EstimateBody, days={})
        if not visit.form.failed:
            given = (group, month, body.daily_dth, others, body.reason)
            estimates.file_estimate(visit.ctx, visit.caller, *given)
            told = f"The estimate for {group} is filed."
            return visit.done(link("/estimates", group=group, month=month), told)
    return month_estimates(visit, listed, group, month)


def _other_days(form: Form, month: Month) -> dict[date, int]:
    found = {}
    for day in days(month.first_day, month.last_day):
        if text := form.get(str(day)):
            try:
                found[day] = read_dth(text)
            except ValueError as error:
                form.errors[str(day)] = str(error)
    return found
