"""Every module of tests/fixtures is a plugin, so its fixtures are there for all tests."""

from pathlib import Path

pytest_plugins = [
    f"tests.fixtures.{path.stem}" for path in sorted(Path(__file__).parent.glob("fixtures/*.py"))
]
