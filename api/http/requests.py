"""Reading a request exactly."""

import hashlib
import json
import re
from decimal import Decimal
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders, UploadFile
from starlette.requests import Request
from starlette.types import Receive, Scope

from balancing.errors import Refused
from balancing.services.imports.uploads import file_name

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


class ExactRequest(Request):
    """Its JSON numbers are integers and Decimals, and its text is fit for any database."""

    def __init__(self, scope: Scope, receive: Receive) -> None:
        # `curl -d` calls JSON a form. A token is needed, so no other site's form can gain by this.
        headers = MutableHeaders(scope=scope)
        self._is_form = headers.get("content-type", "").startswith("multipart/form-data")
        if not self._is_form:
            headers["content-type"] = "application/json"
        super().__init__(scope, receive)

    async def json(self) -> Any:
        if not hasattr(self, "_json"):
            self._json = json.loads(await self.body(), parse_float=Decimal, parse_constant=str)
        return self._json

    async def check(self) -> None:
        """Read the body now, so that a fault in it is told as such."""
        check_text([*self.path_params.values(), self.query_params.multi_items()])
        if self.method == "GET":
            return
        if self._is_form:
            form = await self.form()
            check_text([getattr(value, "filename", value) for _, value in form.multi_items()])
        elif await self.body():
            try:
                check_text(await self.json())
            except (ValueError, ArithmeticError, RecursionError) as error:
                raise Refused("bad_input", f"The body is not JSON: {error}") from error

    async def sha256(self) -> str:
        """The same for a retry. A form's boundary, which clients pick at random, is left out."""
        parts: list[object] = [self.method, self.scope["path"], self.scope["query_string"]]
        if not self._is_form:
            return hashlib.sha256(repr(parts).encode() + await self.body()).hexdigest()
        for name, value in (await self.form()).multi_items():
            if isinstance(value, UploadFile):
                parts += [name, value.filename, await run_in_threadpool(_digest, value.file)]
            else:
                parts += [name, value]
        return hashlib.sha256(repr(parts).encode()).hexdigest()


def _digest(file: Any) -> str:
    digest = hashlib.file_digest(file, "sha256").hexdigest()
    file.seek(0)
    return digest


def check_text(value: object) -> None:
    if isinstance(value, str) and _UNSTORABLE.search(value):
        raise Refused("bad_input", "Text cannot hold a NUL character or half a surrogate pair.")
    if isinstance(value, dict | list | tuple):
        for item in value.items() if isinstance(value, dict) else value:
            check_text(item)


def uploaded(file: UploadFile) -> tuple[str, bytes]:
    return file_name(file.filename or ""), file.file.read()
