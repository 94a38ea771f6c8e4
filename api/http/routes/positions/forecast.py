"""The week's forecast of use, its weather, and supply against it."""

from pydantic import Field

from api.http import Ctx, Who, allow, new_router
from api.http.fields import Body, Day, Id, PercentIn
from api.http.routes.positions.planning import DegreeDaysIn
from balancing.services.core.access import ADMIN, CONTROL, STAFF, SUPPLIER
from balancing.services.positions import forecast_errors, forecast_settings, forecasts, weather
from balancing.services.positions.system_balance import SystemBalance, system_balance

router = new_router("Forecast")


class WeatherDayBody(Body):
    gas_day: Day
    hdd: DegreeDaysIn | None


class WeatherBody(Body):
    days: list[WeatherDayBody] = Field(min_length=1, max_length=31)


class GapBandBody(Body):
    gap_band_pct: PercentIn


class GridPointBody(Body):
    grid_point: Id | None = None


@router.get("/forecast")
@allow(*STAFF)
def system_forecast(ctx: Ctx, caller: Who) -> forecasts.WeekAhead:
    """All groups together, for seven days from the gas day now flowing, with an 80% band."""
    return forecasts.week_ahead(ctx, caller)


@router.get("/groups/{group}/forecast")
@allow(SUPPLIER, *STAFF)
def group_forecast(ctx: Ctx, caller: Who, group: Id) -> forecasts.WeekAhead:
    """Seven days from the gas day now flowing, with an 80% band and any published target."""
    return forecasts.week_ahead(ctx, caller, group)


@router.get("/forecast/error")
@allow(SUPPLIER, *STAFF)
def running_error(ctx: Ctx, caller: Who) -> forecast_errors.RunningError:
    """The forecast at each day's first deadline, against what was then used."""
    return forecast_errors.running_error(ctx, caller)


@router.get("/forecast/weather")
@allow(SUPPLIER, *STAFF)
def week_of_weather(ctx: Ctx, caller: Who) -> list[weather.WeatherDay]:
    return weather.week_of_weather(ctx, caller)


@router.put("/forecast/weather")
@allow(CONTROL)
def enter_weather(ctx: Ctx, caller: Who, body: WeatherBody) -> list[weather.WeatherDay]:
    """Degree days for days to come; null takes an entry back. No statement or bill reads them."""
    return weather.enter_weather(ctx, caller, {day.gas_day: day.hdd for day in body.days})


@router.get("/forecast/settings")
@allow(*STAFF)
def get_forecast_settings(ctx: Ctx, caller: Who) -> forecast_settings.Settings:
    return forecast_settings.get_settings(ctx, caller)


@router.put("/forecast/gap-band")
@allow(CONTROL)
def set_gap_band(ctx: Ctx, caller: Who, body: GapBandBody) -> forecast_settings.Settings:
    """The board warns when supply is further than this from expected use."""
    return forecast_settings.set_gap_band(ctx, caller, body.gap_band_pct)


@router.put("/forecast/grid-point")
@allow(ADMIN)
def set_grid_point(ctx: Ctx, caller: Who, body: GridPointBody) -> forecast_settings.Settings:
    """Such as IND/58,69. The National Weather Service is then asked each hour; null stops it."""
    return forecast_settings.set_grid_point(ctx, caller, body.grid_point)


@router.get("/board/balance")
@allow(*STAFF)
def supply_against_demand(ctx: Ctx, caller: Who) -> SystemBalance:
    """Over the week, for the system and by delivery point, with the gaps that pass the band."""
    return system_balance(ctx, caller)
