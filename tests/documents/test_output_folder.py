from pathlib import Path

import polars as pl
import pytest

from balancing.documents.output_folder import write_folder
from balancing.errors import BadInput
from tests.support.cli import rows
from tests.support.month_files import MonthFiles


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_failure_while_writing_leaves_no_folder(tmp_path):
    broken = pl.LazyFrame({"a": ["x"]}).cast(pl.Int64)

    with pytest.raises(pl.exceptions.InvalidOperationError):
        write_folder(tmp_path / "out", {"a.csv": b"new", "b.csv": broken})

    assert list(tmp_path.iterdir()) == []


def test_a_failure_while_swapping_puts_the_old_files_back(tmp_path, monkeypatch):
    write_folder(tmp_path, {"a.csv": b"old", "b.csv": b"old"})
    replace = Path.replace

    def full_disk(source, target):
        if source.match("new/b.csv"):
            raise OSError(28, "No space left on device")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", full_disk)
    with pytest.raises(BadInput, match="No space left"):
        write_folder(tmp_path, {"a.csv": b"new", "b.csv": b"new"})

    assert contents(tmp_path) == {"a.csv": "old", "b.csv": "old"}


def test_other_files_in_the_folder_are_kept(tmp_path):
    write_folder(tmp_path, {"notes.txt": b"mine", "a.csv": b"old"})
    write_folder(tmp_path, {"a.csv": b"new"})

    assert contents(tmp_path) == {"notes.txt": "mine", "a.csv": "new"}


def test_a_file_in_the_folders_place_is_refused(tmp_path):
    (tmp_path / "out").write_text("mine")

    with pytest.raises(BadInput, match="needs a folder"):
        write_folder(tmp_path / "out", {"a.csv": b""})


def test_formulas_stay_text_and_credits_stay_numbers(tmp_path):
    files = MonthFiles.mill(
        tmp_path, meters=["M1,@Mill,D50,,yes,,,"], charges=["M1,2026-01-05,=1+1,-12.50"]
    )

    files.settle()

    line = rows(files.out / "bills.csv")[-1]
    assert (line["customer"], line["description"]) == ("'@Mill", "'=1+1")
    assert (line["rate"], line["amount"]) == ("-12.5", "-12.50")
