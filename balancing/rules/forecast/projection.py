"""From a fitted curve to a forecast: moved toward the latest known use, with an 80% band."""

from dataclasses import dataclass

import numpy as np

from balancing.rules.forecast.drivers import Drivers, Floats, Integers, smoothed
from balancing.rules.forecast.regression import Fit, relevance

COVERAGE = 0.8
LONGEST_LEAD = 21  # days; further ahead, the latest use tells no less than it does by then
MOST_OF_THE_METERS = 0.5
# What is assumed until there are past errors to go by, and how many of them it is worth.
USUAL_BAND, USUAL_BAND_WORTH = 0.3, 3
USUAL_PULL, USUAL_PULL_WORTH = np.array([0.5, 0.25, 0.15, 0.1]), 30
UNSEEN_DAILY_BAND = 0.15  # cycle reads hide how single days scatter
_DEVIATIONS = 1.2816  # either side of the mean, that hold 80% of a normal distribution


@dataclass(frozen=True)
class Projection:
    """Per unit of size, for each day asked for."""

    expected: Floats
    band: Floats  # either side of it, given the weather
    weather_band: Floats  # what assumed weather adds, in quadrature
    misses: Floats | None  # of the curve on each past day, if the meters are read daily


def project(fit: Fit, drivers: Drivers, wanted: Integers) -> Projection:
    # Errors grow with use, but do not vanish with it.
    scale = fit.curve + 0.1 * fit.curve[: wanted[0]].mean() + 1e-9
    expected, band = fit.curve[wanted], np.zeros(len(wanted))
    weather_band = _DEVIATIONS * abs(fit.slope) * drivers.weather_doubt[wanted]
    daily = (fit.days == 1) & (fit.share >= MOST_OF_THE_METERS)
    if not daily.any():
        middle = fit.first + fit.days // 2
        weights = relevance(middle, wanted[0]) * fit.share
        by_read = _band(fit.miss / scale[middle], weights)
        band = np.hypot(by_read, UNSEEN_DAILY_BAND) * scale[wanted]
        return Projection(expected, band, weather_band, None)

    latest = int(fit.first[daily].max())
    misses = np.full(len(scale), np.nan)
    misses[fit.first[daily]] = fit.miss[daily]
    errors = (misses / scale)[: latest + 1]
    weights = relevance(np.arange(latest + 1), wanted[0])
    trends = np.nan_to_num(np.column_stack([errors, smoothed(errors, 3), smoothed(errors, 14)]))
    weekly = _same_weekday(errors)
    leads = wanted - latest
    leads = np.where(leads > LONGEST_LEAD, LONGEST_LEAD - (-leads % 7), leads)
    for lead in np.unique(leads):
        # Row n holds what was known on day n about day n + lead.
        known = np.column_stack([trends, np.pad(weekly, (-lead % 7, 0))[: latest + 1]])
        then = np.flatnonzero(~np.isnan(errors[lead:] + errors[:-lead]))
        x, y, weight = known[then], errors[then + lead], weights[then + lead]
        pull = _pull(x, y, weight, lead)
        days = leads == lead
        expected[days] += known[-1] @ pull * scale[wanted[days]]
        band[days] = _band(y - x @ pull, weight) * scale[wanted[days]]
    return Projection(np.maximum(expected, 0), band, weather_band, misses)


def _same_weekday(errors: Floats) -> Floats:
    """Each day's average error over that weekday's last few weeks."""
    weekly = np.zeros(len(errors))
    for weekday in range(min(7, len(errors))):
        weekly[weekday::7] = smoothed(errors[weekday::7], 2)
    return np.nan_to_num(weekly)


def _pull(known: Floats, errors: Floats, weight: Floats, lead: int) -> Floats:
    """How much of each recent error has lasted for `lead` days in the past."""
    usual = USUAL_PULL.copy()
    usual[0] *= 0.8 ** (lead - 1)
    usual[1:3] += (USUAL_PULL[0] - usual[0]) / 2
    typical = np.abs(errors).mean() if len(errors) else 0
    if not typical:
        return usual
    # A few wild days must not decide it.
    weight = weight * typical / np.maximum(np.abs(errors - known @ usual), typical)
    weighted = known * weight[:, None]
    ridge = USUAL_PULL_WORTH * typical**2 * np.eye(len(usual))
    usual += np.linalg.solve(weighted.T @ known + ridge, weighted.T @ (errors - known @ usual))
    return usual


def _band(errors: Floats, weight: Floats) -> float:
    """The size that 80% of past errors stayed within."""
    if not weight.any():
        return USUAL_BAND
    seen = np.quantile(np.abs(errors), COVERAGE, weights=weight, method="inverted_cdf")
    trust = len(errors) ** 2 / (len(errors) ** 2 + USUAL_BAND_WORTH**2)
    return float(trust * seen * (1 + USUAL_BAND_WORTH / len(errors)) + (1 - trust) * USUAL_BAND)
