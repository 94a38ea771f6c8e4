"""The Docker files, held to the product without a Docker engine."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import yaml

from api.start_up import NAMES
from tests.support.environment import sealed_environment
from tests.support.serving import serving

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "docker" / "Dockerfile").read_text()
SERVICES = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text())["services"]
APPS = [service for service in SERVICES.values() if "build" in service]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def instruction(name):
    return re.findall(rf"^{name} (.*)", DOCKERFILE, re.MULTILINE)


def test_the_build_is_given_all_that_the_wheel_needs_and_nothing_else():
    needed = {"pyproject.toml", "constraints.txt", PROJECT["project"]["readme"]}
    needed |= {*PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]}
    copies = [line.split() for line in instruction("COPY") if "--from" not in line]
    let_in = (ROOT / "docker" / "Dockerfile.dockerignore").read_text()
    assert {source for *sources, _ in copies for source in sources} == needed
    assert set(re.findall(r"^!(.*)", let_in, re.MULTILINE)) == needed


def test_it_runs_as_no_root_with_no_default_password_and_only_on_loopback():
    assert int(instruction("USER")[-1]) > 0
    passwords = [v for s in SERVICES.values() for k, v in s["environment"].items() if "PASS" in k]
    assert len(passwords) == 3 and all(p.startswith("${POSTGRES_PASSWORD:?") for p in passwords)
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert len(set(ports)) == len(APPS) == 2
    assert all(re.fullmatch(rf"127\.0\.0\.1:\d+:{instruction('EXPOSE')[0]}", p) for p in ports)


def test_compose_names_only_settings_that_exist():
    named = {key for app in APPS for key in app["environment"] if key.startswith("CITYGATE_")}
    assert named and named <= {f"CITYGATE_{name}" for name in NAMES}


def test_both_servers_keep_one_key_file_on_a_volume_apart_from_the_books():
    key_file = Path(re.search(r"CITYGATE_KEY_FILE=(\S+)", DOCKERFILE)[1])
    assert [app["volumes"] for app in APPS] == [[f"key:{key_file.parent}"]] * 2
    assert not any(volume.startswith("key:") for volume in SERVICES["db"]["volumes"])


def test_the_command_serves_and_the_health_check_follows_readiness(sqlite_database):
    """On loopback and a free port; all else is as the image has it."""
    (port,), (entry,), (command,) = map(instruction, ("EXPOSE", "ENTRYPOINT", "CMD"))
    assert json.loads(entry) == list(PROJECT["project"]["scripts"])
    arguments = json.loads(command.replace("0.0.0.0", "127.0.0.1").replace(port, "0"))
    with serving(sealed_environment(sqlite_database.url), arguments) as server:
        (check,) = instruction("    CMD")
        _, *check = json.loads(check.replace(port, server.address.rpartition(":")[2]))
        assert subprocess.run([sys.executable, *check]).returncode == 0
        with sqlite_database.write() as session:
            session.connection().exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        assert subprocess.run([sys.executable, *check]).returncode == 1
        assert server.stop() == 0
