"""Runs a command, and kills it outright just before its Nth commit.

python -m tests.support.killed N ARGUMENT...
"""

import itertools
import os
import signal
import sys

import sqlalchemy as sa

from api.cli.main import main

if __name__ == "__main__":
    commits = itertools.count(1)

    @sa.event.listens_for(sa.Engine, "commit")
    def _die(_connection):
        if next(commits) == int(sys.argv[1]):
            os.kill(os.getpid(), signal.SIGKILL)

    main(sys.argv[2:])
