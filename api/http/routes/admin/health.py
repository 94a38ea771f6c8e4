"""Open to all, for load balancers."""

from fastapi import APIRouter

from api.http import Ctx
from api.http.problems import problem
from balancing.services.admin.health import why_not_ready

router = APIRouter(tags=["Health"])


@router.get("/healthz")
async def health() -> dict[str, str]:
    """The process is up."""
    return {"status": "ok"}


@router.get("/readyz", response_model=dict[str, str])
def readiness(ctx: Ctx) -> object:
    """It can read and write its database; if not, 503."""
    if why := why_not_ready(ctx):
        return problem(503, "not_ready", why, None, {"Retry-After": "5"})
    return {"status": "ready"}
