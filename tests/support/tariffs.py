"""Folders of tariffs that differ a little from the examples."""

from tests.support.folders import example_text, write_tariffs
from tests.support.live import example_book

DEARER = ("0.1663", "0.2000")  # D50's delivery charge


def tariff_folder(path, **changes):
    """Each keyword is a file's stem, with (old, new) to change in it, or None to leave it out."""
    texts = dict(example_book().texts)
    for stem, change in changes.items():
        del texts[name := f"{stem}.toml"]
        if change:
            texts[name] = example_text(name, change)
    return write_tariffs(path, texts)
