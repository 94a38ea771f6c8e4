"""How much intake accepts. Each is well above what a million meters need."""

from dataclasses import dataclass

from balancing.intake.core.findings import Unreadable

MIB = 2**20
FILE_BYTES = 4096 * MIB
ROWS = 100_000_000
COLUMNS = 500
CELL_CHARACTERS = 2000
ID_CHARACTERS = 200
LINE_BYTES = MIB
TITLE_ROWS = 100
READ_DAYS = 1100
RANGE_ROWS = 2_000_000  # that a file's ranges of days may become
XML_BYTES = 256 * MIB
XML_DEPTH = 40
UNZIPPED_BYTES = 1024 * MIB
ZIP_RATIO = 200  # of a part that unzips to more than a few MiB
WORKBOOK_BYTES = 256 * MIB
SHEET_CELLS = 30_000_000
PARQUET_CELLS_A_BYTE = 500
PARQUET_CELLS = 500_000  # that even the smallest file may have


@dataclass(frozen=True)
class Room:
    """How far one file may expand. It is checked before the file is loaded."""

    rows: int = ROWS
    cells: int = SHEET_CELLS  # of a workbook
    unzipped: int = UNZIPPED_BYTES

    def check_rows(self, count: int) -> None:
        if count > self.rows + TITLE_ROWS:
            raise Unreadable(f"is over the limit of {self.rows:,} rows")

    def check_cells(self, rows: int, columns: int, before: int, sheet: str) -> None:
        """`before` is the cells of the workbook's earlier sheets."""
        if columns > COLUMNS or before + rows * columns > self.cells:
            raise Unreadable(
                f"is over the limit of {COLUMNS} columns or {self.cells:,} "
                f"cells; is there a stray cell far out in sheet {sheet}?"
            )
        self.check_rows(rows)

    def check_text(self, count: int) -> None:
        if count > self.unzipped:
            raise Unreadable(f"repeats text past the limit of {size(self.unzipped)}")


def size(count: int) -> str:
    return f"{count // (1024 * MIB)} GiB" if count >= 1024 * MIB else f"{count // MIB} MiB"
