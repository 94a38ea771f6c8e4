"""The tariff docs keep up with the tariff model."""

import importlib
import pkgutil
import re
import textwrap
import tomllib
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest

import balancing.tariff
from balancing.tariff.figure import Section
from balancing.tariff.parse import parse_tariffs
from tests.support.live import example_book

DOCS = Path(__file__).parents[2] / "docs"
EXAMPLES = [
    pytest.param(textwrap.dedent(found), id=f"{page} {number}")
    for page in ("tariffs.md", "tariff-reference.md")
    for number, found in enumerate(
        re.findall(r"```toml\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.S), 1
    )
]


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_loads_alone_or_as_a_later_version_of_a_tariff(example):
    texts = example_book().texts
    if id_ := tomllib.loads(example).get("id"):
        assert id_ in parse_tariffs(texts | {"example.toml": example}).schedules
        return
    later = f"{texts['westfield.toml']}\n[[version]]\neffective = 2099-01-01\n{example}"
    before, after = parse_tariffs({"w.toml": later}).tariffs["westfield"].versions[-2:]
    assert (before.terms, before.seasons) != (after.terms, after.seasons)


def sections(base=Section):
    return {found for each in base.__subclasses__() for found in (each, *sections(each))}


def choices(annotation):
    if get_origin(annotation) is Literal:
        return set(get_args(annotation))
    return {choice for inner in get_args(annotation) for choice in choices(inner)}


def test_the_reference_names_every_key_and_every_choice():
    for module in pkgutil.iter_modules(balancing.tariff.__path__):
        importlib.import_module(f"balancing.tariff.{module.name}")
    fields = [field for section in sections() for field in section.model_fields.items()]
    words = {word for name, field in fields for word in (name, *choices(field.annotation))}
    assert {"ratchet_pct", "overuse_pct", "effective", "to_whole"} <= words
    quoted = re.findall(r"`([^`\n]+)`", (DOCS / "tariff-reference.md").read_text(encoding="utf-8"))
    assert words - set(re.findall(r"\w+", " ".join(quoted))) == set()
    assert len(EXAMPLES) >= 3
