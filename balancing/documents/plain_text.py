"""Text for a terminal or a text file."""


def printable(text: str) -> str:
    """An id must not be able to move the cursor or start a line of its own."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def aligned(rows: list[tuple[str, ...]], indent: str = "") -> list[str]:
    """Columns of text. A row's last cell may run on, and widens nothing."""
    widths = [
        max((len(row[at]) for row in rows if at < len(row) - 1), default=0)
        for at in range(max(map(len, rows), default=0))
    ]
    return [
        (
            indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=False))
        ).rstrip()
        for row in rows
    ]
