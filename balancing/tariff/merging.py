"""Laying a changed folder over tariffs that were changed in the portal meanwhile."""

from dataclasses import dataclass, replace

from balancing.tariff.book import TariffBook
from balancing.tariff.differences import Difference, differences
from balancing.tariff.parse import parse_tariffs


@dataclass(frozen=True)
class PortalChanges:
    """The ids that were changed in the portal, and whose change a folder does not have."""

    untouched: list[str]  # the folder has them as it had before
    clashing: list[str]  # the folder changes them in another way


def missing_from(folder: TariffBook, last_folder: TariffBook, now: TariffBook) -> PortalChanges:
    ours, theirs = (_by_id(last_folder, book) for book in (now, folder))
    apart = _by_id(now, folder)
    missing = [
        id_
        for id_, changes in ours.items()
        if id_ in apart and not (id_ in last_folder.files and changes <= theirs.get(id_, set()))
    ]
    clashing = [id_ for id_ in missing if id_ in theirs]
    return PortalChanges([id_ for id_ in missing if id_ not in clashing], clashing)


def keeping(folder: TariffBook, now: TariffBook, ids: list[str]) -> TariffBook:
    """The folder, but with these ids as they now are. Raises BadInput."""
    if not ids:
        return folder
    return with_files(folder, {id_: now.texts.get(now.files.get(id_, "")) for id_ in ids})


def with_files(book: TariffBook, texts: dict[str, str | None]) -> TariffBook:
    """The book with the file of each id replaced, added, or with None removed. Raises BadInput."""
    files = {name: book.texts[name] for id_, name in book.files.items() if id_ not in texts}
    for id_, text in texts.items():
        if text is not None:
            files[book.files.get(id_) or _unused_name(id_, {*files, *book.texts})] = text
    return parse_tariffs(files)


def _unused_name(id_: str, taken: set[str]) -> str:
    stem = "".join(letter if letter.isalnum() else "-" for letter in id_.lower())
    while f"{stem}.toml" in taken:
        stem += "-new"
    return f"{stem}.toml"


def _by_id(old: TariffBook, new: TariffBook) -> dict[str, set[Difference]]:
    """Of the files that differ. A later version may end a change, which is still the same one."""
    found: dict[str, set[Difference]] = {}
    for change in differences(old, new):
        was, now = (book.texts.get(book.files.get(change.id, "")) for book in (old, new))
        if was != now:
            found.setdefault(change.id, set()).add(replace(change, last_day=None))
    return found
