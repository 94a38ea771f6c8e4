"""Every error, as an RFC 9457 problem. `reason` is a stable name for programs."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from sqlalchemy.exc import OperationalError as DatabaseAway
from sqlalchemy.exc import TimeoutError as NoConnectionFree
from starlette.exceptions import HTTPException

from balancing.errors import BadInput, CitygateError, NotFound, Refused, plain_cause
from balancing.services.core.access import Forbidden, NotSignedIn, TooMany
from balancing.words import first_few

MEDIA_TYPE = "application/problem+json"
MOST_FAULTS, _SUMMED_UP = 1000, 3
_log = logging.getLogger("citygate.requests")
_TEXT = {"type": "string"}
SCHEMA = {
    "type": "object",
    "required": ["type", "title", "status", "detail", "reason"],
    "properties": {
        "type": _TEXT,
        "title": _TEXT,
        "status": {"type": "integer"},
        "detail": _TEXT,
        "reason": _TEXT,
        "errors": {"type": "array", "items": {"type": "object", "required": ["detail"]}},
    },
}


class ManyRefused(CitygateError):
    """Several parts of a request were refused. Each error has a `reason` and a `detail`."""

    def __init__(self, errors: list[dict[str, str]]) -> None:
        self.errors = errors
        super().__init__(first_few([error["detail"] for error in errors], _SUMMED_UP, "; "))


def problem(
    status: int,
    reason: str,
    detail: str,
    members: Mapping[str, Any] | None = None,
    headers: Mapping[str, str] | None = None,
) -> JSONResponse:
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    body = {**(members or {}), **body, "detail": detail, "reason": reason}
    return JSONResponse(body, status, headers, MEDIA_TYPE)


def as_problem(error: Exception) -> JSONResponse:
    match error:
        case NotSignedIn():
            return problem(401, "not_signed_in", str(error), None, {"WWW-Authenticate": "Bearer"})
        case Forbidden():
            return problem(403, "forbidden", str(error))
        case NotFound():
            return problem(404, "not_found", str(error))
        case TooMany():
            return problem(429, "too_many", str(error), None, {"Retry-After": str(error.seconds)})
        case Refused(reason="database_busy"):
            return problem(503, error.reason, str(error), None, {"Retry-After": "5"})
        case Refused():
            return problem(422, error.reason, str(error), error.details)
        case BadInput():
            faults = [
                {"file": f.file, "row": f.row, "column": f.column, "detail": f.cause}
                for f in error.faults[:MOST_FAULTS]
            ]
            return problem(
                422, "bad_input", first_few(error.faults, _SUMMED_UP, "; "), {"errors": faults}
            )
        case DatabaseAway() | NoConnectionFree():
            away = "The database cannot be reached or written just now."
            return problem(503, "database_away", away, None, {"Retry-After": "5"})
        case ManyRefused():
            return problem(422, error.errors[0]["reason"], str(error), {"errors": error.errors})
        case CitygateError():
            return problem(422, "refused", str(error))
        case RequestValidationError():
            errors = [_field_error(found) for found in error.errors()[:MOST_FAULTS]]
            told = first_few(
                [f"{one['field']}: {one['detail']}" for one in errors], _SUMMED_UP, "; "
            )
            return problem(422, "bad_input", told, {"errors": errors})
        case HTTPException():
            reason = _HTTP_REASONS.get(error.status_code, "bad_request")
            return problem(error.status_code, reason, error.detail, None, error.headers)
    return problem(500, "server_error", "Something went wrong in the server. Its log says what.")


_HTTP_REASONS = {403: "forbidden", 404: "not_found", 405: "method_not_allowed", 413: "too_large"}


def answer_with_problems(app: FastAPI) -> None:
    async def handle(_request: Request, error: Exception) -> JSONResponse:
        return as_problem(error)

    async def handle_outage(_request: Request, error: Exception) -> JSONResponse:
        _log.error("The database failed a request", exc_info=error)
        return as_problem(error)

    for kind in (CitygateError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, handle)
    for outage in (DatabaseAway, NoConnectionFree):
        app.add_exception_handler(outage, handle_outage)


def _field_error(error: Mapping[str, Any]) -> dict[str, str]:
    where, *path = error["loc"]
    cause = plain_cause(error)
    return {"in": where, "field": ".".join(map(str, path)) or where, "detail": cause}
