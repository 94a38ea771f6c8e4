"""Monthly estimates."""

from datetime import date

from fastapi import Response

from api.http.fields import Id, MonthIn
from api.http.routes.nominations.nominations import EstimateBody
from api.portal import Listed, Nav, Req, allow, link, new_router
from api.portal.forms import Form
from api.portal.pages.core.group_choice import chosen
from api.portal.pages.nominations.grid import read_dth
from balancing.gasday import Month, days
from balancing.services.core.access import ADMIN, CONTROL, STAFF, SUPPLIER
from balancing.services.nominations import estimates

router = new_router()
NAV = [
    Nav("Supplier", "Estimates", "/estimates", 40, only=(SUPPLIER,)),
    Nav("Gas control", "Estimates", "/estimates", 71, only=(CONTROL, ADMIN)),
]


@router.get("/estimates")
@allow(SUPPLIER, *STAFF)
def month_estimates(
    req: Req, listed: Listed, group: Id | None = None, month: MonthIn | None = None
) -> Response:
    pool, _ = chosen(req, group)
    if pool is None:
        return req.show("core/no_groups.html", title="Estimates")
    ctx, caller, month = req.ctx, req.caller, month or req.month + 1
    return req.show(
        "nominations/estimates.html",
        group=pool,
        month=month,
        days=days(month.first_day, month.last_day),
        statuses=estimates.estimate_statuses(ctx, caller, month, listed.paging),
        versions=estimates.estimate_history(ctx, caller, pool.group, month).items,
    )


@router.post("/estimates")
@allow(SUPPLIER, CONTROL)
def file_estimate(req: Req, listed: Listed, group: Id, month: MonthIn) -> Response:
    with req.form.catching():
        others = _other_days(req.form, month)
        body = req.form.read(EstimateBody, days={})
        if not req.form.failed:
            given = (group, month, body.daily_dth, others, body.reason)
            estimates.file_estimate(req.ctx, req.caller, *given)
            told = f"The estimate for {group} is filed."
            return req.done(link("/estimates", group=group, month=month), told)
    return month_estimates(req, listed, group, month)


def _other_days(form: Form, month: Month) -> dict[date, int]:
    found = {}
    for day in days(month.first_day, month.last_day):
        if text := form.get(str(day)):
            try:
                found[day] = read_dth(text)
            except ValueError as error:
                form.errors[str(day)] = str(error)
    return found
