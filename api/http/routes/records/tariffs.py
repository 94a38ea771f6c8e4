"""Balancing tariffs, customer rates and fixed-bill plans."""

from fastapi import Response

from api.http import Ctx, Who, allow, new_router
from api.http.downloads import attachment, gives
from api.http.fields import Id
from balancing.services.core.access import STAFF
from balancing.services.records import tariff_sheets
from balancing.services.records.tariff_sheets import TOML, Sheet, SheetHead

router = new_router("Tariffs")


@router.get("/tariffs")
@allow(*STAFF)
def list_tariffs(ctx: Ctx, caller: Who) -> list[SheetHead]:
    return tariff_sheets.list_sheets(ctx, caller)


@router.get("/tariffs/{tariff}")
@allow(*STAFF)
def get_tariff(ctx: Ctx, caller: Who, tariff: Id) -> Sheet:
    """Every figure of every version, with its source, and whether it is filed or assumed."""
    return tariff_sheets.get_sheet(ctx, caller, tariff)


@router.get("/tariffs/{tariff}/file", **gives(TOML))
@allow(*STAFF)
def tariff_file(ctx: Ctx, caller: Who, tariff: Id) -> Response:
    return attachment(tariff_sheets.sheet_file(ctx, caller, tariff))
