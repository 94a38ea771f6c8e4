"""The ways in which the fuzzer damages a sample."""

import io
import random
import zipfile

_TOKENS = (
    *"\",;\t\n\r\x00\x1a\ufeff\u00e9\u00b2\u0663-+()$%.e:TZ/#='<>& ",
    *('""', "", "0", "-0", "1e308", "1e-999", "9" * 19, "9" * 40, "99999999.9999", "1,234"),
    *("1.234", "N/A", "NaN", "Total", "0000-00-00", "9999-12-31", "1970-01-01", "2199-12-31"),
    *("2026-11-01 01:30", "2026-03-08 02:30", "13/01/2026", "1/1/70", "2958465.9", "9999999999"),
    *("24:00", "46023", "mcf", "kbtu", "removed", "installed", "unit", "date", "Therms", "row"),
    *("Rejected", "Cancel", "Rebill", "Estimated", "2*", "25", "HE1", "GJ", "Contract", "End Date"),
)
_COLUMNS = (
    b"Status,Bill Type,Contract,End Date,Days,Multiplier,Factor,Corrected Volume,Notes,Total,Unit,"
    b"Time,HE,Time Zone,Estimated Usage,Daily Rate,Cancel Date,Term,Base,Previous Read Date,Dials,"
    b"Event,Serial,Cycle,Month,Year,Minutes,DST Flag,"
).split(b",")
_CELLS = (
    b",0,1,10,1.12,-500,99999,inf,nan,1e308,Y,N,E,Rejected,Cancel,Rebill,Original,Pending,Estimated,"
    b"removed,installed,GJ,therms,ccf,C,Total,2026-01-14,1/15,1/13-1/15,0001-01-01,9999-12-31,09:00,"
    b"24:00,2*,25,EST,UTC+5:30,evening,Monthly,2026-03-08,2026-11-01,02-29"
).split(b",")
_TITLES = (
    b"Units: therms,In degrees Celsius,Base 60 F,Hour ending,January 2026,All times are UTC,"
    b"Usage is estimated,(1) Estimated,Readings at 9 AM,Multiplier: 10,Total,"
    b"End dates are exclusive"
).split(b",")


def damaged(content: bytes, chance: random.Random) -> bytes:
    data = bytearray(content)
    for _ in range(chance.choice([1, 1, 2, 4])):
        at, token = chance.randrange(len(data) + 1), chance.choice(_TOKENS).encode()
        match chance.randrange(8):
            case 0:
                data[at : at + 1] = chance.randbytes(1)
            case 1:
                del data[at : at + chance.choice([1, 5, 50, len(data)])]
            case 2:
                start = chance.randrange(len(data) + 1)
                data[at:at] = data[start : start + chance.choice([10, 100])]
            case 3:
                data[at:at] = token
            case _:  # a whole cell, attribute or element's text
                start = max(data.rfind(mark, 0, at) for mark in b',\n\t">') + 1
                ends = [end for mark in b',\n\t"<' if (end := data.find(mark, at)) >= 0]
                data[start : min(ends, default=len(data))] = token
    return bytes(data)


def damaged_inside(content: bytes, chance: random.Random) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(out, "w") as new:
        target = chance.choice(
            [
                name
                for name in old.namelist()
                if name.startswith(("xl/", "content")) and "theme" not in name
            ]
        )
        for name in old.namelist():
            new.writestr(
                name, damaged(old.read(name), chance) if name == target else old.read(name)
            )
    return out.getvalue()


def rearranged(content: bytes, chance: random.Random) -> bytes:
    """Still a table, so that it gets past the header to the steps that judge its meaning."""
    rows = [line.split(b",") for line in content.splitlines()]
    for _ in range(chance.choice([1, 2, 3])):
        at, other = chance.randrange(len(rows)), chance.choice(rows)
        match chance.randrange(6):
            case 0 | 1:
                top = max(range(len(rows)), key=lambda n: len(rows[n]))
                cells = chance.choices([*_CELLS, *other], k=chance.choice([1, 2, 3]))
                for n, row in enumerate(rows[top:]):
                    row.append(chance.choice(cells if n else _COLUMNS))
            case 2:
                rows.insert(chance.choice([0, len(rows)]), [chance.choice(_TITLES)])
            case 3:
                rows.insert(at + 1, list(other))
            case 4:
                rows[at:] = rows[at : at + 1] + rows[at + 2 :][:: chance.choice([1, -1])]
            case _:
                rows[at][chance.randrange(len(rows[at]))] = chance.choice([*_CELLS, *other])
    return b"\n".join(map(b",".join, rows))


BY_FORMAT = {".csv": rearranged} | dict.fromkeys((".xlsx", ".xlsb", ".ods"), damaged_inside)
