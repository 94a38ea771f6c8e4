"""Small .xls, .xlsb and .ods files. A cell is text, a number, a date, ERROR, or ("%", a share)."""

import io
import struct
import zipfile
from datetime import date
from xml.sax.saxutils import escape

import xlwt

ERROR = object()


def zipped(parts):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return out.getvalue()


def xls(rows):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sheet1")
    for row, cells in enumerate(rows):
        for at, cell in enumerate(cells):
            if cell is ERROR:
                sheet.row(row).set_cell_error(at, "#DIV/0!")
            elif isinstance(cell, tuple):
                sheet.write(row, at, cell[1], xlwt.easyxf(num_format_str="0%"))
            elif isinstance(cell, date):
                sheet.write(row, at, cell, xlwt.easyxf(num_format_str="m/d/yy"))
            elif cell != "":
                sheet.write(row, at, cell)
    book.save(out)
    return out.getvalue()


def ods(rows, more=""):
    def written(cell):
        if cell is ERROR:
            return (
                '<t:table-cell t:formula="of:=1/0" '
                'c:value-type="error"><x:p>#DIV/0!</x:p></t:table-cell>'
            )
        if isinstance(cell, tuple):
            return f'<t:table-cell o:value-type="percentage" o:value="{cell[1]}"/>'
        if isinstance(cell, date):
            return f'<t:table-cell o:value-type="date" o:date-value="{cell}"/>'
        if isinstance(cell, str):
            return f"<t:table-cell><x:p>{escape(cell)}</x:p></t:table-cell>"
        return f'<t:table-cell o:value-type="float" o:value="{cell}"/>'

    filler = '<t:table-cell t:number-columns-repeated="16000"/>'
    body = "".join(
        f"<t:table-row>{''.join(map(written, row))}{filler}</t:table-row>" for row in rows
    )
    body += f'{more}<t:table-row t:number-rows-repeated="1048000">{filler}</t:table-row>'
    spaces = " ".join(f'xmlns:{prefix}="urn:{prefix}"' for prefix in "otxc")
    table = f'<t:table t:name="Sheet1">{body}</t:table>'
    return zipped({"content.xml": f"<o:document-content {spaces}>{table}</o:document-content>"})


def _record(kind, data=b""):
    def sevens(number):
        return (
            bytes([number]) if number < 128 else bytes([number & 127 | 128]) + sevens(number >> 7)
        )

    return sevens(kind) + sevens(len(data)) + data


def _string(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(rows, short=False):
    """`short` leaves out the column of each cell but a row's first."""

    def written(at, cell):
        def record(kind, data):
            if short and at:
                return _record(kind + 11, data)
            return _record(kind, struct.pack("<I", at) + data)

        if cell is ERROR:
            return record(3, struct.pack("<IB", 0, 7))
        if isinstance(cell, str):
            return record(6, struct.pack("<I", 0) + _string(cell)) if cell else b""
        if isinstance(cell, date):
            return record(5, struct.pack("<Id", 2, (cell - date(1899, 12, 30)).days))
        style, number = (1, cell[1]) if isinstance(cell, tuple) else (0, cell)
        return record(5, struct.pack("<Id", style, number))

    size = struct.pack("<4I", 0, len(rows) - 1, 0, max(map(len, rows)) - 1)
    sheet = _record(129) + _record(148, size) + _record(145)
    for row, cells in enumerate(rows):
        sheet += _record(0, struct.pack("<I13x", row)) + b"".join(
            written(*c) for c in enumerate(cells)
        )
    styles = b"".join(_record(47, struct.pack("<HH12x", 0, code)) for code in (0, 9, 14))
    listed = _record(156, struct.pack("<II", 0, 1) + _string("rId1") + _string("Sheet1"))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    return zipped(
        {
            "_rels/.rels": link.format(f"{kind}/officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": _record(131)
            + _record(143)
            + listed
            + _record(144)
            + _record(157, bytes(26))
            + _record(132),
            "xl/_rels/workbook.bin.rels": link.format(f"{kind}/worksheet", "worksheets/sheet1.bin"),
            "xl/styles.bin": _record(617, struct.pack("<I", 3)) + styles + _record(618),
            "xl/worksheets/sheet1.bin": sheet + _record(146) + _record(130),
        }
    )
