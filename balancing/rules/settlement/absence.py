"""What missing nominations hold, and what they leave in doubt (rules 6 and 7)."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from balancing.facts import Facts
from balancing.findings import NO_FINDINGS
from balancing.gasday import DAY, Month
from balancing.rules.core import spans
from balancing.rules.core.causes import DAYS, as_findings, cause, day_range, month_cause
from balancing.rules.core.lines import words
from balancing.rules.enrollment.defaults import GroupStatus, unnominated_gas
from balancing.rules.enrollment.record import go_live_day

ALL_GROUPS = "All groups"
_METERS_NAMED = 10
_UNCONFIRMED = cause(
    "default_unconfirmed",
    group=pl.col("group"),
    first_day=pl.col("unnominated"),
    last_day=pl.col("third_day"),
)


@dataclass(frozen=True)
class Absence:
    facts: Facts
    status: GroupStatus
    books: pl.DataFrame  # see `openings`

    def statement_holds(self, groups: pl.DataFrame, month: Month, last_day: date) -> pl.DataFrame:
        """group, cause."""
        if month in self.status.off_record:
            return groups.select("group", month_cause("not_on_record", month))
        changed = self._in_doubt().filter(
            pl.col("third_day") <= last_day, pl.col("last_day") >= month.first_day
        )
        first = changed.sort("third_day").unique("group", keep="first")
        return first.join(groups, on="group", how="semi").select("group", _UNCONFIRMED)

    def bill_holds(self, periods: pl.DataFrame, month: Month) -> pl.DataFrame:
        """meter, cause, for the `periods` (meter and days) that a default could change."""
        holds = [_billed(self._in_doubt(), periods).select("meter", _UNCONFIRMED)]
        if month in self.status.off_record:
            enrolled = self.status.enrollments.join(self.books.select("group", "opens"), on="group")
            enrolled = spans.clipped(
                enrolled, pl.col("opens").clip(month.first_day), month.last_day
            )
            holds.append(
                _billed(enrolled, periods).select("meter", month_cause("not_on_record", month))
            )
        return pl.concat(holds).unique()

    def warnings(self, periods: pl.DataFrame, month: Month, last_day: date) -> pl.DataFrame:
        found = [self._gaps(month), self._defaults(periods)]
        if month not in self.status.off_record:
            is_open = pl.col("gas_day") >= pl.col("opens").clip(month.first_day)
            flows = self.status.flows.join(self.books, on="group").filter(is_open)
            unnominated = flows.filter(unnominated_gas(self.facts)).group_by("group")
            rows = unnominated.agg(**day_range()).select("group", cause("unnominated_gas", **DAYS))
            found += [as_findings(rows, "group"), self._cut_short(flows, last_day)]
        return pl.concat(found)

    def _in_doubt(self) -> pl.DataFrame:
        unnominated = self.status.unconfirmed.select("group", "third_day", "unnominated")
        return self.status.lost_days.join(unnominated, on=["group", "third_day"])

    def _gaps(self, month: Month) -> pl.DataFrame:
        """A warning for each run of earlier months that are not on record."""
        earlier = [each for each in self.status.off_record if each < month]
        firsts = [each for each in earlier if each - 1 not in earlier]
        lasts = [each for each in earlier if each + 1 not in earlier]
        found = [NO_FINDINGS]
        for first, last in zip(firsts, lasts, strict=True):
            months = f"{first} is" if first == last else f"{first} to {last} are"
            gap = cause(
                "history_gap", months=months, first_day=first.first_day, last_day=last.last_day
            )
            found.append(of_all_groups(gap))
        return pl.concat(found)

    def _defaults(self, periods: pl.DataFrame) -> pl.DataFrame:
        """Every default that changes one of the month's bills, however long ago it was."""
        meters = pl.col("meter").unique().sort()
        more = pl.when(meters.len() > _METERS_NAMED).then(
            words(" and ", meters.len() - _METERS_NAMED, " more meters")
        )
        named = (
            _billed(self.status.lost_days.filter("confirmed"), periods)
            .group_by("group", "third_day")
            .agg(named=meters.head(_METERS_NAMED).str.join(", "), more=more)
        )
        days = {"first_day": pl.col("third_day"), "last_day": pl.col("third_day")}
        told = cause("default", meters=words(pl.col("named"), pl.col("more")), **days)
        return as_findings(named.select("group", told), "group")

    def _cut_short(self, flows: pl.DataFrame, last_day: date) -> pl.DataFrame:
        lasts = flows.drop_nulls("nominated").group_by("group").agg(pl.max("gas_day"))
        latest: date | None = lasts.select(pl.max("gas_day")).item()
        if latest is None or not latest < min(last_day, go_live_day(self.facts) - DAY):
            return NO_FINDINGS
        serving = spans.clipped(self.status.enrollments, latest + DAY, latest + DAY)
        lasts = lasts.join(serving, on="group", how="semi")
        # A file in order of days can be cut within one.
        if lasts.is_empty() or (lasts["gas_day"] < latest - DAY).any():
            return NO_FINDINGS
        return of_all_groups(cause("nominations_stop", first_day=latest + DAY, last_day=last_day))


def _billed(days: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Ranges that touch their meter's period, or end on its eve: a switch may be charged."""
    return days.join(periods, on="meter", suffix="_billed").filter(
        pl.col("first_day") <= pl.col("last_day_billed"),
        pl.col("last_day") >= spans.shifted("first_day_billed", -1),
    )


def of_all_groups(its_cause: pl.Expr) -> pl.DataFrame:
    return as_findings(pl.select(its_cause, party=pl.lit(ALL_GROUPS)), "party")
