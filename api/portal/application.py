"""Adding the portal to the application."""

from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from api.discovery import with_routers
from api.http.problems import as_problem
from api.portal import pages
from api.portal.navigation import Menu
from api.portal.routing import PageRoute, answer_error


def page_routes() -> list[PageRoute]:
    return [route for module in with_routers(pages) for route in module.router.routes]


def install(app: FastAPI) -> None:
    """`app.state.banner`, if set, is a line shown on every page."""
    modules = with_routers(pages)
    for module in modules:
        app.include_router(module.router)
    rules = {(m, r.path): r.rule.access for r in page_routes() if r.rule for m in r.methods or ()}
    app.state.menu = Menu([nav for m in modules for nav in getattr(m, "NAV", ())], rules)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.add_exception_handler(HTTPException, _no_route)


async def _no_route(request: Request, error: Exception) -> Response:
    is_browser = "text/html" in request.headers.get("accept", "")
    if is_browser and not request.url.path.startswith("/api/"):
        return await answer_error(request, error)
    return as_problem(error)
