# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example, and every code sample in the manual, runs."""

import re
import socket
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import yaml
from companion import generate, opened
from programs import GRC_BLOCKS, ROOT, environment, execute
from signals import noise, peak_db

EXAMPLES = ROOT / "examples"
RUN_WINDOW = """
import sys, importlib
from PyQt5 import Qt
application = Qt.QApplication(["example", "-platform", "offscreen"])
top = getattr(importlib.import_module(sys.argv[1]), sys.argv[1])()
top.start()
top.show()
Qt.QTimer.singleShot(1500, application.quit)
application.exec_()
for block in vars(top).values():
    if "fracdelay" in type(block).__module__:
        print("items read:", block.nitems_read(0))
top.stop()
top.wait()
"""


def compile_example(path, folder):
    generate(opened(yaml.safe_load(path.read_text())), folder)


@pytest.mark.parametrize(
    "path", sorted(EXAMPLES.glob("*.grc")), ids=lambda path: path.stem
)
def test_a_flowgraph_compiles_and_runs(path, tmp_path):
    compile_example(path, tmp_path)
    printed = execute(tmp_path, sys.executable, "-c", RUN_WINDOW, path.stem)
    assert not re.search("Traceback|:error:|:warning:", printed), printed
    if "zeromq" not in path.stem:  # each half waits for the other
        assert min(map(int, re.findall(r"items read: (\d+)", printed))) > 0


def test_every_block_is_in_an_example():
    used = {
        block["id"]
        for path in EXAMPLES.glob("*.grc")
        for block in yaml.safe_load(path.read_text())["blocks"]
    }
    assert {path.name.split(".")[0] for path in GRC_BLOCKS.glob("*.yml")} <= used


def test_the_edit_box_drives_the_delay(tmp_path):
    compile_example(EXAMPLES / "delay_by_message.grc", tmp_path)
    typing = """
from PyQt5.QtTest import QTest
(box,) = [each for each in top.findChildren(Qt.QLineEdit) if each.text() == "2.5"]
box.selectAll()
QTest.keyClicks(box, "-3.75")
QTest.keyClick(box, Qt.Qt.Key_Return)
QTest.qWait(1500)
print("delay:", top.farrow.delay())
top.stop()"""
    script = RUN_WINDOW.replace("\ntop.stop()", typing)
    assert "delay: -3.75" in execute(
        tmp_path, sys.executable, "-c", script, "delay_by_message"
    )


@pytest.mark.parametrize(
    "name, words",
    [("scheduled_glide", "item 175: delay 3.50"), ("measure_and_undo", "delay 37.280")],
)
def test_a_script(name, words, tmp_path):
    assert words in execute(tmp_path, sys.executable, EXAMPLES / f"{name}.py")


def test_two_processes_equal_one(tmp_path):
    script = [sys.executable, EXAMPLES / "two_processes.py"]
    with socket.socket() as a, socket.socket() as b, socket.socket() as c:
        for name, free in (("samples", a), ("commands", b), ("answers", c)):
            free.bind(("127.0.0.1", 0))
            script.append(f"--{name}=tcp://127.0.0.1:{free.getsockname()[1]}")
    whole_tags = execute(tmp_path, *script[:2], "single", "whole.cf32")
    sender = subprocess.Popen([*script, "send"], env=environment(tmp_path))
    try:
        split_tags = execute(tmp_path, *script, "receive", "split.cf32")
        assert sender.wait(30) == 0
    finally:
        sender.kill()

    whole, split = (
        np.fromfile(tmp_path / name, np.complex64)
        for name in ("whole.cf32", "split.cf32")
    )
    assert peak_db(split - whole) < -120
    assert (
        peak_db(split[70000:-100] - np.exp(0.3j * (np.arange(70000, 99900) - 7.25))) < -80
    )
    assert (
        "tag steer = -3.5 at item 20000" in whole_tags
        and "tag steer = -3.5 at item 20000" in split_tags
    )


@pytest.mark.parametrize(
    "page",
    [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))],
    ids=lambda page: page.stem,
)
def test_the_manual(page, tmp_path):
    text = page.read_text()
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target

    x = noise(40000, bandwidth=0.5) / 8
    soundfile.write(tmp_path / "in.wav", x.real, 48000)
    x.astype(np.complex64).tofile(tmp_path / "a.cf32")
    np.roll(x, 5).astype(np.complex64).tofile(tmp_path / "b.cf32")
    (tmp_path / "pass.csv").write_text("time (s),delay (ms)\n0,3.0\n10,2.9\n")
    python = "".join(re.findall(r"```python\n(.*?)```", text, re.S))
    commands = [
        line
        for sample in re.findall(r"```sh\n(.*?)```", text, re.S)
        for line in sample.splitlines()
        if re.search(r"(^|\| )(fracdelay|iverilog|vvp) ", line)
    ]
    execute(tmp_path, sys.executable, "-c", python)
    execute(tmp_path, "bash", "-e", "-o", "pipefail", "-c", "\n".join(commands))
