# SPDX-License-Identifier: GPL-3.0-or-later
"""A Verilog testbench that checks a hardware_core's module against its model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .module import pipeline_of
from .names import check_name
from .windows import Converter, DelayLine, Memory, padded_bits, window_for

if TYPE_CHECKING:
    from ..hardware import hardware_core, hardware_resampler

Integers = NDArray[np.int64]
MOST_SAMPLES = 10_000  # added to wrap a RAM's address; keeps the file under 2 MB

TESTBENCH = """\
// Checks {name} against its model, on full-scale, worst-case and random samples.
// The first run is at full rate. The next two have random stalls on both sides, and end in
// a reset at a random output. The last is stalled too, and has to start afresh.
// It prints PASS, or else FAIL and stops with an error.

module {name}_tb;
    localparam INPUTS = {ninputs}, OUTPUTS = {noutputs}, PIPELINE = {pipeline};

    reg [{input_top}:0] inputs [0:INPUTS];  // tlast, tuser and tdata
    reg [{output_top}:0] outputs [0:OUTPUTS];  // the clock at full rate, tlast and tdata
    initial begin
{vectors}
        inputs[INPUTS] = 0;
        outputs[OUTPUTS] = 0;
    end

    reg aclk = 0, aresetn = 0, s_valid = 0, m_ready = 0, was_refused = 0;
    wire s_ready, s_last, m_valid, m_last, due_last;
    wire [{top}:0] s_data, m_data, due;
    wire [{user_top}:0] s_user;
    wire [31:0] due_clock;
    integer run = 0, clocks = 0, sent = 0, received = 0, wanted = OUTPUTS;

    // Between beats the inputs hold junk, which the core must not take.
    assign {{s_last, s_user, s_data}} = s_valid ? inputs[sent] : ~inputs[sent];
    assign {{due_clock, due_last, due}} = outputs[received];

    {name} core (
        .aclk(aclk), .aresetn(aresetn),
        .s_axis_tdata(s_data),{tuser} .s_axis_tlast(s_last),
        .s_axis_tvalid(s_valid), .s_axis_tready(s_ready),
        .m_axis_tdata(m_data), .m_axis_tlast(m_last),
        .m_axis_tvalid(m_valid), .m_axis_tready(m_ready)
    );

    task fail(input [8*40:1] why);
        begin
            $display("FAIL: %0s, at output %0d of run %0d: got %h, expected %h",
                     why, received, run, m_data, due);
            $fatal(1);
        end
    endtask

    // Spells in which either side is nearly always, or only sometimes, willing.
    function willing(input integer spell, input [3:0] die);
        willing = run == 0 || die < (clocks / spell % 2 != 0 ? 15 : 6);
    endfunction

    always #5 aclk = !aclk;

    // Random bits that are the same in every simulator, as those of $random are not.
    reg [31:0] dice = 1;
    always @(posedge aclk) dice <= dice * 1664525 + 1013904223;

    wire taken = s_valid && s_ready;
    always @(posedge aclk) begin
        clocks <= clocks + 1;
        if (!aresetn) begin
            aresetn <= 1;
            {{s_valid, was_refused, clocks, sent, received}} <= 0;
        end else begin
            if (taken) sent <= sent + 1;
            if (taken || !s_valid) s_valid <= sent + (taken ? 1 : 0) < INPUTS && willing(97, dice[31:28]);
            m_ready <= willing(41, dice[27:24]);
            was_refused <= m_valid && !m_ready;

            if (^{{m_valid, s_ready}} === 1'bx) fail("an unknown handshake");
            if (was_refused && !m_valid) fail("an output was withdrawn");
            if (m_valid && received >= OUTPUTS) fail("an output too many");
            if (m_valid && m_data !== due) fail("wrong data");
            if (m_valid && m_last !== due_last) fail("wrong tlast");
            if (run == 0 && m_valid && clocks != due_clock + PIPELINE + 1) fail("wrong timing");
            if (clocks > 20 * (INPUTS + OUTPUTS + PIPELINE)) fail("the core has stalled");
            if (m_valid && m_ready) received <= received + 1;

            if (received == wanted) begin
                if (run == 3) begin
                    $display("PASS: %0d samples", OUTPUTS * {lanes});
                    $finish;
                end
                run <= run + 1;
                wanted <= run == 2 ? OUTPUTS : 1 + (dice >> 16) % (OUTPUTS < 400 ? OUTPUTS : 400);
                aresetn <= 0;
            end
        end
    end
endmodule
"""  # noqa: E501


def stimulus(core: hardware_core) -> tuple[Integers, Integers]:
    """Samples of shape (N, 2), and a fraction for each."""
    random = np.random.RandomState(1)  # the same in every version of NumPy
    top, steps = 1 << core.data_bits - 1, 1 << core.fraction_bits
    matrix = np.array(core.coefficients)
    samples = [random.randint(-top, top, 300), random.choice([-top, top - 1], 200)]
    samples.append(random.randint(-4, 4, 100))
    fractions = [random.randint(steps, size=600)]
    # Full scale with the signs of a filter's taps drives its sum as far as it can go.
    corners = sorted({0, steps // 4, steps // 2, steps - 1})
    centred = [np.polyder(row, k) for k in range(matrix.shape[1]) for row in matrix]
    branches = np.reshape([np.polyval(row, 0.5) for row in centred], (-1, len(matrix)))
    worst = [(np.polyval(matrix.T, step / steps), step) for step in corners]
    for taps, step in worst + [(branch, 0) for branch in branches[1:]]:
        for sign in (1, -1):
            samples.append(np.where(sign * taps[::-1] < 0, -top, top - 1))
            fractions.append(np.full(len(taps), step))
    i = np.concatenate(samples)
    return np.stack([i, ~i], 1) ^ [0, 1], np.concatenate(fractions)


def with_whole_samples(
    window: Memory, x: Integers, fractions: Integers
) -> tuple[Integers, Integers]:
    """Prepends samples whose delay jumps, from the reset until the RAM has wrapped."""
    core, random = window.core, np.random.RandomState(2)
    most, top = core.max_delay, 1 << core.data_bits - 1
    count = min(2 ** window.sizes(len(core.coefficients))[1], MOST_SAMPLES) + 300
    n = np.arange(count)
    choices = [
        random.randint(1 << window.whole_bits, size=count),
        random.randint(3, size=count),
        np.full(count, most),
        n + random.randint(-len(core.coefficients) - 1, 2, count),  # across the reset
    ]
    wholes = np.choose(random.randint(len(choices), size=count), choices)
    wholes = np.clip(wholes, 0, (1 << window.whole_bits) - 1).astype(np.int64)
    delays = wholes << core.fraction_bits | random.randint(
        1 << core.fraction_bits, size=count
    )
    return np.concatenate([random.randint(-top, top, (count, 2)), x]), np.concatenate(
        [delays, fractions]
    )


def steps_for(converter: hardware_resampler, count: int) -> Integers:
    """Runs of steps that interpolate, that decimate, that are 1, and that vary widely."""
    random, one = np.random.RandomState(3), 1 << converter.step_bits
    widest = converter.max_step
    choices = [
        random.uniform(0.2, 1, count),
        random.uniform(1, 2.5, count),
        np.ones(count),
        np.where(
            random.rand(count) < 0.1, min(widest, 30), random.uniform(0.2, 3, count)
        ),
    ]
    steps = np.choose(np.arange(count) // 40 % len(choices), choices) * one
    steps[-1] = widest * one
    return np.asarray(np.clip(steps.astype(np.int64), 1, widest * one - 1))


def conversion_timing(
    steps: Integers, window: Converter, lasts: list[bool]
) -> list[tuple[int, bool]]:
    """Each output's clock at full rate, and its tlast."""
    outputs: list[tuple[int, bool]] = []
    one, time, clock, is_owed = 1 << window.step_bits, -window.half_lsb, 0, False
    for n, (step, is_last) in enumerate(zip(steps.tolist(), lasts)):
        count = max((n * one - time) // step + 1, 0)
        time += count * step
        outputs += [
            (clock + k, is_owed and k == 0 or is_last and k == count - 1)
            for k in range(count)
        ]
        is_owed = not count and (is_owed or is_last)
        clock += max(count, 1)
    return outputs


def vectors_for(subject: Any, window: DelayLine) -> tuple[Integers, Integers, Integers]:
    """Samples, a tuser for each, and the model's outputs."""
    x, users = stimulus(window.core)
    if isinstance(window, Converter):
        users = steps_for(subject, len(x))
    elif isinstance(window, Memory):
        x, users = with_whole_samples(window, x, users)
    elif window.lanes > 1:
        # One more sample each time round brings the worst cases to every lane.
        x = np.concatenate([x, x[-1:]] * window.lanes)
        x = x[: len(x) // window.lanes * window.lanes]
        users = np.resize(np.append(users, 0), len(x))[:: window.lanes].repeat(
            window.lanes
        )
    return x, users, subject.filter(x, users if window.tuser_bits else None)


def testbench(
    subject: hardware_core | hardware_resampler, name: str, i_high: bool, lanes: int = 1
) -> str:
    check_name(name)
    window = window_for(subject, lanes)
    x, users, y = vectors_for(subject, window)
    lasts = [n % 7 == 3 for n in range(len(x) // lanes)]
    timing = list(enumerate(lasts))
    if isinstance(window, Converter):
        timing = conversion_timing(users, window, lasts)

    step, user_bits = padded_bits(window.core), max(window.tuser_bits, 1)
    columns = ([1, 0] if i_high else [0, 1]) if window.core.is_complex else [0]
    width = step * len(columns) * lanes

    def beat(samples: Integers, n: int) -> str:
        values = samples[n * lanes : (n + 1) * lanes, columns].ravel().tolist()
        word = sum(value % 2**step << step * i for i, value in enumerate(values))
        return f"{width}'h{word:x}"

    vectors = [
        f"inputs[{n}] = {{1'b{last:d}, {user_bits}'h{users[n * lanes]:x}, {beat(x, n)}}};"
        for n, last in enumerate(lasts)
    ] + [
        f"outputs[{n}] = {{32'd{clock}, 1'b{last:d}, {beat(y, n)}}};"
        for n, (clock, last) in enumerate(timing)
    ]
    return TESTBENCH.format(
        name=name,
        ninputs=len(lasts),
        noutputs=len(timing),
        lanes=lanes,
        pipeline=pipeline_of(subject, lanes),
        top=width - 1,
        user_top=user_bits - 1,
        input_top=width + user_bits,
        output_top=width + 32,
        vectors="\n".join(" " * 8 + line for line in vectors),
        tuser=" .s_axis_tuser(s_user)," * bool(window.tuser_bits),
    )
