# SPDX-License-Identifier: GPL-3.0-or-later
"""A core as one Verilog-2005 module: a handshake, a window and a datapath."""

from __future__ import annotations

import re
import textwrap
from typing import TYPE_CHECKING

from .datapath import Datapath, widened
from .names import check_name
from .windows import DelayLine, padded_bits, window_for

if TYPE_CHECKING:
    from ..hardware import hardware_core, hardware_resampler

PORTS = """\
    input  wire aclk,
    input  wire aresetn,
    input  wire [{top}:0] s_axis_tdata,{tuser}
    input  wire s_axis_tlast,
    input  wire s_axis_tvalid,
    output wire s_axis_tready,
    output wire [{top}:0] m_axis_tdata,
    output wire m_axis_tlast,
    output wire m_axis_tvalid,
    input  wire m_axis_tready
"""

HANDSHAKE = """\
// Handshake. The pipeline moves on unless a refused output waits in `held`, so no
// path leads from m_axis_tready to s_axis_tready.
reg  [{stages}:0] valid;
(* keep *) reg [{stages}:0] last;
wire [{top}:0] computed;
reg  [{top}:0] held;
reg  held_last, advance;
{take}
assign s_axis_tready = {ready} && aresetn;
assign m_axis_tvalid = (!advance || valid[{stages}]) && aresetn;
assign m_axis_tdata = advance ? computed : held;
assign m_axis_tlast = advance ? last[{stages}] : held_last;

always @(posedge aclk) begin
    advance <= m_axis_tready || !m_axis_tvalid;
    if (advance) begin
        valid <= {{valid[{earlier}:0], {enters}}};
        last <= {{last[{earlier}:0], {last}}};{last_after}
        held <= computed;
        held_last <= last[{stages}];
    end
    if (!aresetn) valid <= 0;
end
"""


def indented(text: str) -> str:
    return textwrap.indent(text, "    ")


def datapath_for(window: DelayLine) -> Datapath:
    return Datapath(window.core, window.fraction, window.lanes > 1)


def pipeline_of(subject: hardware_core | hardware_resampler, lanes: int) -> int:
    """Clocks from input to output."""
    window = window_for(subject, lanes)
    return datapath_for(window).pipeline + window.clocks


def header(window: DelayLine, path: Datapath, name: str, i_high: bool) -> str:
    core = window.core
    step, bits, ntaps = padded_bits(core), core.data_bits, len(core.coefficients)
    order, copies = len(core.coefficients[0]) - 1, window.lanes
    kind = (
        f"Farrow filter of {ntaps} taps and order {order}"
        if core.fraction_bits
        else f"windowed sinc of {ntaps} taps"
    )
    low, high = f"[{bits - 1}:0]", f"[{step + bits - 1}:{step}]"
    layout = "I in {}, Q in {}".format(*((high, low) if i_high else (low, high)))
    notes = {
        "Data": (
            f"{bits}-bit two's complement, {layout if core.is_complex else f'in {low}'}."
            " Padding is ignored on the way in, and holds the sign on the way out."
        ),
        "Latency": (
            f"{core.latency} in samples, and {path.pipeline + window.clocks} in clocks of"
            " pipeline."
        ),
        "Error": (
            f"{window.error_db:.1f} dB on a half-scale tone, up to"
            f" {core.bandwidth:.4g} of Nyquist."
        ),
        "Words": (
            f"{core.coefficient_bits}-bit coefficients; rounding: {core.rounding};"
            f" overflow: {core.overflow}."
        ),
        "Cost": (
            f"{copies * core.multipliers} multipliers, {copies * core.adders} adders."
        ),
        "Reset": (
            "Synchronous, active low. It empties the pipeline and forgets all samples."
        ),
        **window.notes(),
    }

    def wrapped(text: str, first: str, later: int) -> list[str]:
        return textwrap.wrap(
            text, 96, initial_indent=first, subsequent_indent=" " * later
        )

    # A comment that began with the name could be taken for a tool's directive.
    lines = wrapped(f"The module {name}: {window.kind()} by a {kind}.", "", 0)
    lines += ["Written by gr-fracdelay, whose filter() is its model, bit for bit.", ""]
    lines += [f"  {line}" for line in window.law()] + [""]
    for title, note in notes.items():
        lines += wrapped(note, f"{title:9}", 9)
    lines += [
        "",
        "The taps, for x0 (the newest sample) on."
        + " Polynomials in the fraction, highest power first." * bool(core.fraction_bits),
        "",
    ]
    lines += [
        f"  x{age:<4}" + "".join(f"{value + 0:15.10f}" for value in row)
        for age, row in enumerate(core.coefficients)
    ]
    lines += [
        "",
        "The same, as it is computed."
        + " Here u = 2 fraction - 1." * bool(core.fraction_bits),
        ("Beside each line is the integer that it holds, counting samples in LSBs."),
        "",
    ]
    for formula in path.meanings.formulas():
        lines += wrapped(formula, "  ", 7)
    return "".join(f"// {line}".rstrip() + "\n" for line in lines)


def one_value(window: DelayLine, path: Datapath) -> str:
    """The Verilog for one channel of one lane, from its window to its output bits."""
    core, step = window.core, padded_bits(window.core)
    place = f"{step}*i" if window.lanes == 1 else f"{step}*({window.channels}*j + i)"
    unused = path.unused.copy()
    if step > core.data_bits:
        unused.append(
            f"s_axis_tdata[{place} + {core.data_bits} +: {step - core.data_bits}]"
        )
    if core.fraction_bits and not path.fraction.updates:
        unused.append(window.fraction)
    lines = [
        f"assign computed[{place} +: {step}] ="
        f" {widened(path.names[-1], core.data_bits, 0, step)};"
    ]
    if unused:
        bits = ", ".join(["1'b0", *unused])
        lines += ["", "// Bits that are dropped on purpose."]
        lines += textwrap.wrap(f"wire unused = &{{{bits}}};", 84, subsequent_indent="  ")
    return window.lane(path.taps) + path.text() + "\n".join(lines) + "\n"


def body(window: DelayLine, path: Datapath, top: int) -> str:
    stages, ntaps = path.pipeline + window.clocks - 1, path.taps[-1] + 1
    value = one_value(window, path)
    if window.lanes > 1:
        value = (
            f"\nfor (j = 0; j < {window.lanes}; j = j + 1) begin :"
            f" lane\n{indented(value)}end\n"
        )
    channel = window.channel(path.taps) + value
    rest = window.control(ntaps) + path.fraction.text() * bool(path.fraction.updates)
    rest += f"""
genvar i{", j" * ("(j = 0" in channel)};
generate for (i = 0; i < {window.channels}; i = i + 1) begin : channel
{indented(channel)}end endgenerate
"""
    handshake = HANDSHAKE.format(
        top=top,
        stages=stages,
        earlier=stages - 1,
        take=f"wire take = s_axis_tvalid && {window.ready};\n" * ("(take" in rest),
        ready=window.ready,
        enters=window.enters,
        last=window.last,
        last_after=f"\n        last[1] <= last[0] || {window.last_after};"
        * bool(window.last_after),
    )
    # Yosys's Xilinx flow takes a sum into a DSP48 as if it were unsigned, and loses the
    # enable of a shift register. It does neither with registers marked (* keep *).
    rest = re.sub(
        r"reg  signed \S+ (\w+);",
        lambda line: line[0]
        if line[1] in path.in_multipliers
        else f"(* keep *) {line[0]}",
        rest,
    )
    return window.declarations() + handshake + rest


def verilog(
    subject: hardware_core | hardware_resampler, name: str, i_high: bool, lanes: int = 1
) -> str:
    """Both channels are treated alike, so i_high changes only the header."""
    check_name(name)
    window = window_for(subject, lanes)
    path = datapath_for(window)
    top = window.lanes * window.channels * padded_bits(window.core) - 1
    tuser = f"\n    input  wire [{window.tuser_bits - 1}:0] s_axis_tuser," * bool(
        window.tuser_bits
    )
    inside = body(window, path, top)
    # The module has no # delays, so it suits any `timescale, and none.
    waived = ["TIMESCALEMOD"] + ["VARHIDDEN"] * (name in re.findall(r"\w+", inside))
    return (
        header(window, path, name, i_high)
        + "\n`default_nettype none\n"
        + "".join(f"/* verilator lint_off {each} */\n" for each in waived)
        + f"\nmodule {name} (\n{PORTS.format(top=top, tuser=tuser)});\n"
        + f"{indented(inside)}endmodule\n\n"
        + "".join(f"/* verilator lint_on {each} */\n" for each in waived)
        + "`default_nettype wire\n"
    )
