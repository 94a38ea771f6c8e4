"""The saved mappings, which say how the files of a utility's own systems are read."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, Serial
from balancing.services.core.access import STAFF
from balancing.services.core.mappings import Saved
from balancing.services.core.paging import Page, page_of
from balancing.services.imports import mappings

router = new_router("Facts")


class MappingBody(Body):
    mapping: dict[str, Any]


@dataclass(frozen=True)
class MappingRecord:
    id: int
    mapping: dict[str, Any]
    saved_by: str
    saved_at: datetime


def _record(saved: Saved) -> MappingRecord:
    stated = saved.mapping.model_dump(mode="json", exclude_defaults=True)
    return MappingRecord(saved.id, stated, saved.saved_by, saved.saved_at)


@router.get("/mappings")
@allow(*STAFF)
def list_mappings(ctx: Ctx, caller: Who, paging: Paged) -> Page[MappingRecord]:
    return page_of([_record(saved) for saved in mappings.list_mappings(ctx, caller)], paging)


@router.post("/mappings", status_code=201)
@allow(*STAFF)
def save_mapping(ctx: Ctx, caller: Who, body: MappingBody) -> MappingRecord:
    """With the keys of `mappings.toml`. It replaces the one for the same files and header."""
    return _record(mappings.save_mapping(ctx, caller, body.mapping))


@router.delete("/mappings/{mapping_id}", status_code=204)
@allow(*STAFF)
def remove_mapping(ctx: Ctx, caller: Who, mapping_id: Serial) -> None:
    """What was imported with it stays."""
    mappings.remove_mapping(ctx, caller, mapping_id)
