# SPDX-License-Identifier: GPL-3.0-or-later
"""Pickles that name their classes as format versions 1 to 3 do."""

import pickle

import numpy as np
import pytest
from gnuradio import fracdelay

LINEAR = fracdelay.interpolator([[-1, 1], [1, 0]])
PLACE = b"cgnuradio.fracdelay.fracdelay_python\n"


def plain(value):
    return pickle.dumps(value, 2)[2:-1]


def called(name, *arguments):
    """The opcodes for name(*arguments), of which bytes are opcodes already."""
    parts = [each if isinstance(each, bytes) else plain(each) for each in arguments]
    return PLACE + name.encode() + b"\n(" + b"".join(parts) + b"tR"


def with_state(name, state):
    return PLACE + name.encode() + b"\n)\x81" + plain(state) + b"b"


def opened(opcodes):
    return pickle.loads(b"\x80\x02" + opcodes + b".")


STORED_LINEAR = called("interpolator", [[-1.0, 1.0], [1.0, 0.0]])


def test_designs_and_enums():
    assert opened(STORED_LINEAR) == LINEAR
    sinc = opened(with_state("sinc_design", ([0.5, 0.5], 0, 0.5)))
    assert sinc == fracdelay.design_sinc(0.5, 2)
    assert opened(with_state("window", 1)) == fracdelay.window.kaiser
    assert opened(with_state("detector", 6)) == fracdelay.detector.msk


def test_bursts_and_paths():
    marks = opened(called("bursts", "n", "a", "b", True, 8e3))
    assert repr(marks) == "bursts('n', 'a', 'b', True, 8000.0)"
    paths = opened(called("multipath", [0.0, 1e-6], [0.0, -3.0], 2.0, "gaussian"))
    assert repr(paths) == "multipath([0.0, 1e-06], [0.0, -3.0], 2.0, 'gaussian')"


def test_an_estimate():
    state = 3.25, 0.5, 2.0, 0.9, True, 1e-3, 1e-5, 480.0, np.nan
    found = opened(with_state("delay_estimate", state))
    names = "delay phase gain coherence valid freq drift centre".split()
    assert found and tuple(getattr(found, name) for name in names) == state[:-1]
    fracdelay.aligner_cc(max_freq=0.01).preset(1, found)


@pytest.mark.parametrize("later", [(), (9, False), (9, True)], ids=["2", "3", "3, cut"])
def test_a_core_and_a_converter(later):
    first = 0.1, 12, -30.0, 2, 3, "floor", "wrap", True
    stored = called("hardware_core", STORED_LINEAR, *first, *later)
    core = fracdelay.hardware_core(LINEAR, *first, *later[:1])
    assert opened(stored).verilog() == core.verilog()
    if not later:
        converter = opened(called("hardware_resampler", stored, 20, 3))
        assert converter.verilog() == fracdelay.hardware_resampler(core, 20, 3).verilog()
