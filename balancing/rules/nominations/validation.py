"""What a nomination must keep to: its cycle, the floor, the points and the month's estimate."""

from collections.abc import Mapping
from datetime import date, datetime

from balancing import units
from balancing.errors import Refused
from balancing.facts.tables import CYCLES
from balancing.gasday import GasClock, Month, add_business_days
from balancing.rules.nominations.cycles import GasDay, Window, latest
from balancing.tariff.balancing import BalancingTerms
from balancing.tariff.operations import Nominations
from balancing.words import cycle_name, long_moment


def cycle_for(
    day: GasDay, clock: GasClock, now: datetime, named: str | None, excused: bool
) -> Window:
    """The open cycle. Naming one refuses any later; with an excuse, a closed one can be used."""
    wanted = day.window(named) if named else day.open_at(now) or day.windows[-1]
    if wanted is None:
        raise Refused("unknown_cycle", f"This tariff has no {named} cycle.")
    if wanted.is_open(now):
        return day.open_at(now) or wanted
    if excused:
        return wanted
    closed = f"closed at {long_moment(clock.local(wanted.closes_at))}"
    told = (
        f"The {cycle_name(named)} cycle {closed}." if named else f"The day's last cycle {closed}."
    )
    raise Refused(
        "cycle_closed" if named else "too_late",
        f"{told} Gas control can enter a late nomination, with a reason.",
        closed_at=wanted.closes_at.isoformat().replace("+00:00", "Z"),
    )


def check_point(
    terms: Nominations,
    day: GasDay,
    cycle: str,
    point: str,
    dth: int,
    nominated: Mapping[str, int],
    confirmed: Mapping[str, int],
) -> None:
    """`nominated` and `confirmed` are the point's figures so far, by cycle."""
    emptying = bool(nominated) and dth == 0
    if terms.points and point not in terms.points and not emptying:
        listed = ", ".join(terms.points)
        raise Refused("unknown_point", f"{point} is not a delivery point; they are {listed}.")
    if nominated and CYCLES.index(latest(nominated)) > CYCLES.index(cycle):
        raise Refused(
            "later_cycle_stands",
            f"{point} has a nomination in the {latest(nominated)} cycle, which would still stand.",
        )
    floor = day.flows(nominated, confirmed)[cycle].floor
    if dth < floor:
        least = units.plain(floor, units.DTH)
        raise Refused(
            "below_flowed",
            f"The day cannot be less than the elapsed pro rata quantity at {point}, which is "
            f"{units.grouped(floor, units.DTH)} Dth in the {cycle_name(cycle)} cycle.",
            floor_dth=least,
        )


def check_shares(terms: Nominations, by_point: Mapping[str, int]) -> None:
    """`by_point` is the group's whole day, as it would stand."""
    total = sum(by_point.values())
    for name, point in terms.points.items():
        share = by_point.get(name, 0) * units.WHOLE
        for words, bound, sign in (
            ("at least", point.least_pct, -1),
            ("at most", point.most_pct, 1),
        ):
            if bound and sign * (share - bound.scaled(units.PERCENT) * total) > 0:
                found = units.plain(units.divide(share, total), units.PERCENT)
                raise Refused(
                    "point_share",
                    f"{name} must take {words} {bound}% of the day ({bound.status}), and would "
                    f"take {found}%. Send the day's points together.",
                )


def strays(terms: Nominations, total: int, estimate: int) -> bool:
    """Whether a group's day differs from its estimate by more than the band."""
    band = terms.estimate_band_pct
    if band is None:
        return False
    return abs(total - estimate) * units.WHOLE > estimate * band.scaled(units.PERCENT)


def estimate_due(terms: BalancingTerms, month: Month) -> date | None:
    """The last day on which a month's estimate is in time, if the tariff sets one."""
    lead = terms.nominations.estimate_due_business_days
    if lead is None:
        return None
    return add_business_days(month.first_day, -int(lead), terms.month_end.days_off)
