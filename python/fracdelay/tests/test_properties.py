# SPDX-License-Identifier: GPL-3.0-or-later
"""What holds for any input. The examples are the same in every run."""

import json

import numpy as np
import pmt
import pytest
from flowgraphs import post, run, sink, source, tag, to_pmt
from gnuradio import fracdelay, gr
from gnuradio.fracdelay.cli.files import sigmf
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from signals import Tones, peak_db

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=120,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

delays = st.floats(-60, 60)
counts = st.integers(0, 3000)
calls = st.integers(1, 600)
offsets = st.integers(0, 3000)
commands = st.fixed_dictionaries(
    {"delay": delays, "offset": offsets},
    optional={"ramp": st.integers(0, 500), "rate": st.floats(-3, 3)},
)
rate_commands = st.fixed_dictionaries({"out_rate": st.floats(0.5, 2), "offset": offsets})


@st.composite
def steered_blocks(draw):
    """A function that makes a block with commands waiting."""
    name, arguments, port, wishes = draw(
        st.one_of(
            st.tuples(
                st.sampled_from(["farrow_delay", "sinc_delay"]),
                st.tuples(delays),
                st.just("delay"),
                st.lists(commands, max_size=6),
            ),
            st.tuples(
                st.just("farrow_resampler"),
                st.tuples(st.floats(0.3, 20), st.just(1)),
                st.just("rate"),
                st.lists(rate_commands, max_size=4),
            ),
        )
    )

    def make():
        block = getattr(fracdelay, name + "_cc")(*arguments)
        post(block, port, *wishes)
        return block

    return make


@given(steered_blocks(), counts, calls)
def test_any_cut_gives_the_same_output_and_tags(make, count, most):
    x, marks = Tones()(np.arange(count)), range(0, count, 41)
    whole, cut = (run(make(), x, map(tag, marks), size) for size in (None, most))
    assert len(whole.y) == len(cut.y)
    assert count == 0 or peak_db(whole.y - cut.y) < -120
    assert whole.tagged() == cut.tagged()


@given(steered_blocks(), counts, calls)
def test_items_and_tags_are_counted_right(make, count, most):
    block, marks = make(), list(range(0, count, 17))
    out = run(block, np.zeros(count, complex), map(tag, marks), most)
    found = [mark for _, mark in out.tagged()]
    if "resampler" in block.name():
        assert found == marks
    else:  # only samples delayed past the end lose theirs
        assert len(out.y) == count
        assert found == marks[: len(found)]
        assert (
            len(found) == len(marks) or marks[len(found)] > count - 1 - block.max_delay()
        )


@given(delays, st.booleans())
def test_a_delay_and_its_opposite_give_the_input_back(delay, real):
    x = Tones(real=real)(np.arange(600))
    assert (
        peak_db((fracdelay.delay(fracdelay.delay(x, delay), -delay) - x)[100:-100]) < -74
    )


@given(
    st.integers(0, 9999),
    st.sampled_from([np.nan, np.inf]),
    st.sampled_from(["steady", "moving", "fft", "table", "any ratio", "down", "short"]),
)
def test_a_nan_spoils_only_the_outputs_near_it(at, value, job):
    step, reach, function = {
        "steady": (1, 14, lambda x: fracdelay.delay(x, 0.3)),
        "moving": (1, 32, lambda x: fracdelay.delay(x, np.sin(np.arange(len(x)) / 9))),
        "fft": (1, 151, lambda x: fracdelay.sinc_delay(x, 0.3, 300)),
        "table": (147 / 160, 80, lambda x: fracdelay.resample(x, 147, 160)),
        "any ratio": (1 / np.e, 80, lambda x: fracdelay.resample(x, 1, np.e)),
        "down": (3.1, 300, lambda x: fracdelay.resample(x, 3.1, 1)),
        "short": (
            147 / 160,
            40,
            lambda x: fracdelay.resample(x, 147, 160, 0.8, stopband=1.2),
        ),
    }[job]
    x = Tones(count=2)(np.arange(10000))
    clean = function(x)
    x[at] = value
    far = np.abs(np.arange(len(clean)) * step - at) > reach
    assert peak_db((function(x) - clean)[far]) < -115


KEYS = ["delay", "offset", "ramp", "rate", "in_rate", "out_rate", "freeze", "other"]
atoms = st.one_of(
    st.floats().map(pmt.from_double),
    st.integers(-(2**63), 2**63 - 1).map(pmt.from_long),
    st.integers(0, 2**64 - 1).map(pmt.from_uint64),
    st.complex_numbers().map(pmt.from_complex),
    st.booleans().map(pmt.from_bool),
    st.one_of(st.text(), st.sampled_from(KEYS), st.floats().map(str)).map(pmt.intern),
    st.lists(st.floats(width=32), max_size=3).map(
        lambda v: pmt.init_f32vector(len(v), v)
    ),
    st.just(pmt.PMT_NIL),
    st.just(pmt.PMT_EOF),
)
messages = st.recursive(
    atoms,
    lambda inner: st.one_of(
        st.builds(pmt.cons, inner, inner),
        st.lists(inner, max_size=3).map(lambda items: pmt.make_tuple(*items)),
        inner.map(lambda item: pmt.make_vector(2, item)),
        st.dictionaries(st.sampled_from(KEYS), inner).map(to_pmt),
    ),
    max_leaves=6,
)


@given(st.lists(messages, min_size=1, max_size=5))
def test_no_message_or_tag_throws_or_hangs(values):
    keys = ("steer", "rx_time", "rx_rate", "len", "time_est", "clock_est")
    tags = [tag(100 * i, key, value) for i, value in enumerate(values) for key in keys]
    x = Tones(real=True)(np.arange(800))
    for block, port, count in (
        (fracdelay.farrow_delay_ff(1, tag_key="steer"), "delay", (800, 800)),
        (fracdelay.sinc_delay_ff(1, tag_key="steer"), "delay", (800, 800)),
        (fracdelay.farrow_resampler_ff(1, 1, length_key="len"), "rate", (200, 3200)),
        (fracdelay.profile_delay_ff(10, [0, 9], [0, 1]), None, (800, 800)),
        (fracdelay.symbol_sync_ff(4, fracdelay.detector.gardner), None, (190, 210)),
    ):
        post(block, port, *values if port else ())
        y = run(block, x, tags).y
        assert count[0] <= len(y) <= count[1] and np.isfinite(y).all()

    top, aligner, ends = (
        gr.top_block(),
        fracdelay.aligner_ff(2, 8, 64),
        [sink(x), sink(x)],
    )
    post(aligner, "freeze", *values)
    for port, end in enumerate(ends):
        top.connect(source(x), (aligner, port), end)
    top.run()
    assert len(ends[1].data()) == 800


pieces = st.sampled_from(
    [
        *"0123456789.,;\t\n\r \"'#-+e()[]|",
        "\n0 1\n",
        "\n1,2,3\n",
        "time",
        "delay",
        " in ",
        "ms",
        "µs",
        "nan",
        "1e308",
        " (h)",
        "2026-12-21T05:00:00Z",
        "0001-01-01T00:00+99",
        "\0",
    ]
)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("files") / "file"


@settings(max_examples=1500)
@given(
    st.one_of(st.lists(pieces).map(lambda parts: "".join(parts).encode()), st.binary())
)
def test_no_text_crashes_read_profile(scratch, data):
    scratch.write_bytes(data)
    try:
        times, values = fracdelay.read_profile(scratch)
    except ValueError as error:
        assert str(error).startswith(f"{scratch}, line ")
    else:
        assert len(times) == len(values) > 0
        assert np.isfinite([times, values]).all() and (np.diff(times) > 0).all()


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=2)
    | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=3,
)


def fields(required, *optional):
    values = st.one_of(
        st.integers(0, 999),
        st.integers(0, 999),
        st.just("9999-12-31T23:59:59.9999Z"),
        anything,
    )
    return st.fixed_dictionaries(
        required, optional={f"core:{key}": values for key in optional}
    )


segments = st.lists(
    fields(
        {"core:sample_start": st.integers(0, 2**64)},
        "sample_count",
        "global_index",
        "datetime",
        "header_bytes",
    )
    | anything,
    max_size=3,
)
documents = st.fixed_dictionaries(
    {
        "global": fields(
            {"core:datatype": st.just("cf32_le") | anything},
            "sample_rate",
            "num_channels",
            "offset",
            "dataset",
            "trailing_bytes",
        )
    },
    optional={"captures": segments | anything, "annotations": segments},
)


@settings(max_examples=500)
@given(
    st.one_of(
        documents.map(json.dumps),
        anything.map(json.dumps),
        st.text(),
        st.just("[" * 100000),
    )
)
def test_no_text_crashes_the_sigmf_reader(scratch, text):
    scratch.write_text(text)
    try:
        metadata = sigmf.Metadata.read(scratch)
    except ValueError as error:
        assert str(error).startswith(str(scratch))
    else:
        document = metadata.moved(sigmf.Move(lambda index: index * 1.5, 1.5), 900, 1e3)
        sigmf.Metadata(json.loads(json.dumps(document)))
