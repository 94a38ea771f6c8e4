"""What settling a month gives."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import polars as pl

from balancing.findings import NO_FINDINGS, holds_in, warnings_in
from balancing.gasday import Month
from balancing.rules.core.causes import for_suppliers
from balancing.rules.statements.banks import NO_BANKS

_NO_FINAL_BILLS = pl.DataFrame(schema={"meter": pl.String, "last_day": pl.Date})


@dataclass(frozen=True)
class Settlement:
    """Numbers are scaled integers (see `units`), ids are text, and every frame is sorted.

    A line has these columns:
      code, description, unit
      quantity (scale QUANTITY), rate (scale RATE), amount (cents)
      rule      its number in docs/rules.md
      source    the tariff clauses behind it
      status    filed; assumed, if any figure behind it is; or input, for a one-off charge
      estimated whether it rests on estimated usage
      from_day, to_day   the days that it is for
      reference the order or charge that it comes from, or null
      working   how its quantity and rate were reached, or null where they are plain
    """

    month: Month
    as_of: date | None  # set when the result is provisional

    # group, supplier, tariff, then a line. Lines of no quantity are left out.
    statements: pl.DataFrame
    # meter, customer, rate_id, first_day, last_day, then a line.
    bills: pl.DataFrame
    # One row a statement, even one with no lines: group, supplier, tariff, first_day, last_day,
    # carried_in, nominated, delivered, retained, usage, bought, sold, cashed_out, carried_out (gas;
    # long is positive), failure_days (the count on the eve of first_day), estimated, amount.
    balances: pl.DataFrame
    # One row a bill: meter, customer, rate_id, first_day, last_day, therms, estimated, amount.
    # A meter whose customer or rate changes in its period has several.
    periods: pl.DataFrame
    # group, gas_day, nominated, delivered, retained, usage, delivery_imbalance, usage_imbalance,
    # spread and estimated (the parts of usage that were), failure (the count so far, 0 if none).
    # Held groups are here too, with null for what is not known.
    positions: pl.DataFrame
    # group, third_day, first_day (the first day without the supplier).
    defaults: pl.DataFrame
    # meter, group, first_day, last_day (FOREVER if open), ended_by_default: as they took effect.
    enrollments: pl.DataFrame
    # tariff, month, imbalance_pct: the system-wide figures that were used.
    system: pl.DataFrame
    # party, document (statement or bill), reason.
    holds: pl.DataFrame
    # party, reason.
    warnings: pl.DataFrame
    # schedule, figure, value, source: the assumed figures of the tariffs and rates in use.
    assumed: pl.DataFrame
    # Each cause behind `holds` and `warnings`, as `balancing.findings` describes it.
    findings: pl.DataFrame = field(default_factory=NO_FINDINGS.clone)
    # meter, last_day: the bills with which a dated change ends a customer's service.
    final_bills: pl.DataFrame = field(default_factory=_NO_FINAL_BILLS.clone)
    # group, limit, least: for tariffs with a bank, whose balance is the carry. Null if not known.
    banks: pl.DataFrame = field(default_factory=NO_BANKS.clone)

    @property
    def supplier_holds(self) -> pl.DataFrame:
        return supplier_holds(self.findings)

    def with_findings(self, more: pl.DataFrame) -> "Settlement":
        return replace(self, **listed(pl.concat([self.findings, more])))


def listed(findings: pl.DataFrame) -> dict[str, Any]:
    """The fields of a `Settlement` that its findings give."""
    findings = findings.sort("party", "document", "reason")
    return {
        "findings": findings,
        "holds": holds_in(findings).select("party", "document", "reason"),
        "warnings": warnings_in(findings).drop("code"),
    }


def supplier_holds(findings: pl.DataFrame) -> pl.DataFrame:
    """As `Settlement.holds`, in words that name no other supplier's group."""
    return holds_in(for_suppliers(findings)).select("party", "document", "reason")
