"""Tariffs that differ a little from the examples: in a folder, or changed through the server."""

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


def propose_figure(live, name="charges.delivery.rate", value="0.2000", day="2026-01-01", **more):
    figure = {"tariff": "D50", "name": name, "first_day": day, "value": value}
    figure |= {"status": "filed", "source": "Sheet 7"} | more
    return live.settlement.post("/tariff-changes/figures", json={"figures": [figure]})


def apply(live, proposed):
    """Put a proposed change in force, as soon as its effect is known."""
    assert proposed.status_code == 201, proposed.text
    live.work()
    applied = live.settlement.post(f"/tariff-changes/{proposed.json()['id']}/apply")
    assert applied.status_code == 200, applied.text
    return applied.json()
