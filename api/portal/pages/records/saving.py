"""Saving a change to a meter or a group. One that rebills issued months is confirmed first."""

from collections.abc import Callable

from fastapi import Response

from api.portal import RequestContext
from api.portal.forms import sentence
from balancing.errors import Refused
from balancing.services.imports.rebilling import REBILLS
from balancing.services.records.register import SavedGroup, SavedMeter


def saved(
    req: RequestContext, save: Callable[..., SavedGroup | SavedMeter], address: str, message: str
) -> Response:
    """`save` takes `dry_run`. The form catches the refusal as its field `rebill`."""
    if not req.form.get("rebill"):
        for warning in save(dry_run=True).warnings:
            if warning.code == REBILLS:
                raise Refused("rebill", sentence(warning.reason))
    others = [sentence(one.reason) for one in save(dry_run=False).warnings if one.code != REBILLS]
    again = ["Issue those months again to correct them."] * bool(req.form.get("rebill"))
    return req.done(address, " ".join([message, *again, *others]))
