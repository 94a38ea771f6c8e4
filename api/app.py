"""The web application: the JSON API, and the portal."""

from importlib import metadata
from typing import Any

from fastapi import FastAPI

from api import metrics, portal
from api.discovery import with_routers
from api.http import problems, routes
from api.http.limits import BodyLimit, RateLimit
from api.http.paths import EncodedPaths
from balancing.services.core.context import Clock, Context, real_clock
from balancing.store.database import Database
from balancing.tariff.book import TariffBook
from config.server import ServerSettings


class _Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """FastAPI's description, with our tokens, and our problems in place of its errors."""
        if self.openapi_schema:
            return self.openapi_schema
        description = super().openapi()
        parts = description["components"]
        parts["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        for unused in ("HTTPValidationError", "ValidationError"):
            parts["schemas"].pop(unused, None)
        parts["schemas"]["Problem"] = problems.SCHEMA
        content = {problems.MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
        for path in description["paths"].values():
            for operation in path.values():
                operation["responses"].pop("422", None)
                operation["responses"]["default"] = {"description": "A problem", "content": content}
        return description


def create_app(
    db: Database,
    book: TariffBook,
    clock: Clock = real_clock,
    settings: ServerSettings | None = None,
) -> FastAPI:
    """`app.state.context` and `app.state.settings` hold what was given.

    Each request takes the tariffs in the books. `book` serves books that record none.
    """
    settings = settings or ServerSettings()
    app = _Application(
        title="Citygate",
        version=metadata.version("citygate"),
        summary="Gas transportation and supplier balancing. Exact numbers are strings.",
        docs_url=None,  # FastAPI's own pages load their scripts from another host
        redoc_url=None,
    )
    app.state.context = Context(db, book, clock)
    app.state.settings = settings
    app.state.rate_limit = RateLimit(settings.requests_per_second)
    app.add_middleware(BodyLimit, size=settings.most_body_bytes)
    app.add_middleware(EncodedPaths)
    problems.answer_with_problems(app)
    # Routes are tried in turn, and nominations are what comes in a rush.
    for module in sorted(with_routers(routes), key=lambda m: "nominations" not in m.__name__):
        app.include_router(module.router)
    portal.install(app)
    metrics.install(app)
    return app
