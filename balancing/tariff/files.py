"""Reading a folder of tariff files."""

from pathlib import Path

import config
from balancing.errors import BadInput, Fault
from balancing.tariff.book import TariffBook
from balancing.tariff.parse import parse_tariffs, parse_when_needed

EXAMPLES = Path(config.__file__).parent / "tariffs"


def load_tariffs(folder: Path | None = None) -> TariffBook:
    """The tariffs in a folder, or the examples. Raises BadInput."""
    parse = parse_tariffs if folder else parse_when_needed
    folder = folder or EXAMPLES
    paths = sorted(folder.glob("*.toml"))
    if not paths:
        raise BadInput([Fault(str(folder), "is not a folder with tariff files (*.toml) in it")])
    texts, faults = {}, []
    for path in paths:
        try:
            texts[path.name] = path.read_text(encoding="utf-8-sig")
        except UnicodeDecodeError:
            faults.append(Fault(path.name, "is not UTF-8 text; save it as UTF-8"))
        except OSError as error:
            faults.append(Fault(path.name, f"cannot be read: {error.strerror}"))
    if faults:
        raise BadInput(faults)
    return parse(texts)
