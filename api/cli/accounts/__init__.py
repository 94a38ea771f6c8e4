"""The parts of `citygate accounts`. Each module but `shared` holds a Typer `app`."""
