"""The scale of a sheet's temperatures and degree days, and the base of the degree days."""

import re
from decimal import Decimal

from balancing.intake.core.findings import Unreadable, quoted
from balancing.intake.detect.header import Header
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.map.temperatures import BASE_FAHRENHEIT

_NUMBER = r"(\d\d(?:[.,]\d+)?)(?![\d/-]| ?-?(?:yr|year))"
_BASE_IN_TITLE = (
    r"\b(?:t?bases?|balance(?: point)?|below|hdd|threshold|relative to|reference(?= temp))"
    rf"(?: temp\w*)?(?: of| is| at)?\W{{0,3}}{_NUMBER}"
)
_BASE_BEFORE = rf"\b{_NUMBER}\W{{0,2}}(?:deg\w* ?)?[cf]? base"
_NEAR = Decimal("0.15")  # 18.3 degrees Celsius stands for 65 Fahrenheit


def in_celsius(header: Header, mapping: Mapping) -> list[str]:
    """The columns to convert. Raises Unreadable where the scale or the base is in doubt."""
    names = [name for name in header.places if name.endswith(("_temp", "hdd"))]
    scales = {name: header.of(name).scale or mapping.degrees for name in names}
    if (
        "hdd" not in names
        and "normal_hdd" in names
        and header.of("normal_hdd").text == "normal_hdd"
    ):
        scales["normal_hdd"] = "F"  # as the table defines it
    is_of_normals = any(
        re.search(r"^(?!.*(actual|observed| and | vs)).*\bnormals\b", line)
        for line in header.titles[1:]
    )
    if is_of_normals and header.layout.table == "weather" and not any("normal" in n for n in names):
        _ask(
            header, names[0], "is under a title that says normals; if it is, name the file normals"
        )
    bases = {name: _base(header, name) for name in names if name.endswith("hdd")}
    for name in names:
        if {"celsius", "c"} & set(header.of(name).words) and "or" in header.of(name).words:
            _ask(header, name, "could be in either scale; name one in its header")
        if (base := bases.get(name)) and not scales[name]:
            scales[name] = "C" if base < 30 else "F"
    for name in names:
        kin = {scales[n] for n in names if n.endswith("hdd") == name.endswith("hdd")} - {None}
        if not scales[name] and len(kin) == 1:
            scales[name] = kin.pop()
        elif not scales[name] and (
            "C" in scales.values() or any("celsius" in line for line in header.titles)
        ):
            _ask(
                header,
                name,
                'is in Celsius or Fahrenheit? Say in its header, or map degrees = "C" or "F"',
            )
    for name, base in bases.items():
        _check_base(
            header, name, base or next(filter(None, bases.values()), None), scales[name], mapping
        )
    return [name for name in names if scales[name] == "C"]


def _base(header: Header, name: str) -> Decimal | None:
    own = re.search(rf"(?<![\d.-]){_NUMBER}", header.of(name).text.lower())
    # In a file's name, a number is a base only with its scale, as in HDD_65F.
    lines = [line for n, line in enumerate(header.titles) if n or re.search(r"\d[cf]\b", line)]
    said = (re.search(p, line) for line in lines for p in (_BASE_IN_TITLE, _BASE_BEFORE))
    found = own or next(filter(None, said), None)
    return Decimal(found[1].replace(",", ".")) if found else None


def _check_base(
    header: Header, name: str, base: Decimal | None, scale: str | None, mapping: Mapping
) -> None:
    """Degree days cannot be moved to another base: a warm day's zero hides its temperature."""
    titles = " ".join(header.titles[1:])
    if "cooling" in titles and "heating" not in titles and name == "hdd":
        _ask(
            header, name, "is under a title that says cooling degree days; give heating degree days"
        )
    wanted = mapping.base_temperature or BASE_FAHRENHEIT
    if base is None and scale == "C" and not mapping.base_temperature:
        cause = (
            "is in Celsius, but to what base? Say in its header, as HDD 18.3 C, or give "
            "temperatures"
        )
        _ask(header, name, cause)
    fahrenheit = base * Decimal("1.8") + 32 if base and scale == "C" else base
    if fahrenheit and abs(fahrenheit - wanted) > _NEAR:
        _ask(
            header,
            name,
            f"has a base of {base} {'Celsius' if scale == 'C' else 'Fahrenheit'}, not "
            f"{wanted} \u00b0F; give "
            f"temperatures, or if your tariff uses that base, map base_temperature = {fahrenheit}",
        )


def _ask(header: Header, name: str, question: str) -> None:
    raise Unreadable(f"{quoted(header.of(name).text)} {question}", header.row, name)
