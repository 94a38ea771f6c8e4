"""The tariffs, with each figure marked filed or assumed."""

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Id, Serial
from api.portal import Listed, Nav, Req, allow, new_router
from balancing.services.core.access import SETTLEMENT, STAFF
from balancing.services.core.paging import Paging
from balancing.services.records import tariff_proposals, tariff_sheets, tariff_versions

router = new_router()
NAV = [Nav("Records", "Tariffs", "/tariffs", 70)]


@router.get("/tariffs")
@allow(*STAFF)
def tariffs(req: Req) -> Response:
    ctx, caller = req.ctx, req.caller
    return req.show(
        "records/tariffs.html",
        sheets=tariff_sheets.list_sheets(ctx, caller),
        version=next(iter(tariff_versions.list_versions(ctx, caller, Paging(1)).items), None),
        proposed=tariff_proposals.open_proposals(ctx, caller) if caller.may(SETTLEMENT) else [],
    )


@router.get("/tariffs/versions")
@allow(*STAFF)
def history(req: Req, listed: Listed, version: Serial | None = None) -> Response:
    return req.show(
        "records/tariff_versions.html",
        versions=tariff_versions.list_versions(req.ctx, req.caller, listed.paging),
        shown=tariff_versions.get_version(req.ctx, req.caller, version) if version else None,
    )


@router.get("/tariffs/sheet")
@allow(*STAFF)
def tariff_sheet(req: Req, tariff: Id, assumed: bool = False) -> Response:
    sheet = tariff_sheets.get_sheet(req.ctx, req.caller, tariff)
    return req.show("records/tariff.html", sheet=sheet, only_assumed=assumed)


@router.get("/tariffs/file")
@allow(*STAFF)
def tariff_file(req: Req, tariff: Id) -> Response:
    return attachment(tariff_sheets.sheet_file(req.ctx, req.caller, tariff))
