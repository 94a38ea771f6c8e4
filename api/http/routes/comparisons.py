"""What-ifs and parallel runs. They change nothing, so nothing is kept for a retry."""

from typing import Annotated

from fastapi import Form, Response, UploadFile

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.downloads import attachment, gives
from api.http.fields import Body, CentsIn, Day, MonthIn
from balancing.services.access import SETTLEMENT, Caller
from balancing.services.comparisons import comparison_reports as reports
from balancing.services.comparisons.comparison_reports import (
    Outcome,
    ParallelRunReport,
    WhatIfReport,
)
from balancing.services.context import Context
from balancing.services.documents.viewing import ZIP
from balancing.services.incoming.uploads import file_name
from balancing.services.paging import FIRST_PAGE, Paging

router = new_router("Comparisons")


class ComparisonForm(Body):
    files: list[UploadFile]
    to: MonthIn | None = None
    estimate: bool = False

    def read(self) -> list[tuple[str, bytes]]:
        return [(file_name(file.filename or ""), file.file.read()) for file in self.files]


class WhatIfForm(ComparisonForm):
    month: MonthIn
    terms_of: Day | None = None

    def run(self, ctx: Context, caller: Caller, paging: Paging) -> Outcome[WhatIfReport]:
        given = self.read(), self.month, self.to
        return reports.what_if(
            ctx, caller, *given, terms_of=self.terms_of, estimate=self.estimate, paging=paging
        )


class ParallelRunForm(ComparisonForm):
    month: MonthIn | None = None
    tolerance: CentsIn | None = None
    listed_only: bool = False

    def run(self, ctx: Context, caller: Caller, paging: Paging) -> Outcome[ParallelRunReport]:
        return reports.parallel_run(
            *(ctx, caller, self.read(), self.month, self.to),
            tolerance=self.tolerance or 0,
            listed_only=self.listed_only,
            estimate=self.estimate,
            paging=paging,
        )


Proposed = Annotated[WhatIfForm, Form(media_type="multipart/form-data")]
Billed = Annotated[ParallelRunForm, Form(media_type="multipart/form-data")]


@router.post("/what-if")
@allow(SETTLEMENT, secret=True)
def what_if(ctx: Ctx, caller: Who, paging: Paged, form: Proposed) -> WhatIfReport:
    """Settle past months with these tariff files laid over the present ones."""
    return form.run(ctx, caller, paging).report


@router.post("/what-if/files", **gives(ZIP))
@allow(SETTLEMENT, secret=True)
def what_if_files(ctx: Ctx, caller: Who, form: Proposed) -> Response:
    """The same in full, as CSV files."""
    return attachment(form.run(ctx, caller, FIRST_PAGE).archive())


@router.post("/parallel-run")
@allow(SETTLEMENT, upload=True, secret=True)
def parallel_run(ctx: Ctx, caller: Who, paging: Paged, form: Billed) -> ParallelRunReport:
    """Set another system's billed amounts beside the recomputed ones."""
    return form.run(ctx, caller, paging).report


@router.post("/parallel-run/files", **gives(ZIP))
@allow(SETTLEMENT, upload=True, secret=True)
def parallel_run_files(ctx: Ctx, caller: Who, form: Billed) -> Response:
    """The same in full, as CSV files."""
    return attachment(form.run(ctx, caller, FIRST_PAGE).archive())
