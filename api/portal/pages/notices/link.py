"""The one-button page that a message's link opens."""

from fastapi import Response

from api.portal import Req, anyone, link, new_router
from balancing.notify.links import PATH
from balancing.services.notices import link_answers

router = new_router()


@router.get(PATH + "/{code}")
@anyone
def open_link(req: Req, code: str) -> Response:
    return req.show("notices/acknowledge.html", linked=link_answers.open_link(req.ctx, code))


@router.post(PATH + "/{code}")
@anyone
def acknowledge(req: Req, code: str) -> Response:
    link_answers.acknowledge_by_link(req.ctx, code)
    return req.done(link(PATH, code))
