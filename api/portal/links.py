"""Addresses within the portal."""

import re
from urllib.parse import quote, urlencode


def link(path: str, /, *parts: object, **query: object) -> str:
    """As in `link("/documents", number, "pdf", month=month)`. Empty values are left out."""
    address = "/".join([path, *(quote(str(part), safe="") for part in parts)])
    asked = urlencode({name: value for name, value in query.items() if value not in (None, "")})
    return f"{address}?{asked}" if asked else address


def local(address: str | None, otherwise: str = "/") -> str:
    """An address that the browser gave, if it leads to this site."""
    return address if address and re.fullmatch(r"/(?![/\\])[!-~]*", address) else otherwise
