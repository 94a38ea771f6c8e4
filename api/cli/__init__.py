"""The `citygate` command."""
