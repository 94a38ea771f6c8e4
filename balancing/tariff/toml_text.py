"""A value as TOML writes it."""

from datetime import date, time
from decimal import Decimal
from typing import Any


def toml_text(value: Any) -> str:
    """tomlkit would make a float of a Decimal."""
    import tomlkit  # here, since most commands write no TOML and it is slow to import

    if isinstance(value, dict):
        pairs = (
            f"{tomlkit.key(key).as_string()} = {toml_text(each)}" for key, each in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        if value and isinstance(value[0], dict):
            return "[\n" + "".join(f"    {toml_text(each)},\n" for each in value) + "]"
        return f"[{', '.join(map(toml_text, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    return f"{value:f}" if isinstance(value, Decimal) else tomlkit.item(value).as_string()
