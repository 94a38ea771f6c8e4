"""The week's charts, for the board and the forecast."""

from collections.abc import Sequence

from api.portal.charts import Chart, Series
from api.portal.formats import tenths
from balancing import units
from balancing.services.positions.forecasts import ForecastDay
from balancing.services.positions.system_balance import BalanceDay


def _labels(days: Sequence[ForecastDay | BalanceDay]) -> list[str]:
    return [f"{day.gas_day:%a} {day.gas_day.day}" for day in days]


def _band(days: Sequence[ForecastDay]) -> Series:
    highs, lows = [day.high_dth for day in days], [day.low_dth for day in days]
    return Series("80% band", highs, "band", "amber", lows)


def use_chart(days: Sequence[ForecastDay]) -> Chart:
    expected = Series("Expected use", [day.expected_dth for day in days], colour="amber")
    return Chart(_labels(days), [_band(days), expected])


def weather_chart(days: Sequence[ForecastDay]) -> Chart:
    def degree_days(assumed: bool) -> list[int | None]:
        return [d.hdd if (d.hdd_source == "recent_weather") == assumed else None for d in days]

    series = [
        Series("Forecast", degree_days(False), "columns", "grey"),
        Series("Assumed from recent weather", degree_days(True), "dashes", "grey"),
    ]
    return Chart(_labels(days), series, "degree days", units.DEGREE_DAYS)


def balance_chart(days: Sequence[BalanceDay], forecast: Sequence[ForecastDay] = ()) -> Chart:
    """`forecast` gives the band where no group is left out, and is all that is drawn if all are."""
    if forecast and all(day.demand_dth is None for day in days):
        return use_chart(forecast)
    whole = [tenths(day.supply_dth or 0) if day.groups_assumed else None for day in days]
    nominated = [tenths((day.supply_dth or 0) - (day.assumed_dth or 0)) or None for day in days]
    demand = [day.demand_dth and tenths(day.demand_dth) for day in days]
    band = [_band(forecast)] if forecast and not any(day.groups_left_out for day in days) else []
    series = [
        Series("Supply, if nominations stay as they are", whole, "columns", "pale"),
        Series("Supply nominated", nominated, "columns"),
        *band,
        Series("Expected use", demand, colour="amber"),
    ]
    return Chart(_labels(days), series)
