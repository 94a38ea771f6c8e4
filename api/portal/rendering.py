"""Jinja, with everything escaped, and an error for a name that is not there."""

import hashlib
from collections.abc import Mapping
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from api.portal import charts, formats
from api.portal.links import link

_HERE = Path(__file__).parent
_request_context: ContextVar[object] = ContextVar("req")


class _CurrentRequest:
    """`req` in templates. Macros are compiled once, so they cannot be handed each request's."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(_request_context.get(), name)


@cache
def static(name: str) -> str:
    """A file's address, which changes with its content."""
    content = (_HERE / "static" / name).read_bytes()
    return f"/static/{name}?v={hashlib.sha256(content).hexdigest()[:10]}"


@cache
def environment() -> Environment:
    env = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    env.filters.update(formats.FILTERS)
    # Jinja copies the globals for each file of macros, so the files reach each other by `ui`.
    shared: dict[str, Any] = {}
    env.globals.update(req=_CurrentRequest(), link=link, static=static, svg=charts.svg, ui=shared)
    for path in sorted(_HERE.glob("templates/macros/*.html")):
        macros = vars(env.get_template(f"macros/{path.name}").module)
        shared.update({name: macro for name, macro in macros.items() if name[0] != "_"})
    env.globals.update(shared)
    return env


def render(req: object, template: str, values: Mapping[str, Any]) -> str:
    token = _request_context.set(req)
    try:
        return environment().get_template(template).render(values)
    finally:
        _request_context.reset(token)
