"""The entry point. Each module of `commands` holds a Typer `app` and is imported only when used."""

import atexit
import gc
import importlib
import os
import sys
from functools import cache

import typer

from api.cli import commands
from api.discovery import module_names
from balancing.errors import BadInput, CitygateError

BAD_INPUT = 2


def build(arguments: list[str]) -> typer.Typer:
    """The command line, with just the command that `arguments` name, if they name one."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback(invoke_without_command=True)
    def citygate(
        version: bool = typer.Option(False, "--version", help="Show the version."),
    ) -> None:
        """Gas transportation and supplier balancing, exact to the cent."""
        if version:
            from importlib import metadata

            typer.echo(f"citygate {metadata.version('citygate')}")
            raise typer.Exit

    # A trailing underscore lets `import_` be a module's name.
    modules = {
        module.rpartition(".")[2].rstrip("_").replace("_", "-"): module
        for module in module_names(commands)
    }
    for name in [name for name in arguments[:1] if name in modules] or sorted(modules):
        app.add_typer(importlib.import_module(modules[name]).app)
    return app


@cache
def _tune() -> None:
    """Once a process, and before Polars is imported."""
    # Polars hands freed memory back within half a second, and then has to ask for it again.
    # A parent that uses Polars passes that setting on, so ours goes last.
    inherited = os.environ.get("_RJEM_MALLOC_CONF", "")
    arenas = max(1, (os.cpu_count() or 1) // 2)  # with few, one thread reuses what another freed
    tuned = f"{inherited},dirty_decay_ms:3000,narenas:{arenas}"
    os.environ["_RJEM_MALLOC_CONF"] = tuned.lstrip(",")
    gc.set_threshold(50_000)  # importing makes many objects and almost no garbage
    atexit.register(gc.freeze)  # nothing is worth collecting on the way out
    sys.setswitchinterval(0.001)  # a thread that comes back from Polars need not wait so long


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    _tune()
    try:
        build(arguments)(arguments, prog_name="citygate")
    except CitygateError as error:
        typer.echo(str(error), err=True)
        if isinstance(error, BadInput):
            typer.echo("Nothing was written.", err=True)
        sys.exit(BAD_INPUT)
