"""Ids in an address. An id is any text, so it may hold a slash, which is sent as %2F."""

from urllib.parse import quote, unquote, unquote_to_bytes

from starlette.types import ASGIApp, Receive, Scope, Send


class EncodedPaths:
    """Routes by the path as it was sent. Once decoded, a slash in an id would split it in two."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if b"%" in (sent := scope.get("raw_path") or b""):
            parts = (quote(unquote_to_bytes(part), safe="") for part in sent.split(b"/"))
            scope["path"] = "/".join(parts)
        await self._app(scope, receive, send)


def decode_ids(scope: Scope) -> None:
    """Call it once, when the request's route has been found."""
    scope["path_params"] = {name: unquote(sent) for name, sent in scope["path_params"].items()}
