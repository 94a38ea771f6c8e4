"""Record what this version promises: python -m tests.releases.record"""

import gzip
import json
import os
import sqlite3
import tempfile
from contextlib import closing
from importlib import metadata
from pathlib import Path

from api.app import create_app
from balancing.services.core.context import Context
from balancing.services.demo.scenario import build
from balancing.services.demo.utility import load_utility
from balancing.store.database import open_database
from tests.releases.surface import promises
from tests.support.cli import citygate
from tests.support.live import Clock, example_book

NOW = "2026-03-10 10:00"
PACKS = Path(__file__).with_name("proof-packs")


def row_counts(path):
    with closing(sqlite3.connect(path)) as db:
        tables = [
            name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        ]
        return {name: db.execute(f'SELECT count(*) FROM "{name}"').fetchone()[0] for name in tables}


def record(folder, scratch):
    folder.mkdir()
    url = os.environ["CITYGATE_DATABASE_URL"] = f"sqlite:///{scratch}/live.db"
    with open_database(url) as db:
        build(Context(db, example_book(), Clock(NOW)), load_utility())
    assert citygate("backup", folder / "backup.zip").status == 0
    pack = PACKS / f"{folder.name}.zip"
    assert citygate("proof", "pack", "ST-0000001", "--out", pack).status == 0
    with closing(sqlite3.connect(scratch / "live.db")) as live:
        live.execute("VACUUM INTO ?", [str(scratch / "kept.db")])
    (folder / "citygate.db.gz").write_bytes(
        gzip.compress((scratch / "kept.db").read_bytes(), mtime=0)
    )
    offered, demanded = promises()
    kept = {
        "offered": sorted(offered),
        "demanded": sorted(demanded),
        "rows": row_counts(scratch / "kept.db"),
    }
    (folder / "promises.json").write_text(json.dumps(kept, indent=0) + "\n")
    openapi = create_app(None, example_book()).openapi()
    (folder / "openapi.json").write_text(json.dumps(openapi, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(__file__).parent / metadata.version("citygate"), Path(scratch))
