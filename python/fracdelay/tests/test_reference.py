# SPDX-License-Identifier: GPL-3.0-or-later
"""GRC, Python, C++, the stub and the manual say the same of each block."""

import ast
import re
import sys

import pytest
import yaml
from gnuradio import fracdelay
from programs import GRC_BLOCKS, ROOT, execute

BLOCKS = sorted(path.name.split(".")[0][10:] for path in GRC_BLOCKS.glob("fracdelay_*"))
every_block = pytest.mark.parametrize("block", BLOCKS)
# C++ cannot give an argument the name of its type.
IN_CPP = {"interpolator": "design", "bursts": "marks", "detector": "kind"}


def python_arguments(block):
    """Each one's default as text, or None."""
    call = getattr(fracdelay, block + "_cc").__doc__.partition("\n\n")[0]
    pairs = re.findall(r"[(\s](\w+)(?:=([^,]*?))?(?=,|\)$)", call)
    return {name: default or None for name, default in pairs}


def as_value(text):
    """Numbers, truth values, text and the members of enums, in any of the languages."""
    text = {"true": "True", "false": "False", "{}": "None", "": "''"}.get(text, text)
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return re.split(r"\.|::", text)[-1]


@every_block
def test_grc_has_pythons_names_and_defaults(block):
    definition = yaml.safe_load((GRC_BLOCKS / f"fracdelay_{block}.block.yml").read_text())
    fields = {field["id"]: field.get("default", "") for field in definition["parameters"]}
    for name, default in python_arguments(block).items():
        if name not in ("interpolator", "bursts", "core", "matched_filter"):
            assert name in fields
            # For these, GRC shows an example where Python has None.
            if default and name not in ("delay_spread", "gains"):
                assert as_value(fields[name]) == as_value(default), name


@every_block
def test_cpp_has_pythons_names_and_defaults(block):
    header = (ROOT / "include/gnuradio/fracdelay" / f"{block}.h").read_text()
    listed = re.search(r"static sptr\s+make\((.*?)\);", header, re.S)[1]
    cpp = dict(re.findall(r"(\w+)(?:\s+=\s+([^,]*))?(?:,|$)", listed))
    python = python_arguments(block)
    for name, default in python.items():
        own = name if name in cpp else {**IN_CPP, "window": "shape"}.get(name)
        if name in (
            "interpolator",
            "matched_filter",
            "gains",
        ):  # None stands for an object
            assert own in cpp
        elif (block, name) != (
            "fading_channel",
            "delay_spread",
        ):  # multipath::named() takes it
            assert as_value(cpp[own]) == as_value(default or ""), name


@every_block
def test_help_explains_every_argument_first(block):
    text = getattr(fracdelay, block + "_cc").__doc__
    assert text.startswith(f"{block}_cc(")
    assert all(f"\n{name}: " in text for name in python_arguments(block))


def test_the_manuals_list_of_blocks_is_current(tmp_path):
    written = execute(tmp_path, sys.executable, "-B", ROOT / "docs/reference.py")
    assert written == (ROOT / "docs/blocks.md").read_text(), "run ./run figures"


SPOIL_EACH_FIELD = """
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
try:
    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
except TypeError:  # older releases take no prefix
    platform = Platform(version=gr.version(), prefs=gr.prefs())
platform.build_library()
for key in [key for key in platform.blocks if key.startswith("fracdelay_")]:
    graph = platform.make_flow_graph()
    rate, block = graph.new_block("variable"), graph.new_block(key)
    for each, values in ((rate, {"id": "samp_rate", "value": "32000"}), (block, {"id": "it", "path": "p"})):
        for name in values.keys() & each.params.keys():
            each.params[name].set_value(values[name])
    for name, field in block.params.items():
        if field.category != "General" or field.dtype not in ("int", "real", "raw", "real_vector"):
            continue
        good = field.get_value()
        for bad in (good, "0.4x", "", "'text'", "-1e9"):
            field.set_value(bad)
            graph.rewrite()
            graph.validate()
            ours = [text for text in block.get_error_messages() if "Assertion" in text]
            assert len(ours) <= (bad != good) and all(len(text) < 160 for text in ours), (key, name, bad, ours)
            assert not ours or bad == "-1e9" or field.dtype in ("raw", "real_vector"), (key, name, bad, ours)
        # GRC gives a label and its value 27 characters on the canvas, and garbles the value.
        assert field.hide != "none" or len(field.name) <= 22, (key, field.name)
        field.set_value(good)
print("all tried")
"""  # noqa: E501


def test_a_typo_gets_at_most_one_short_line_of_ours(tmp_path):
    assert "all tried" in execute(tmp_path, sys.executable, "-c", SPOIL_EACH_FIELD)
