"""Each meter's clock, for rows that only it can place."""

import polars as pl

from balancing.tariff.book import TariffBook


def clocks_of(meters: pl.DataFrame, book: TariffBook) -> pl.DataFrame:
    """meter, zone, day_start (the minute of the day at which its gas day starts), and listed."""
    rows = [
        (name, rate.clock.zone, rate.clock.starts.hour * 60 + rate.clock.starts.minute)
        for name, rate in book.rates.items()
    ]
    rates = pl.DataFrame(
        rows, {"rate": pl.String, "zone": pl.String, "day_start": pl.Int64}, orient="row"
    )
    known = meters.unique("meter", keep="first").join(rates, on="rate", how="left")
    return known.select("meter", "zone", "day_start", listed=pl.lit(True))
