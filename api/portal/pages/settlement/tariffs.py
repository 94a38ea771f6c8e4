"""The tariffs, with each figure marked filed or assumed."""

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Id
from api.portal import Nav, Visiting, allow, new_router
from balancing.services.access import STAFF
from balancing.services.closing import tariff_sheets

router = new_router()
NAV = [Nav("Records", "Tariffs", "/tariffs", 70)]


@router.get("/tariffs")
@allow(*STAFF)
def tariffs(visit: Visiting) -> Response:
    sheets = tariff_sheets.list_sheets(visit.ctx, visit.caller)
    return visit.show("settlement/tariffs.html", sheets=sheets)


@router.get("/tariffs/sheet")
@allow(*STAFF)
def tariff_sheet(visit: Visiting, tariff: Id, assumed: bool = False) -> Response:
    sheet = tariff_sheets.get_sheet(visit.ctx, visit.caller, tariff)
    return visit.show("settlement/tariff.html", sheet=sheet, only_assumed=assumed)


@router.get("/tariffs/file")
@allow(*STAFF)
def tariff_file(visit: Visiting, tariff: Id) -> Response:
    return attachment(tariff_sheets.sheet_file(visit.ctx, visit.caller, tariff))
