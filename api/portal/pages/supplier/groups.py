"""Which group a page is about."""

from api.portal import Visit
from balancing.services import register
from balancing.services.paging import LARGEST_PAGE, Paging
from balancing.services.register import Group


def own_groups(visit: Visit) -> list[Group]:
    found = register.list_groups(visit.ctx, visit.caller, Paging(LARGEST_PAGE)).items
    return [group for group in found if not group.external]


def chosen(visit: Visit, name: str | None) -> tuple[Group | None, list[Group]]:
    """The group named, or else the first; and all that could be."""
    groups = own_groups(visit)
    group = register.get_group(visit.ctx, visit.caller, name) if name else next(iter(groups), None)
    return group, groups
