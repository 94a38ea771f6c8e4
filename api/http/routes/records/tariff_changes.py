"""The versions of the tariffs, and changing them: propose, look at the effect, apply."""

import re
from decimal import Decimal
from typing import Annotated, Literal

from fastapi import Form, UploadFile
from pydantic import Field, PlainValidator

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, Day, Id, MonthIn, Serial, Text, number_text
from balancing.services.core.access import SETTLEMENT, STAFF
from balancing.services.core.paging import Page
from balancing.services.records import tariff_proposals, tariff_sheets, tariff_versions
from balancing.services.records.tariff_proposals import ProposalHead, ProposalRecord
from balancing.services.records.tariff_sheets import GasCost
from balancing.services.records.tariff_versions import VersionChanges, VersionRecord
from balancing.tariff.editing import FigureEntry

router = new_router("Tariffs")
_DIGITS = r"-?[0-9]{0,15}\.?[0-9]{1,15}"


def _decimal(given: object) -> Decimal:
    """The tariff model knows each figure's own limits and decimals."""
    if not re.fullmatch(_DIGITS, text := number_text(given)):
        raise ValueError("write a plain decimal number, such as 0.6125")
    return Decimal(text)


_Digits = Annotated[str, Field(pattern=f"^{_DIGITS}$")]


class FigureBody(Body):
    tariff: Id
    name: Id
    first_day: Day
    value: Annotated[Decimal, PlainValidator(_decimal, json_schema_input_type=_Digits | float)]
    status: Literal["filed", "assumed"]
    source: Id
    season: Id | None = None

    def entry(self) -> FigureEntry:
        return FigureEntry(
            *(self.tariff, self.name, self.first_day, self.value, self.status, self.source),
            self.season,
        )


class Trying(Body):
    try_on: MonthIn | None = None


class FiguresBody(Trying):
    figures: Annotated[list[FigureBody], Field(min_length=1, max_length=100)]


class FilesOptions(Trying):
    whole: bool = False


class FilesForm(FilesOptions):
    files: list[UploadFile]


class ApplyingBody(Body):
    reason: Text | None = None


@router.get("/tariff-versions")
@allow(*STAFF)
def list_tariff_versions(ctx: Ctx, caller: Who, paging: Paged) -> Page[VersionRecord]:
    """Newest first: the first is in force. With none, the examples serve."""
    return tariff_versions.list_versions(ctx, caller, paging)


@router.get("/tariff-versions/{version}")
@allow(*STAFF)
def get_tariff_version(ctx: Ctx, caller: Who, version: Serial) -> VersionChanges:
    return tariff_versions.get_version(ctx, caller, version)


@router.get("/gas-costs/{month}")
@allow(*STAFF)
def list_gas_costs(ctx: Ctx, caller: Who, month: MonthIn) -> list[GasCost]:
    """The figures to enter for a month's gas cost, with their present values."""
    return tariff_sheets.gas_costs(ctx, caller, month)


@router.post("/tariff-changes/figures", status_code=201)
@allow(SETTLEMENT)
def propose_figures(ctx: Ctx, caller: Who, body: FiguresBody) -> ProposalRecord:
    """Propose figures, each from a day. Nothing is in force until the change is applied."""
    entries = [figure.entry() for figure in body.figures]
    return tariff_proposals.propose_figures(ctx, caller, entries, body.try_on)


@router.post("/tariff-changes/files", status_code=201)
@allow(SETTLEMENT)
def propose_files(
    ctx: Ctx, caller: Who, form: Annotated[FilesForm, Form(media_type="multipart/form-data")]
) -> ProposalRecord:
    """Propose files, each in place of the one with its id. `whole` removes all the others."""
    files = [(file.filename or "", file.file) for file in form.files]
    return tariff_proposals.propose_files(ctx, caller, files, form.try_on, whole=form.whole)


@router.get("/tariff-changes")
@allow(SETTLEMENT)
def list_tariff_changes(ctx: Ctx, caller: Who) -> list[ProposalHead]:
    """The proposed changes that can still be applied."""
    return tariff_proposals.open_proposals(ctx, caller)


@router.get("/tariff-changes/{change}")
@allow(SETTLEMENT)
def get_tariff_change(ctx: Ctx, caller: Who, change: Serial) -> ProposalRecord:
    """Its differences, and the what-if task that gives its effect on a past month."""
    return tariff_proposals.get_proposal(ctx, caller, change)


@router.post("/tariff-changes/{change}/apply")
@allow(SETTLEMENT)
def apply_tariff_change(
    ctx: Ctx, caller: Who, change: Serial, body: ApplyingBody | None = None
) -> VersionRecord:
    """Put it in force, for every process, once its effect has been worked out."""
    return tariff_proposals.apply_proposal(ctx, caller, change, body.reason if body else None)


@router.delete("/tariff-changes/{change}", status_code=204)
@allow(SETTLEMENT)
def discard_tariff_change(ctx: Ctx, caller: Who, change: Serial) -> None:
    tariff_proposals.discard_proposal(ctx, caller, change)
