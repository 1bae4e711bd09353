# SPDX-License-Identifier: GPL-3.0-or-later
"""Each GRC field reaches its block, in Python and in C++."""

import ast
import re
import shutil

import pytest
import yaml
from companion import flowgraph, generate, record_constructors, top_block
from flowgraphs import run, wait_until
from gnuradio import fracdelay
from programs import BUILD, GRC_BLOCKS, execute

Design = fracdelay.interpolator
FILTERS = [
    ({"design": "fast"}, Design.for_spec(0.5, -65)),
    ({"design": "precise"}, Design.for_spec(0.9, -120)),
    ({"design": "spec", "bandwidth": 0.6, "error_db": -50}, Design.for_spec(0.6, -50)),
    ({"design": "lagrange", "order": 5}, Design.lagrange(5)),
    (
        {"design": "matrix", "matrix": "[[-0.5, 1], [0.5, 0]]"},
        Design([[-0.5, 1], [0.5, 0]]),
    ),
]
RANGE = {
    "min_delay": 1,
    "max_delay": 77,
    "causal": True,
    "tag_key": "steer",
    "nchannels": 2,
}
COMPARING = {"nchannels": 3, "max_lag": 99, "window": 4000}
SYNC = {
    "sps": 3.5,
    "loop_bw": 0.02,
    "damping": 0.8,
    "max_deviation": 0.03,
    "osps": 5,
    "max_latency": 500,
    "rolloff": 0.5,
    "constellation": [1, 1j, -1],
}
PROFILE = {"samp_rate": 500, "start_time": 2.5}
LISTS = {"times": [0, 9], "delays": [0.1, 0.2]}
BURSTS = [
    (
        {"bursts": "length", "burst_length_key": "n", "tails": True, "burst_rate": 5},
        fracdelay.bursts("n", tails=True, samp_rate=5),
    ),
    (
        {"bursts": "marks", "start_key": "a", "end_key": "b"},
        fracdelay.bursts("", "a", "b"),
    ),
]

# Text that a quote, an escape or GRC's own translation into C++ could turn into code.
AWKWARD = [
    'k)key" + 1 + R"key(',
    "it's 'a' \\n1 ${x} %d é😀\\",
    "None or True, False, gr.sizeof_float",
]


def cases(folder):
    """(block, its GRC fields, the arguments that its constructor must get)."""
    table = folder / 'Bob\'s "new\\table".csv'
    table.write_text("time,delay (ms)\n0,100\n9,200\n")
    same = {"type": "float", "delay": 2.5, "ntaps": 12, **RANGE}
    yield "sinc_delay", {**same, "window": "rectangular"}, {
        **same,
        "window": fracdelay.window.rectangular,
    }
    same = {**COMPARING, "max_freq": 0.02}
    yield "delay_estimator", same, same
    same = {**same, "correct_phase": False, "correct_gain": True, "bandwidth": 0.7}
    yield "aligner", {"frozen": True, "calibration": [(2.5, 1)], **same}, same
    yield "profile_delay", {
        "path": table,
        "carrier_freq": 1e6,
        **PROFILE,
    }, {**PROFILE, **LISTS, "carrier_freq": 1e6, "interpolator": Design.for_spec()}
    for fields, design in FILTERS:
        fields, made = {"type": "float", **fields}, {"interpolator": design}
        same = {**RANGE, "nchannels": 1 if fields["design"] == "fast" else 3}
        yield "farrow_delay", {
            "delay": "knob",
            "ramp": 40,
            "delay_input": True,
            **same,
            **fields,
        }, {"delay": 2.5, **same, **made}
        yield "profile_delay", {"source": "lists", **PROFILE, **LISTS, **fields}, {
            **PROFILE,
            **LISTS,
            "carrier_freq": 0,
            **made,
        }
        yield "symbol_sync", {"detector": "zero_crossing", **SYNC, **fields}, {
            "detector": fracdelay.detector.zero_crossing,
            **SYNC,
            "matched_filter": None,
            **made,
        }
        spec = {"fast": (0.5, -65), "precise": (0.9, -120), "spec": (0.6, -50)}.get(
            fields["design"]
        )
        same = {"in_rate": 3, "out_rate": 4, "length_key": "len", "nchannels": 3}
        yield "farrow_resampler", {**same, "stopband": 1.1, **fields}, {
            **same,
            **(
                dict(zip(("bandwidth", "error_db"), spec), stopband=1.1) if spec else made
            ),
        }
        words = {"data_bits": 12, "coefficient_bits": 9, "fraction_bits": 7}
        words.update(rounding="floor", overflow="wrap")
        same = {"delay": 2.25, "max_delay": 77, "tag_key": "steer"}
        core = fracdelay.hardware_core(design, **words).verilog()
        yield "hardware_delay", {**same, **words, **fields}, {**same, "core": core}
    core = fracdelay.hardware_core(fracdelay.design_sinc(0.25, 6), is_complex=True)
    yield "hardware_delay", {"structure": "sinc", "ntaps": 6, **same}, {
        **same,
        "core": core.verilog(),
    }
    yield "delay_estimator", {"type": "float", **COMPARING}, {
        **COMPARING,
        "max_freq": None,
    }
    yield "aligner", {"type": "float", "nchannels": 2}, {
        "nchannels": 2,
        "max_lag": 1024,
        "window": 8192,
        "max_freq": None,
        "correct_phase": True,
        "correct_gain": False,
        "bandwidth": 0.8,
    }
    for kind in ("sinc_delay", "farrow_delay"):
        fields = {"unit": "seconds", "samp_rate": 4, "delay": "knob - 2", "max_delay": 9}
        yield kind, fields, {"delay": 2, "min_delay": None, "max_delay": 36, ...: ...}
    for fields, design in FILTERS:
        same = {
            "delays": [1, 2.5],
            "gains": [1j, 2],
            "min_delay": 0,
            "max_delay": 9,
            "separate": False,
        }
        for kind in ("multitap_delay", "beamformer"):
            yield kind, {**same, **fields, "ramp": 3}, {**same, "interpolator": design}
        same = {
            "samp_rate": 1e6,
            "profile": "TDL-B",
            "doppler": 3,
            "delay_spread": 1e-6,
            "seed": 4,
        }
        yield "fading_channel", {**same, **fields}, {
            "ntx": 1,
            "nrx": 1,
            "correlation": "low",
            **same,
            "interpolator": design,
        }
    yield "multitap_delay", {"type": "float"}, {...: ...}
    yield "beamformer", {"type": "float", "carrier": 5}, {"gains": None, ...: ...}
    for kind in ("farrow_delay", "multitap_delay", "beamformer"):
        yield kind, {"carrier": 900, "samp_rate": 8}, {"carrier": 112.5, ...: ...}
    for kind in ("aligner", "delay_estimator"):
        fields = {
            "nchannels": 2,
            "max_freq": 100,
            "freq_unit": "hertz",
            "samp_rate": 8000,
        }
        yield kind, fields, {"max_freq": 0.0125, ...: ...}
    for kind, unbracketed in (
        ("multitap_delay", {"delays": "0, 2.4", "gains": "1, 0.5"}),
        ("symbol_sync", {"matched_filter": "taps", "matched_taps": "1, 1, 1, 1"}),
        ("symbol_sync", {"detector": "mueller_muller", "constellation": "1, -1"}),
        ("farrow_delay", {"design": "matrix", "matrix": "[-1, 1], [1, 0]"}),
        (
            "profile_delay",
            {**PROFILE, "source": "lists", "times": "0, 9", "delays": "0, 1"},
        ),
    ):
        yield kind, unbracketed, {...: ...}
    emptied = {"min_delay": "", "max_delay": "", "causal": ""}
    yield "farrow_delay", emptied, {"min_delay": None, "max_delay": None, ...: ...}
    fields = {"samp_rate": 1e6, "profile": "TDLC300-100", "doppler": ""}
    yield "fading_channel", fields, {"profile": "TDLC300-100", "doppler": None, ...: ...}
    same = {"in_rate": 50000, "out_rate": 44100, "latency": 0.1, "nchannels": 2}
    same.update(bandwidth=0.9, error_db=-90, stopband=1.05)
    yield "clock_bridge", {"type": "float", **same}, same
    fields = {"samp_rate": 1e6, "profile": "NTN-TDL-C", "doppler": 5, "ntx": 2, "nrx": 3}
    yield "fading_channel", {**fields, "correlation": "high"}, {
        **fields,
        "delay_spread": 1e-7,
        "correlation": "high",
        ...: ...,
    }
    yield "symbol_sync", {"sps": "None"}, {"sps": None, ...: ...}
    pair = [[1, 0.5j], [-0.5j, 1]], [[1]]
    fields = {"samp_rate": 1e6, "ntx": 2, "correlation": "own"}
    yield "fading_channel", {**fields, "transmit": pair[0], "receive": pair[1]}, {
        "correlation": pair,
        ...: ...,
    }
    own = {
        "delays": [0, 0.5],
        "powers_db": [0, -1],
        "k_factor": 2,
        "spectrum": "gaussian",
        "los_doppler": -0.5,
    }
    yield "fading_channel", {"samp_rate": 99, "profile": "own", "doppler": 1, **own}, {
        "profile": fracdelay.multipath(**own),
        ...: ...,
    }
    for fields, marks in BURSTS:
        yield "multitap_delay", fields, {"bursts": marks}
        yield "beamformer", fields, {"bursts": marks}
        yield "fading_channel", {"samp_rate": 1e6, **fields}, {"bursts": marks}
        yield "sinc_delay", fields, {"bursts": marks}
        yield "farrow_delay", fields, {"bursts": marks}
        yield "symbol_sync", fields, {"bursts": marks}
        yield "farrow_resampler", {"in_rate": 44100, **fields}, {"bursts": marks}
    for key in AWKWARD:
        yield "farrow_delay", {"tag_key": key}, {"tag_key": key, ...: ...}
    for detector, fields, pulse in [
        ("msk", {"matched_filter": "taps", "matched_taps": "[1, 2.5]"}, [1, 2.5]),
        ("oqpsk", {"matched_filter": "rrc"}, True),
        ("feedforward", {}, None),
    ]:
        yield "symbol_sync", {"sps": "knob", "detector": detector, **fields}, {
            "sps": 2.5,
            "detector": getattr(fracdelay.detector, detector),
            "loop_bw": None,
            "damping": 1,
            "max_deviation": 0.01,
            "osps": 1,
            "max_latency": None,
            "rolloff": 0.35,
            "constellation": None,
            "matched_filter": pulse,
            "interpolator": Design.for_spec(),
        }


def all_cases(folder, language="python"):
    return flowgraph([case[:2] for case in cases(folder)], language, knob=2.5)


def test_the_cases_set_every_field(tmp_path):
    subjects = list(cases(tmp_path))
    for path in GRC_BLOCKS.glob("fracdelay_*"):
        definition = yaml.safe_load(path.read_text())
        given = {
            key
            for kind, fields, _ in subjects
            if definition["id"] == f"fracdelay_{kind}"
            for key in fields
        }
        assert given == {field["id"] for field in definition["parameters"]}


def test_every_field_is_read_back(tmp_path, monkeypatch):
    subjects, call_of = list(cases(tmp_path)), record_constructors(monkeypatch)
    top = top_block(all_cases(tmp_path), tmp_path)
    for i, (kind, fields, arguments) in enumerate(subjects):
        arguments.pop("type", None)
        made, given = call_of(getattr(top, f"block{i}"))
        if arguments.pop(..., None) or "bursts" in arguments:  # only some are named
            for name, value in arguments.items():
                assert given[name] == value or repr(given[name]) == repr(value)
            continue
        assert made == kind + ("_ff" if "type" in fields else "_cc")
        assert given == arguments
    assert top.block2.frozen()

    top.set_knob(4.5)
    assert getattr(top, f"block{len(subjects) - 1}").sps() == 4.5
    for i, (_, fields, _) in enumerate(subjects):
        assert "unit" not in fields or getattr(top, f"block{i}").delay() == 10
    run(top.block4, [0.0] * 10)  # a quarter of the glide
    assert top.block4.delay() == pytest.approx(3)


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_generated_cpp_compiles_and_constructs(tmp_path):
    generate(all_cases(tmp_path, "cpp"), tmp_path)
    execute(tmp_path, "cmake", "--install", BUILD, "--prefix", tmp_path / "prefix")
    source = tmp_path / "graph" / "graph.cpp"
    # Null sources never end, so stop once the blocks are built and connected.
    source.write_text(source.read_text().replace("top_block->tb->start();", "return 0;"))
    # GRC asks for every component of GNU Radio, which conda packages one by one.
    project = source.with_name("CMakeLists.txt")
    project.write_text(
        re.sub(r"COMPONENTS[^)]*", "COMPONENTS blocks", project.read_text())
    )
    execute(
        tmp_path,
        "cmake",
        "-S",
        "graph",
        "-B",
        "built",
        f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix",
    )
    execute(tmp_path, "cmake", "--build", "built")
    execute(tmp_path, tmp_path / "built" / "graph")


def test_the_period_alone_can_be_wired(tmp_path):
    top = top_block(flowgraph([("symbol_sync", {"detector": "oqpsk"})]), tmp_path)
    top.start()
    wait_until(lambda: top.period0.nitems_read(0) > 0)
    top.stop()
    top.wait()


def test_a_bypassed_block_drops_out(tmp_path):
    graph = flowgraph([("sinc_delay", {}), ("farrow_delay", {})], state="bypassed")
    assert not hasattr(top_block(graph, tmp_path), "block1")
    assert "source0, 0), (self.sink0_0" in (tmp_path / "graph.py").read_text()


def test_seconds_and_hertz_go_by_samp_rate(tmp_path, monkeypatch):
    call_of = record_constructors(monkeypatch)
    seconds = {"unit": "seconds", "delay": 0.25}
    hertz = {"freq_unit": "hertz", "max_freq": 2, "nchannels": 2}
    subjects = [("sinc_delay", seconds), ("farrow_delay", seconds)]
    subjects += [("aligner", hertz), ("delay_estimator", hertz)]
    top = top_block(flowgraph(subjects, samp_rate=100), tmp_path)
    assert top.block0.delay() == top.block1.delay() == 25
    assert call_of(top.block2)[1]["max_freq"] == 0.02
    assert call_of(top.block3)[1]["max_freq"] == 0.02
    top.set_samp_rate(200)
    assert top.block0.delay() == top.block1.delay() == 50


def test_the_other_live_fields_follow_a_variable(tmp_path):
    subjects = [
        ("aligner", {"nchannels": 2, "frozen": "knob > 1"}),
        ("fading_channel", {"samp_rate": 1e6, "doppler": "knob"}),
        ("symbol_sync", {"loop_bw": "knob / 100", "damping": "knob"}),
        ("farrow_resampler", {"in_rate": "100 * knob", "out_rate": "300 * knob"}),
        ("multitap_delay", {"delays": "knob, 5", "gains": "1, knob"}),
        ("hardware_delay", {"delay": "knob"}),
    ]
    top = top_block(flowgraph(subjects, knob=1), tmp_path)
    assert not top.block0.frozen()
    top.set_knob(2)
    assert top.block0.frozen()
    assert top.block1.doppler() == 2
    assert (top.block2.loop_bw(), top.block2.damping()) == (0.02, 2)
    assert (top.block3.in_rate(), top.block3.out_rate()) == (200, 600)
    assert (list(top.block4.delays()), list(top.block4.gains())) == ([2, 5], [1, 2])
    assert top.block5.delay() == 2


def text_fields(key):
    """Every field that names a tag, as (block, fields)."""
    for kind in ("sinc_delay", "farrow_delay", "hardware_delay"):
        yield kind, {"tag_key": key}
    yield "farrow_resampler", {"length_key": key}
    for path in GRC_BLOCKS.glob("fracdelay_*"):
        if "id: bursts" in path.read_text():
            kind = path.name.removeprefix("fracdelay_").removesuffix(".block.yml")
            yield kind, {"bursts": "length", "burst_length_key": key}
            yield kind, {"bursts": "marks", "start_key": key}
            yield kind, {"bursts": "marks", "end_key": key}


@pytest.mark.parametrize("key", AWKWARD)
def test_a_tag_name_stays_text(key, tmp_path, monkeypatch):
    subjects, call_of = list(text_fields(key)), record_constructors(monkeypatch)
    top = top_block(flowgraph(subjects, samp_rate=48000), tmp_path)
    for i, (_, fields) in enumerate(subjects):
        _, given = call_of(getattr(top, f"block{i}"))
        (name,) = fields.keys() - {"bursts"}
        if "bursts" in fields:
            assert getattr(given["bursts"], name.removeprefix("burst_")) == key
        else:
            assert given[name] == key

    generate(flowgraph(subjects, "cpp", samp_rate=48000), tmp_path)
    source = (tmp_path / "graph" / "graph.cpp").read_text(encoding="utf-8")
    # The bytes of Python have the escapes of C++.
    literals = re.findall(r'"(?:[^"\\]|\\.)*"', source)
    texts = [ast.literal_eval("b" + literal).decode() for literal in literals]
    assert texts.count(key) == len(subjects)
    assert not re.search("None|True|False", source)
