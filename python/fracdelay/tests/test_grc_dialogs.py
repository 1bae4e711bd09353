# SPDX-License-Identifier: GPL-3.0-or-later
"""What a block's dialog shows, and what becomes of a mistake made in it."""

import sys

import pytest
from companion import Refused, flowgraph, generate, top_block
from programs import GRC_BLOCKS, ROOT, execute

BLOCKS = sorted(path.name.split(".")[0][10:] for path in GRC_BLOCKS.glob("fracdelay_*"))
every_block = pytest.mark.parametrize("kind", BLOCKS)
LISTS = {"source": "lists"}
# More overflows the dialog's column. On the canvas, GRC also garbles the value to fit
# the two into 27 characters.
LONGEST_LABEL = 22


def dialog(kind):
    """The block, as dropped into a new flowgraph and wired."""
    fields = {"path": "p"}
    if kind in ("aligner", "delay_estimator"):
        fields["nchannels"] = 2
    return flowgraph([(kind, fields)], samp_rate=32000).get_block("block0")


@pytest.mark.parametrize(
    "kind, fields, condition",
    [
        ("sinc_delay", {"ntaps": 1}, "2 <= ntaps <= 4096"),
        ("sinc_delay", {"unit": "seconds", "samp_rate": 0}, "samp_rate > 0"),
        ("sinc_delay", {"causal": True, "delay": -1}, "delay >= 0"),
        ("sinc_delay", {"bursts": "length", "burst_length_key": ""}, "key != ''"),
        ("farrow_delay", {"min_delay": "-0,5"}, "min_delay <= delay"),
        ("farrow_delay", {"max_delay": 0}, "max_delay >= delay"),
        ("farrow_delay", {"design": "spec", "error_db": 80}, "error_db < 0"),
        ("farrow_delay", {"ramp": -1}, "ramp >= 0"),
        ("farrow_resampler", {"design": "spec", "bandwidth": 2e4}, "bandwidth <= 0.98"),
        ("clock_bridge", {"latency": 40}, "latency <= 10"),
        ("clock_bridge", {"in_rate": 0}, "in_rate \\* 1024"),
        ("aligner", {"nchannels": 2, "max_freq": 100}, "max_freq <= 0.05"),
        ("symbol_sync", {"type": "float", "detector": "msk"}, "'oqpsk'\\)"),
        ("multitap_delay", {"gains": [1]}, "len\\(gains\\) == len\\(delays\\)"),
        ("profile_delay", {}, "path != ''"),
        ("profile_delay", {**LISTS, "start_time": "1,5"}, "start_time.*"),
        ("fading_channel", {"profile": "TDL-A"}, "doppler is not None.*"),
    ],
)
def test_grc_shows_the_one_condition_that_fails(kind, fields, condition, tmp_path):
    with pytest.raises(Refused, match=f'Assertion ".*{condition}"') as refusal:
        generate(flowgraph([(kind, fields)], samp_rate=32000), tmp_path)
    assert str(refusal.value).count("Assertion") == 1


def test_seconds_need_a_rate(tmp_path):
    with pytest.raises(Refused, match='Sample Rate.*\n.*"samp_rate" cannot be eval'):
        generate(flowgraph([("sinc_delay", {"unit": "seconds"})]), tmp_path)


@pytest.mark.parametrize(
    "kind, fields, words",
    [
        ("farrow_delay", {"delay": 1e9}, "delay is 1000000000"),
        (
            "sinc_delay",
            {"delay": 1, "unit": "seconds", "samp_rate": 1e9},
            "delay is 1000000000",
        ),
        (
            "farrow_delay",
            {"design": "matrix", "matrix": [[1], [1, 2]]},
            "matrix row 1 is 2",
        ),
        ("farrow_delay", {"design": "lagrange", "order": 16}, "order is 16"),
        ("farrow_resampler", {"stopband": 0.9}, "stopband is 0.9"),
        ("symbol_sync", {"loop_bw": 1e-5}, "loop_bw is 1e-05"),
        ("profile_delay", {**LISTS, "times": [2, 1]}, "must be later"),
        ("multitap_delay", {"type": "float", "gains": [1, 1j]}, "must be real"),
        ("hardware_delay", {"fraction_bits": "24/2"}, "fraction_bits is 12.0"),
        ("sinc_delay", {"bursts": "marks", "end_key": ""}, "two different names"),
        ("fading_channel", {"samp_rate": 100}, "doppler is 70"),
    ],
)
def test_the_constructor_refuses_the_rest_by_name(kind, fields, words, tmp_path):
    with pytest.raises((TypeError, ValueError), match=words):
        top_block(flowgraph([(kind, fields)], samp_rate=32000), tmp_path)


@every_block
def test_a_typo_fails_at_most_one_short_condition(kind):
    block = dialog(kind)
    for name, field in block.params.items():
        is_numeric = field.dtype in ("int", "real", "raw", "real_vector")
        if field.category != "General" or not is_numeric:
            continue
        good = field.get_value()
        for typed in ("0.4x", "", "'text'", "-1e9", good):
            field.set_value(typed)
            block.rewrite()
            block.validate()
            block.templates.render("make")  # as the dialog does at each change
            ours = [text for text in block.get_error_messages() if "Assertion" in text]
            assert len(ours) <= (typed != good), (name, typed)
            assert all(name in text and len(text) < 120 for text in ours), (name, typed)
        assert field.is_valid()


@every_block
def test_labels_are_short(kind):
    labels = [field.name for field in dialog(kind).params.values()]
    assert [label for label in labels if len(label) > LONGEST_LABEL] == []


@every_block
def test_a_field_that_takes_a_variable_has_no_menu(kind):
    """Qt GRC cannot open a dialog in which a field's value is not on its menu."""
    fields = dialog(kind).params.values()
    assert [field.key for field in fields if field.options and not field.is_enum()] == []


def test_the_manuals_list_of_blocks_is_current(tmp_path):
    written = execute(tmp_path, sys.executable, "-B", ROOT / "docs/reference.py")
    assert written == (ROOT / "docs/blocks.md").read_text(), "run ./run figures"
