# SPDX-License-Identifier: GPL-3.0-or-later
"""A Verilog testbench that holds a hardware_core's module to its model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .verilog import check_name, lane_bits

if TYPE_CHECKING:
    from .fracdelay_python import hardware_core

Integers = NDArray[np.int64]

TESTBENCH = """\
// Checks {name} against its model, on full-scale, worst-case and random samples.
// The first run is at full rate. The second has random stalls on both sides, and a reset
// in mid-stream. The third is stalled too, and has to start from a clean delay line.
// It prints PASS, or else FAIL and stops with an error.

module {name}_tb;
    localparam COUNT = {count}, PIPELINE = {pipeline};

    reg [{vector_top}:0] vectors [0:COUNT];  // tlast, tuser, tdata, and the output due
    initial begin
{vectors}
        vectors[COUNT] = 0;
    end

    reg aclk = 0, aresetn = 0, s_valid = 0, m_ready = 0, was_refused = 0;
    wire s_ready, s_last, m_valid, m_last;
    wire [{top}:0] s_data, m_data, spare;
    wire [{fraction_top}:0] s_user;
    integer run = 0, clocks = 0, sent = 0, received = 0, seed = 1;

    // Between beats the inputs hold junk, which the core must not take.
    assign {{s_last, s_user, s_data, spare}} = s_valid ? vectors[sent] : ~vectors[sent];
    wire [{vector_top}:0] due = vectors[received];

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
                     why, received, run, m_data, due[{top}:0]);
            $fatal(1);
        end
    endtask

    // Spells in which either side is nearly always, or only sometimes, willing.
    function willing(input integer spell);
        willing = run == 0 || ($random(seed) & 15) < (clocks / spell % 2 != 0 ? 15 : 6);
    endfunction

    always #5 aclk = !aclk;

    wire taken = s_valid && s_ready;
    always @(posedge aclk) begin
        clocks <= clocks + 1;
        if (!aresetn) begin
            aresetn <= 1;
            {{s_valid, was_refused, clocks, sent, received}} <= 0;
        end else begin
            if (taken) sent <= sent + 1;
            if (taken || !s_valid) s_valid <= sent + (taken ? 1 : 0) < COUNT && willing(97);
            m_ready <= willing(41);
            was_refused <= m_valid && !m_ready;

            if (^{{m_valid, s_ready}} === 1'bx) fail("an unknown handshake");
            if (was_refused && !m_valid) fail("an output was withdrawn");
            if (m_valid && received >= sent) fail("an output too many");
            if (m_valid && m_data !== due[{top}:0]) fail("wrong data");
            if (m_valid && m_last !== due[{vector_top}]) fail("wrong tlast");
            if (run == 0 && m_valid && clocks != received + PIPELINE + 1) fail("wrong timing");
            if (clocks > 20 * (COUNT + PIPELINE)) fail("the core has stalled");
            if (m_valid && m_ready) received <= received + 1;

            if (received == (run == 1 ? COUNT / 2 : COUNT)) begin
                if (run == 2) begin
                    $display("PASS: %0d samples", COUNT);
                    $finish;
                end
                run <= run + 1;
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


def testbench(core: hardware_core, name: str, i_high: bool) -> str:
    check_name(name)
    has_tuser, lane = core.fixed_fraction is None, lane_bits(core)
    x, fractions = stimulus(core)
    y = core.filter(x, fractions if has_tuser else None)
    lanes = ([1, 0] if i_high else [0, 1]) if core.is_complex else [0]
    width, user_bits = lane * len(lanes), max(core.fraction_bits, 1)

    def word(sample: Integers) -> int:
        return sum(int(sample[k]) % 2**lane << lane * i for i, k in enumerate(lanes))

    vectors = (
        f"        vectors[{n}] = {{1'b{int(n % 7 == 3)}, {user_bits}'h{fractions[n]:x},"
        f" {width}'h{word(x[n]):x}, {width}'h{word(y[n]):x}}};"
        for n in range(len(x))
    )
    return TESTBENCH.format(
        name=name,
        count=len(x),
        pipeline=core.pipeline,
        top=width - 1,
        fraction_top=user_bits - 1,
        vector_top=2 * width + user_bits,
        vectors="\n".join(vectors),
        tuser=" .s_axis_tuser(s_user)," if has_tuser else "",
    )
