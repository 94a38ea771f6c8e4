"""Run Citygate from a checkout, in an environment that this script makes for itself.

python3 run.py ARGS...        the `citygate` command
python3 run.py test [ARGS]    the tests; ARGS go to pytest
python3 run.py check          ruff, mypy and import-linter
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PACKAGES = ["api", "balancing", "config", "jobs"]
CHECKS = [["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"]]


def install(extras: str) -> None:
    """Install the pinned dependencies, unless these pins and this version are installed."""
    pins, project = ROOT / "constraints.txt", (ROOT / "pyproject.toml").read_bytes()
    wanted = hashlib.sha256(pins.read_bytes() + project + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / "installed"
    if stamp.exists() and stamp.read_text() in (wanted + extras, wanted + "[dev]"):
        return
    print("Installing dependencies into .venv (first run only)...", file=sys.stderr)
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [str(PROGRAMS / "python"), "-m", "pip", "install", "-q", "--disable-pip-version-check"]
    if subprocess.call([*pip, "-c", pins.name, "-e", f".{extras}"], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The dependencies could not be installed; see pip's message above.")
    # pip compiles what it installs, but leaves an editable project to compile on each start
    # wherever Python is told to write no bytecode.
    subprocess.call([pip[0], "-m", "compileall", "-q", *PACKAGES], cwd=ROOT, stdout=sys.stderr)
    stamp.write_text(wanted + extras)


def become(program: str, arguments: list[str]) -> int:
    command = [str(PROGRAMS / program), *arguments]
    if os.name != "nt":
        os.execv(command[0], command)  # so that signals reach the program itself
    return subprocess.call(command)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Citygate needs Python 3.11 or later.")
    if arguments[:1] not in (["test"], ["check"]):
        install("")
        return become("citygate", arguments)
    install("[dev]")
    os.chdir(ROOT)
    if arguments[0] == "test":
        if os.name != "nt":
            os.nice(15)  # or the tests would starve their servers' tasks, which run at low priority
        workers = min(4, (os.cpu_count() or 1) + 1)  # many tests wait on a server or a browser
        return become("pytest", arguments[1:] or ["-q", "-n", str(workers)])
    return max(subprocess.call([str(PROGRAMS / tool), *rest]) for tool, *rest in CHECKS)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
