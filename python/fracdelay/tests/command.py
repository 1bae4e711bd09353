# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls the fracdelay command, on files in a scratch folder."""

import json
import subprocess

import numpy as np
import pytest
from programs import COMMAND


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(line, data=b""):
    return subprocess.run(
        [COMMAND, *line.split()], input=data, capture_output=True, timeout=120
    )


def figures(line):
    done = call(line + " --json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def save(name, x):
    np.asarray(x, np.complex64).tofile(name)
