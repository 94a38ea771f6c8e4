"""Answering with a file."""

from typing import Any

from fastapi import Response

from balancing.services.core.downloads import File


def gives(*media_types: str) -> dict[str, Any]:
    """The options of a route that answers with such files."""
    content: dict[str, Any] = {media_type: {} for media_type in media_types}
    return {"response_class": Response, "responses": {200: {"content": content}}}


def attachment(file: File) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{file.name}"'}
    return Response(file.content, 200, headers, file.media_type)
