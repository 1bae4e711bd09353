# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph that was saved with earlier definitions opens whole, and means the same."""

from pathlib import Path

import pytest
import yaml
from companion import flowgraph, platform, record_constructors, top_block
from gnuradio import fracdelay

SAVED = yaml.safe_load(Path(__file__).with_name("saved_blocks.yml").read_text())
OPTIONS = SAVED.pop("options")
# What each argument that came later must be, for a file that knows nothing of it.
LATER = {
    "nchannels": 1,
    "max_freq": None,
    "matched_filter": None,
    "max_latency": None,
    "bandwidth": 0.8,
    "stopband": 1,
    "ntx": 1,
    "nrx": 1,
    "correlation": "low",
}
# The defaults that were changed on purpose, in Python too; see CHANGELOG.md.
IMPROVED = {
    "aligner": {"max_freq": None},
    "delay_estimator": {"max_freq": None},
    "farrow_resampler": {"bandwidth": 0.91},
    "clock_bridge": {"bandwidth": 0.91},
    "profile_delay": {"start_time": None},
}


@pytest.mark.parametrize("group", SAVED)
def test_a_saved_block_gets_the_same_arguments(group, tmp_path, monkeypatch):
    call_of = record_constructors(monkeypatch)
    # It has no variable samp_rate, which fields that came later must not need.
    graph = flowgraph([(saved["block"], saved["fields"]) for saved in SAVED[group]])
    top = top_block(graph, tmp_path)
    for i, saved in enumerate(SAVED[group]):
        fields = graph.get_block(f"block{i}").params
        assert {name: fields[name].value for name in saved["fields"]} == saved["fields"]

        kind, then = call_of(eval(saved["python"], {"fracdelay": fracdelay}))
        if group == "defaults":
            then.update(IMPROVED.get(saved["block"], {}))
        made, now = call_of(getattr(top, f"block{i}"))
        later = {name: LATER[name] for name in now.keys() - then.keys()}
        if "bursts" in then:  # which have no ==
            assert repr(now.pop("bursts")) == repr(then.pop("bursts"))
        assert (made, now) == (kind, then | later)


def test_no_menu_has_lost_an_option():
    """GRC would silently take the default in its place."""
    for saved in SAVED["eleven_blocks"]:
        for field in platform().blocks[f"fracdelay_{saved['block']}"].parameters_data:
            if field["dtype"] == "enum" and field["id"] in saved["fields"]:
                assert set(OPTIONS[field["id"]]) <= set(field["options"]), field["id"]
