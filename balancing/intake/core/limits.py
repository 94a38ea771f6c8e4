"""How much intake accepts. Each is well above what a million meters need."""

MIB = 2**20
FILE_BYTES = 4096 * MIB
ROWS = 100_000_000
COLUMNS = 500
CELL_CHARACTERS = 2000
ID_CHARACTERS = 200
LINE_BYTES = MIB
TITLE_ROWS = 100
READ_DAYS = 1100
XML_BYTES = 256 * MIB
XML_DEPTH = 40
UNZIPPED_BYTES = 1024 * MIB
ZIP_RATIO = 200  # of a part that unzips to more than a few MiB
WORKBOOK_BYTES = 256 * MIB
SHEET_CELLS = 30_000_000
PARQUET_CELLS_A_BYTE = 500


def size(count: int) -> str:
    return f"{count // (1024 * MIB)} GiB" if count >= 1024 * MIB else f"{count // MIB} MiB"
