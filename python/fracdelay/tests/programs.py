# SPDX-License-Identifier: GPL-3.0-or-later
"""The checkout, and the programs built from it."""

import os
import subprocess
import tempfile
from pathlib import Path

from gnuradio import fracdelay

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(fracdelay.__file__).parents[3]
COMMAND = BUILD / "apps" / "fracdelay"
GRC_BLOCKS = ROOT / "grc"
# One for each test process, since GRC takes seconds to fill its cache of blocks.
HOME = tempfile.TemporaryDirectory()


def environment(folder):
    """Keeps GRC's caches and Qt's settings out of the user's home."""
    return {
        **os.environ,
        "HOME": HOME.name,
        "XDG_RUNTIME_DIR": str(folder),
        "GRC_BLOCKS_PATH": str(GRC_BLOCKS),
        "PATH": f"{COMMAND.parent}:{os.environ['PATH']}",
    }


def execute(folder, *arguments, **options):
    """Runs a program that must succeed, and returns all that it printed."""
    done = subprocess.run(
        [*map(str, arguments)],
        cwd=folder,
        env=environment(folder),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=240,
        **options,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout
