"""What a Parquet file will expand to, from the headers of its pages. Nothing is decompressed.

The headers are in Thrift's compact encoding, with the field numbers of parquet.thrift.
"""

import io
import struct
from dataclasses import dataclass
from typing import Any, BinaryIO

_DEEPEST = 16
_FIXED_LENGTH, _SHARES_PREFIXES = 7, 7  # a type, and an encoding


@dataclass
class Expansion:
    values: int = 0
    size: int = 0  # in bytes


def expansion(file: BinaryIO, at_worst: bool) -> Expansion:
    """Raises ValueError, LookupError or TypeError if the file is damaged."""
    end = file.seek(-8, io.SEEK_END)
    file.seek(end - struct.unpack("<I", file.read(4))[0])
    footer, total, walked = _read(file, 12, 0), Expansion(), 0
    width = max(
        (column.get(2, 0) for column in footer[2] if column.get(1) == _FIXED_LENGTH), default=0
    )
    for chunk in (column[3] for group in footer.get(4, []) for column in group[1]):
        at = min(chunk[9], chunk.get(11) or chunk[9])
        stop = at + chunk[7]
        if (walked := walked + abs(chunk[7])) > end:
            raise ValueError("its columns overlap")
        while at < stop:
            file.seek(at)
            page = _read(file, 12, 0)
            data = page.get(5) or page.get(8) or {}
            values, size = data.get(1, 0), page[2]
            if min(values, size, page[3]) < 0:
                raise ValueError("a negative size")
            if data.get(2 if 5 in page else 4) == _SHARES_PREFIXES and at_worst:
                size *= values  # each value may repeat all of the one before
            total.values += values
            total.size += size + values * width * (chunk[1] == _FIXED_LENGTH)
            at = file.tell() + page[3]
    return total


def _read(file: BinaryIO, kind: int, depth: int) -> Any:
    if depth > _DEEPEST:
        raise ValueError("nested too deep")
    match kind:
        case 1 | 2 | 3:
            return file.read(1)[0]
        case 4 | 5 | 6:
            number = _unsigned(file)
            return (number >> 1) ^ -(number & 1)
        case 7 | 8:
            return file.seek(8 if kind == 7 else _unsigned(file), io.SEEK_CUR) and None
        case 9 | 10:
            count, of = divmod(file.read(1)[0], 16)
            count = _unsigned(file) if count == 15 else count
            if of == 7:
                return file.seek(8 * count, io.SEEK_CUR) and None
            return [_read(file, of, depth + 1) for _ in range(count)]
        case 12:
            fields, number = {}, 0
            while head := file.read(1)[0]:
                step, of = divmod(head, 16)
                number = number + step if step else _read(file, 4, depth)
                fields[number] = of == 1 if of in (1, 2) else _read(file, of, depth + 1)
            return fields
    raise ValueError("an unknown type")


def _unsigned(file: BinaryIO) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = file.read(1)[0]
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            return number
    raise ValueError("an endless number")
