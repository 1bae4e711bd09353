# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls the fracdelay command in this process, on files in a scratch folder."""

import json
import os
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from unittest import mock

import numpy as np
import pytest
from gnuradio.fracdelay.cli import main


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@contextmanager
def piped_in(data):
    """Standard input is a real pipe, which cannot seek."""
    reader, writer = os.pipe()

    def feed():
        with suppress(BrokenPipeError), open(writer, "wb") as pipe:
            pipe.write(data)

    threading.Thread(target=feed, daemon=True).start()
    with open(reader) as pipe, mock.patch("sys.stdin", pipe):
        yield


@contextmanager
def logs_into(file):
    """What C libraries print goes with standard error, as the launcher arranges."""
    saved = {number: os.dup(number) for number in (1, 2)}
    try:
        for number in saved:
            os.dup2(file.fileno(), number)
        with redirect_stderr(file):
            yield
    finally:
        for number, old in saved.items():
            os.dup2(old, number)
            os.close(old)


def call(line, data=b""):
    """As subprocess.run() would, with `data` on standard input."""
    time.tzset()  # a test may have set TZ
    with tempfile.TemporaryFile("a+") as out, tempfile.TemporaryFile("a+") as errors:
        with piped_in(data), redirect_stdout(out), logs_into(errors):
            try:
                status = main.run(line.split())
            except SystemExit as stop:
                status = stop.code
        out.seek(0)
        errors.seek(0)
        printed = out.buffer.read(), errors.buffer.read()
    return subprocess.CompletedProcess(line, status, *printed)


def figures(line):
    done = call(line + " --json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def refusal(line, data=b""):
    """The one line with which the command must fail."""
    done = call(line, data)
    assert done.returncode and done.stderr.count(b"\n") == 1, done.stderr
    return done.stderr.decode()


def save(name, x):
    np.asarray(x, np.complex64).tofile(name)
