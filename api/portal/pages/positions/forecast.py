"""The week's forecast of use, how well it has done, and the weather that it goes by."""

from datetime import date

from fastapi import Response
from pydantic import ValidationError

from api.http.fields import Search
from api.http.routes.positions.forecast import GapBandBody, GridPointBody, WeatherDayBody
from api.portal import Listed, Nav, Req, RequestContext, allow, new_router
from api.portal.charts import Chart, Series
from api.portal.formats import weekday
from api.portal.pages.core.group_choice import own_groups
from api.portal.pages.positions.week_charts import use_chart, weather_chart
from balancing.services.core.access import ADMIN, CONTROL, SETTLEMENT, STAFF, SUPPLIER
from balancing.services.core.paging import page_of
from balancing.services.positions import forecast_settings, weather
from balancing.services.positions.forecast_errors import running_error
from balancing.services.positions.forecasts import week_ahead

router = new_router()
NAV = [
    Nav("Gas control", "Forecast", "/forecast", 15, only=(CONTROL, ADMIN)),
    Nav("Supplier", "Forecast", "/forecast", 35, only=(SUPPLIER,)),
    Nav("Records", "Forecast", "/forecast", 95, only=(SETTLEMENT,)),
]
_SOON = "within a minute or so"


@router.get("/forecast")
@allow(SUPPLIER, *STAFF)
def show_forecast(req: Req, listed: Listed, group: Search = "") -> Response:
    ctx, caller = req.ctx, req.caller
    groups = [one.group for one in own_groups(req)]
    if not groups:
        return req.show("core/no_groups.html", title="Forecast")
    chosen = group or (None if caller.is_staff else groups[0])
    week, error = week_ahead(ctx, caller, chosen), running_error(ctx, caller, chosen)
    past = [
        Series("Used", [day.used_dth for day in error.days], "columns", "pale"),
        Series("Forecast", [day.expected_dth for day in error.days]),
    ]
    return req.show(
        "positions/forecast.html",
        groups=groups,
        week=week,
        use_chart=use_chart(week.days),
        weather_chart=weather_chart(week.days),
        error=error,
        scores=page_of(error.groups, listed.paging),
        error_chart=Chart([weekday(day.gas_day) for day in error.days], past),
        settings=forecast_settings.get_settings(ctx, caller) if caller.is_staff else None,
    )


@router.post("/forecast")
@allow(CONTROL)
def save(req: Req, listed: Listed) -> Response:
    ctx, caller, form = req.ctx, req.caller, req.form
    with form.catching(bad_grid_point="grid_point"):
        if form.name == "band":
            forecast_settings.set_gap_band(ctx, caller, form.read(GapBandBody).gap_band_pct)
            return req.done("/forecast", "The band is saved.")
        if form.name == "grid":
            asked = form.read(GridPointBody).grid_point
            if point := forecast_settings.set_grid_point(ctx, caller, asked).grid_point:
                return req.done("/forecast", f"The weather for {point} will be fetched {_SOON}.")
            return req.done("/forecast", "The weather will no longer be fetched.")
        entered = _entered(req)
        if not form.failed:
            weather.enter_weather(ctx, caller, entered)
            return req.done("/forecast", f"The weather is saved. The forecast will follow {_SOON}.")
    return show_forecast(req, listed)


def _entered(req: RequestContext) -> dict[date, int | None]:
    """Only the days that were changed, so that a stale page undoes nobody else's entry."""
    form, entered = req.form, {}
    for day in form.all("gas_day"):
        field = f"hdd-{day}"
        if form.get(field) != form.get(f"was-{day}"):
            try:
                read = WeatherDayBody.model_validate(
                    {"gas_day": day, "hdd": form.get(field) or None}
                )
                entered[read.gas_day] = read.hdd
            except ValidationError:
                form.errors[field] = (
                    "Write the degree days as a number from 0 to 150, such as 42.5."
                )
    return entered
