"""Which group a page is about."""

from api.portal import RequestContext
from balancing.services.core.paging import LARGEST_PAGE, Paging
from balancing.services.records import register
from balancing.services.records.register import Group


def own_groups(req: RequestContext) -> list[Group]:
    found = register.list_groups(req.ctx, req.caller, Paging(LARGEST_PAGE)).items
    return [group for group in found if not group.external]


def chosen(req: RequestContext, name: str | None) -> tuple[Group | None, list[Group]]:
    """The group named, or else the first; and all that could be."""
    groups = own_groups(req)
    group = register.get_group(req.ctx, req.caller, name) if name else next(iter(groups), None)
    return group, groups
