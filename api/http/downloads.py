"""Answering with a file."""

from pathlib import PurePath
from typing import Any
from urllib.parse import quote

from fastapi import Response

from balancing.services.tasks.archives import Download

_MEDIA_TYPES = {
    ".pdf": "application/pdf",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".zip": "application/zip",
}


def gives(suffix: str) -> dict[str, Any]:
    """The options of a route that answers with this kind of file."""
    return {
        "response_class": Response,
        "responses": {200: {"content": {_MEDIA_TYPES[suffix]: {}}}},
    }


def attachment(file: Download) -> Response:
    disposition = 'attachment; filename="{}"'.format(quote(file.name, safe=""))
    media_type = _MEDIA_TYPES[PurePath(file.name).suffix]
    return Response(file.content, 200, {"Content-Disposition": disposition}, media_type)
