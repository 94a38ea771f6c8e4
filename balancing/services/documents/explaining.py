"""Explaining lines: the arithmetic, the rules, the tariff's clauses and the input rows."""

import polars as pl

from balancing.documents.explain.explanation import Explanation, Listing
from balancing.documents.explain.lines import Explainer
from balancing.documents.print_model import Party, PrintModel, Row
from balancing.documents.worked_month import WorkedMonth
from balancing.errors import NotFound, Refused
from balancing.services.documents import print_models
from balancing.services.documents.drafting import model_of
from balancing.services.settlement import issued
from balancing.services.settlement.changed_inputs import changed_inputs
from balancing.store.database import Database


def explain_document(
    db: Database,
    number: str,
    *,
    line: int | None = None,
    code: str | None = None,
    only: Party | None = None,
    most_rows: int | None = None,
    brief: bool = False,
) -> list[Explanation]:
    """Every line, or the one with a number, or those with a code, as they stood for its run.

    `most_rows` caps each list of input rows, and `brief` leaves out all but what changed.
    """
    if print_models.is_invoice(number):
        listed = print_models.invoice_model(db, number, only).documents["number"]
        some = ", ".join(listed.head(10)) + ", ..." * (len(listed) > 10)
        raise Refused("no_lines", f"{number} only adds up other documents. Explain one of: {some}")
    document = issued.find_document(db, number, only)
    worked = print_models.rework(db, document)
    model = print_models.reworked_model(db, document, worked)
    explainer = Explainer(worked, model, number, only is not None, most_rows, brief)
    if document.kind != "adjustment":
        return [explainer.line(row) for row in _chosen(model.lines, number, line, code)]
    chosen = _chosen(issued.get_document(db, number).lines, number, line, code)
    correction = print_models.correction_of(db, document, worked)
    billed = print_models.issued_lines(db, document).filter(pl.col("number") != number)
    recorded = [] if only else [_recorded(db, number, most_rows)]
    return [explainer.difference(row, correction, billed, recorded) for row in chosen]


def explain_draft(
    draft: WorkedMonth,
    party: Party,
    *,
    line: int | None = None,
    code: str | None = None,
    only: Party | None = None,
    most_rows: int | None = None,
    brief: bool = False,
) -> list[Explanation]:
    """The same for a group's statement or a meter's bill in a draft."""
    if party.is_account:
        raise Refused("no_lines", f"Name one of the groups or meters of {party}.")
    model, title = model_of(draft, party, only), f"Draft for {party}, {draft.month}"
    explainers = {
        one.heading["id"]: Explainer(
            draft, one, _titled(title, one, model), only is not None, most_rows, brief
        )
        for one in model.each()
    }
    return [explainers[row["id"]].line(row) for row in _chosen(model.lines, title, line, code)]


def _titled(title: str, one: PrintModel, among: PrintModel) -> str:
    whose = "{account}, {first_day} to {last_day}".format_map(one.heading)
    return title if among.documents.height == 1 else f"{title}: {whose}"


def _chosen(lines: pl.DataFrame, title: str, line: int | None, code: str | None) -> list[Row]:
    rows = lines.rows(named=True)
    chosen = [r for r in rows if line in (None, r["position"]) and code in (None, r["code"])]
    if not chosen and (line, code) != (None, None):
        has = ", ".join(f"{row['position']} ({row['code']})" for row in rows) or "none"
        raise NotFound(f"{title} has no such line. Its lines: {has}.")
    return chosen


def _recorded(db: Database, number: str, most_rows: int | None) -> Listing:
    """For staff: the changes as they were recorded, whole, with who, when and why."""
    changes = changed_inputs(db, number)
    changes = changes.with_columns(pl.col("recorded_at").dt.strftime("%Y-%m-%d %H:%M UTC"))
    shown = changes.slice(0, most_rows).cast(pl.String).fill_null("")
    return Listing("as recorded", changes.columns, [list(r) for r in shown.rows()], changes.height)
