"""Every release's programs and data still work."""

import gzip
import json
import shutil
from pathlib import Path

import pytest

from api.app import create_app
from tests.releases.record import PACKS, row_counts
from tests.releases.surface import breaks, promises, route_promises
from tests.support.cli import citygate, rows
from tests.support.live import example_book

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/promises.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def kept(release, name):
    return json.loads((release / f"{name}.json").read_text())


def test_a_lost_route_and_a_new_demand_are_noticed():
    then, now = kept(RELEASES[0], "openapi"), kept(RELEASES[0], "openapi")
    del now["paths"]["/healthz"]
    now["components"]["schemas"]["NominationBody"]["required"].append("contract")

    found = breaks(route_promises(then), route_promises(now))

    assert {"get /healthz", "post /api/v1/nominations needs contract"} <= set(found)


@each_release
def test_its_routes_stand(release):
    now = create_app(None, example_book()).openapi()

    assert breaks(route_promises(kept(release, "openapi")), route_promises(now)) == []


@each_release
def test_its_commands_files_and_names_stand(release):
    then = kept(release, "promises")

    assert breaks((set(then["offered"]), set(map(tuple, then["demanded"]))), promises()) == []


@each_release
def test_its_database_opens_whole(release, tmp_path, monkeypatch):
    path = tmp_path / "citygate.db"
    path.write_bytes(gzip.decompress((release / "citygate.db.gz").read_bytes()))
    monkeypatch.setenv("CITYGATE_DATABASE_URL", f"sqlite:///{path}")

    run = citygate("verify")

    assert run.status == 0, run.out + run.err
    assert kept(release, "promises")["rows"].items() <= row_counts(path).items()


@each_release
def test_its_backup_restores_and_the_next_month_settles(release, database, tmp_path, monkeypatch):
    monkeypatch.setenv("CITYGATE_DATABASE_URL", database.url)

    held = {"0102", "ACME-1", "ACME-2", "BIRCH-2"}  # a missing read, and two pools read by cycle

    assert citygate("restore", release / "backup.zip").status == 0
    assert citygate("verify").status == 0
    assert citygate("settle", "--month", "2026-02", "--out", tmp_path / "out").status == 3
    assert {row["party"] for row in rows(tmp_path / "out" / "holds.csv")} == held


@each_release
def test_its_proof_pack_checks_and_the_tariffs_in_it_load(release, database, tmp_path, monkeypatch):
    monkeypatch.setenv("CITYGATE_DATABASE_URL", database.url)
    shutil.unpack_archive(PACKS / f"{release.name}.zip", tmp_path)
    (tariffs,) = tmp_path.rglob("tariffs")
    pack = tariffs.parent

    assert citygate("proof", "check", pack).status == 0
    assert citygate("tariff", "load", tariffs).status == 0
    assert citygate("import", pack).status == 0
    assert citygate("settle", "--month", "2026-01", "--out", tmp_path / "out").status == 0
    found, expected = (
        [(row["code"], row["amount"]) for row in rows(folder / "statements.csv")]
        for folder in (tmp_path / "out", pack / "expected")
    )
    assert found == expected != []
