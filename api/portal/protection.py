"""Cookies, the check against forged forms, and the headers of every page."""

import hashlib
import hmac
from urllib.parse import quote, unquote

from fastapi import Request, Response

from balancing.services.core.access import Forbidden

SIGN_IN, VISITOR, MESSAGE = "citygate", "citygate_visitor", "citygate_message"
SIGN_ON = "citygate_sign_on"  # while the browser is at the provider
CSRF_FIELD = "csrf"
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def _is_secure(request: Request) -> bool:
    """A cookie travels unencrypted only within one machine."""
    return request.url.scheme == "https" or request.url.hostname not in _LOOPBACK


def _name(request: Request, name: str) -> str:
    # The prefix stops a sibling domain from setting it. On loopback, ports share their cookies.
    return f"__Host-{name}" if _is_secure(request) else f"{name}_{request.url.port or 80}"


def cookie(request: Request, name: str) -> str:
    return unquote(request.cookies.get(_name(request, name), ""))


def set_cookie(
    request: Request, response: Response, name: str, value: str, seconds: int | None = None
) -> None:
    """With no `seconds`, it lasts until the browser closes. An empty value removes it."""
    response.set_cookie(
        _name(request, name),
        quote(value, safe=""),
        max_age=seconds if value else 0,
        secure=_is_secure(request),
        httponly=True,
        samesite="lax",
    )


def csrf_token(secret: str) -> str:
    """Made from a cookie, which another site can neither read nor work out from the token."""
    return hmac.new(secret.encode(), b"form", hashlib.sha256).hexdigest()


def check_form(request: Request, secret: str, token: str) -> None:
    if not secret:
        raise Forbidden("The browser kept no cookie. Allow cookies, and use an https address.")
    is_foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
    if is_foreign or not hmac.compare_digest(token.encode(), csrf_token(secret).encode()):
        raise Forbidden("This form is out of date or from another site. Load its page again.")
