"""The tariffs, with each figure marked filed or assumed."""

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Id
from api.portal import Nav, Req, allow, new_router
from balancing.services.core.access import STAFF
from balancing.services.records import tariff_sheets

router = new_router()
NAV = [Nav("Records", "Tariffs", "/tariffs", 70)]


@router.get("/tariffs")
@allow(*STAFF)
def tariffs(req: Req) -> Response:
    sheets = tariff_sheets.list_sheets(req.ctx, req.caller)
    return req.show("records/tariffs.html", sheets=sheets)


@router.get("/tariffs/sheet")
@allow(*STAFF)
def tariff_sheet(req: Req, tariff: Id, assumed: bool = False) -> Response:
    sheet = tariff_sheets.get_sheet(req.ctx, req.caller, tariff)
    return req.show("records/tariff.html", sheet=sheet, only_assumed=assumed)


@router.get("/tariffs/file")
@allow(*STAFF)
def tariff_file(req: Req, tariff: Id) -> Response:
    return attachment(tariff_sheets.sheet_file(req.ctx, req.caller, tariff))
