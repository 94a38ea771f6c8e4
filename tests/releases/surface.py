"""What programs can rely on, each as a set of short statements that may only grow."""

import dataclasses
import inspect
import tempfile
from pathlib import Path

from typer.main import get_command

from api.cli.main import build
from balancing import public
from balancing.facts import TABLES

EXAMPLE = Path(__file__).parents[2] / "docs" / "example"


def promises():
    """What is offered, which must stay, and what is demanded, which must not grow."""
    offered, demanded = set(), set()
    for path, command in _commands(get_command(build([])), "citygate"):
        offered.add(path)
        for parameter in command.params:
            offered.update(f"{path} {flag}" for flag in parameter.opts)
            demanded.update([(path, parameter.opts[0])] if parameter.required else [])
    for name in public.__all__:
        offered.add(name)
        value = getattr(public, name)
        if dataclasses.is_dataclass(value):
            offered.update(f"{name}.{field.name}" for field in dataclasses.fields(value))
        elif inspect.isfunction(value):
            for at, given in enumerate(inspect.signature(value).parameters.values()):
                place = "" if given.kind == given.KEYWORD_ONLY else f" at {at}"
                offered.add(f"{name}({given.name}{place})")
                demanded.update([(name, given.name)] if given.default is given.empty else [])
    for table in TABLES.values():
        offered.update([f"in {table.name}", *(f"in {table.name}: {name}" for name in table.names)])
        demanded.update((f"in {table.name}", c.name) for c in table.columns if not c.optional)
    return offered | _results(), demanded


def _commands(command, path):
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


def _results():
    result = public.settle_folder(EXAMPLE, public.load_tariffs(), public.Month(2026, 1))
    found = {
        f"Settlement.{name}: {column}"
        for name, frame in vars(result).items()
        for column in getattr(frame, "columns", ())
    }
    with tempfile.TemporaryDirectory() as out:
        public.write_folder(Path(out), public.settlement_files(result))
        for file in Path(out).iterdir():
            header = file.read_text().partition("\n")[0]
            found.update(f"out {file.name}: {column}" for column in header.split(","))
    return found


def route_promises(openapi):
    """The same two sets, for an OpenAPI description."""
    offered, demanded = set(), set()

    def fields(schema, path, seen=()):
        if name := schema.get("$ref", "").rpartition("/")[2]:
            if name not in seen:
                yield from fields(openapi["components"]["schemas"][name], path, (*seen, name))
            return
        for kind in filter(None, [schema.get("type"), *schema.get("enum", ())]):
            yield path, f"is {kind}", False
        for name, inner in schema.get("properties", {}).items():
            yield path, name, name in schema.get("required", ())
            yield from fields(inner, f"{path} {name}", seen)
        for inner in [*schema.get("anyOf", ()), *filter(None, [schema.get("items")])]:
            yield from fields(inner, path, seen)

    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            route = f"{method} {path}"
            offered.update(
                [route, *(f"{route} for {role}" for role in operation.get("x-roles", ()))]
            )
            asked = [(route, p["name"], p.get("required")) for p in operation.get("parameters", ())]
            for content in operation.get("requestBody", {}).get("content", {}).values():
                asked += fields(content["schema"], route)
            offered.update(f"{place} {name}" for place, name, _ in asked)
            demanded.update((place, name) for place, name, needed in asked if needed)
            for status, response in operation["responses"].items():
                for content in response.get("content", {}).values():
                    told = fields(content.get("schema", {}), f"{route} gives {status}")
                    offered.update(f"{place} {name}" for place, name, _ in told)
    return offered, demanded


def breaks(then, now):
    """What is no longer offered, and what is newly demanded of something that was."""
    (offered, demanded), (still_offered, now_demanded) = then, now
    new_demands = {
        f"{place} needs {name}" for place, name in now_demanded - demanded if place in offered
    }
    return sorted(offered - still_offered) + sorted(new_demands)
