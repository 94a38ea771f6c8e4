"""Finding routes, pages and commands: each is a module in a subject's package."""

import importlib
from pathlib import Path
from types import ModuleType


def module_names(package: ModuleType) -> list[str]:
    """Without importing any, so that a command starts quickly."""
    files = sorted(Path(package.__path__[0]).glob("*/[!_]*.py"))
    return [f"{package.__name__}.{file.parent.name}.{file.stem}" for file in files]


def with_routers(package: ModuleType) -> list[ModuleType]:
    modules = map(importlib.import_module, module_names(package))
    return [module for module in modules if hasattr(module, "router")]
