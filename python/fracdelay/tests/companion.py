# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio Companion without its window, loaded once."""

import functools
import inspect
import runpy
from pathlib import Path
from unittest import mock

import yaml
from gnuradio import fracdelay, gr
from gnuradio.grc.core.platform import Platform
from programs import GRC_BLOCKS

POSITIONAL = {
    "farrow_resampler": ("in_rate", "out_rate", "bandwidth", "error_db"),
    "profile_delay": ("samp_rate", "times", "delays"),
}


class Refused(Exception):
    """GRC will not generate the flowgraph. The text is what it shows the user."""


def quick_load(path):
    return yaml.load(Path(path).read_bytes(), yaml.CSafeLoader)


@functools.cache
def platform():
    settings = {"version": gr.version(), "prefs": gr.prefs()}
    settings["version_parts"] = gr.major_version(), gr.api_version(), gr.minor_version()
    if "install_prefix" in inspect.signature(Platform.Config).parameters:  # not in 3.10.5
        settings["install_prefix"] = gr.prefix()
    made = Platform(**settings)
    made._docstring_extractor = mock.Mock()  # which imports all of GNU Radio
    # GRC's cache is in the user's home, and takes seconds to fill.
    with mock.patch("gnuradio.grc.core.platform.Cache") as cache:
        cache().__enter__().get_or_load = quick_load
        made.build_library([f"{gr.prefix()}/share/gnuradio/grc/blocks", str(GRC_BLOCKS)])
    return made


def opened(data):
    """The flowgraph, from the contents of a .grc file."""
    graph = platform().make_flow_graph()
    lost_a_wire = graph.import_data(data)
    assert not lost_a_wire
    graph.validate()
    return graph


def generate(graph, folder):
    """Does what grcc does."""
    if not graph.is_valid():
        raise Refused("\n".join(graph.get_error_messages()))
    platform().Generator(graph, str(folder)).write()


def flowgraph(subjects, language="python", state="enabled", **variables):
    """Puts each (block, fields) between a source and sinks, as block0, block1..."""

    def block(name, kind, fields, state="enabled"):
        return {
            "name": name,
            "id": kind,
            "parameters": {key: str(value) for key, value in fields.items()},
            "states": {"state": state},
        }

    blocks = [block(name, "variable", {"value": x}) for name, x in variables.items()]
    wires = []
    for i, (kind, fields) in enumerate(subjects):
        stream = {"type": fields.get("type", "complex")}
        nchannels = int(fields.get("nchannels", 1))
        blocks += [
            block(f"block{i}", f"fracdelay_{kind}", fields, state),
            block(f"source{i}", "blocks_null_source", stream),
        ]
        for port in range(1, 2 if kind == "beamformer" else fields.get("ntx", 1)):
            wires.append([f"source{i}", "0", f"block{i}", str(port)])
        for port in map(str, range(1, fields.get("nrx", 1))):
            blocks.append(block(f"sink{i}_{port}", "blocks_null_sink", stream))
            wires.append([f"block{i}", port, f"sink{i}_{port}", "0"])
        for port in map(str, range(nchannels)):
            wires.append([f"source{i}", "0", f"block{i}", port])
            if kind != "delay_estimator":
                blocks.append(block(f"sink{i}_{port}", "blocks_null_sink", stream))
                wires.append([f"block{i}", port, f"sink{i}_{port}", "0"])
        if fields.get("detector") == "oqpsk":  # the period, without the error
            blocks.append(block(f"period{i}", "blocks_null_sink", {"type": "float"}))
            wires.append([f"block{i}", "2", f"period{i}", "0"])
        if fields.get("delay_input") is True:
            wires.append([f"source{i}", "0", f"block{i}", str(nchannels)])
    options = {
        "id": "graph",
        "generate_options": "no_gui",
        "output_language": language,
        "run_options": "run",
    }
    return opened(
        {
            "options": {"parameters": options, "states": {"state": "enabled"}},
            "blocks": blocks,
            "connections": wires,
            "metadata": {"file_format": 1},
        }
    )


def top_block(graph, folder):
    """Generates the flowgraph's Python, and constructs it."""
    generate(graph, folder)
    return runpy.run_path(folder / "graph.py")["graph"]()


def record_constructors(monkeypatch):
    """Gives a function that tells a block's class, and the arguments that it got."""
    calls = {}

    def spy(name):
        real = getattr(fracdelay, name)

        def construct(*args, **kwargs):
            block = real(*args, **kwargs)
            values = [list(value) if hasattr(value, "shape") else value for value in args]
            given = dict(zip(POSITIONAL.get(name[:-3], ()), values), **kwargs)
            if "core" in given:
                given["core"] = given["core"].verilog()
            calls[block.unique_id()] = name, given
            return block

        monkeypatch.setattr(fracdelay, name, construct)

    for name in dir(fracdelay):
        if name.endswith(("_ff", "_cc")):
            spy(name)
    return lambda block: calls[block.unique_id()]
