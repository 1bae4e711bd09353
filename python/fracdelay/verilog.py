# SPDX-License-Identifier: GPL-3.0-or-later
"""A hardware_core's nodes as one Verilog-2005 module."""

from __future__ import annotations

import re
import textwrap
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .fracdelay_python import hardware_core, hardware_node

# SystemVerilog's count too, as most tools read a .v file as that.
KEYWORDS = """accept_on alias always always_comb always_ff always_latch and assert assign
assume automatic before begin bind bins binsof bit break buf bufif0 bufif1 byte case
casex casez cell chandle checker class clocking cmos config const constraint context
continue cover covergroup coverpoint cross deassign default defparam design disable dist
do edge else end endcase endchecker endclass endclocking endconfig endfunction
endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram
endproperty endsequence endspecify endtable endtask enum event eventually expect export
extends extern final first_match for force foreach forever fork forkjoin function
generate genvar global highz0 highz1 if iff ifnone ignore_bins illegal_bins implements
implies import incdir include initial inout input inside instance int integer
interconnect interface intersect join join_any join_none large let liblist library local
localparam logic longint macromodule matches medium modport module nand negedge nettype
new nexttime nmos nor noshowcancelled not notif0 notif1 null or output package packed
parameter pmos posedge primitive priority program property protected pull0 pull1 pulldown
pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence rcmos
real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0
rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint
shortreal showcancelled signed small soft solve specify specparam static string strong
strong0 strong1 struct super supply0 supply1 sync_accept_on sync_reject_on table tagged
task this throughout time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1
triand trior trireg type typedef union unique unique0 unsigned until until_with untyped
use uwire var vectored virtual void wait wait_order wand weak weak0 weak1 while wildcard
wire with within wor xnor xor""".split()

TITLES = {
    "chain": "Sum-product chain: times u, plus the next branch, from the highest power.",
    "gain": "The repeating factor that was taken out of every coefficient.",
    "result": "Rounding, and overflow.",
}

MODULE = """\
{header}
`default_nettype none

module {name} (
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
);
    // Handshake. The pipeline moves on unless a refused output waits in `held`, so no
    // path leads from m_axis_tready to s_axis_tready.
    reg  [{stages}:0] valid, last;
    wire [{top}:0] computed;
    reg  [{top}:0] held;
    reg  held_last, advance;
    wire take = s_axis_tvalid && advance;

    assign s_axis_tready = advance && aresetn;
    assign m_axis_tvalid = (!advance || valid[{stages}]) && aresetn;
    assign m_axis_tdata = advance ? computed : held;
    assign m_axis_tlast = advance ? last[{stages}] : held_last;

    always @(posedge aclk) begin
        advance <= m_axis_tready || !m_axis_tvalid;
        if (advance) begin
            valid <= {{valid[{earlier}:0], s_axis_tvalid}};
            last <= {{last[{earlier}:0], s_axis_tlast}};
            held <= computed;
            held_last <= last[{stages}];
        end
        if (!aresetn) valid <= 0;
    end
{fraction}
    genvar i;
    generate for (i = 0; i < {channels}; i = i + 1) begin : channel
{channel}
    end endgenerate
endmodule

`default_nettype wire
"""


def lane_bits(core: hardware_core) -> int:
    """A channel's part of tdata, which is whole bytes."""
    return -(-core.data_bits // 8) * 8


def check_name(name: str) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_]\w{0,199}", name, re.A):
        raise ValueError(
            f"name is {name!r}, but must be a Verilog identifier: up to 200 letters,"
            " digits and underscores, with no digit first"
        )
    if name in KEYWORDS:
        raise ValueError(f"name is {name!r}, but must be an identifier, not a keyword")


def widened(name: str, bits: int, shift: int, width: int) -> str:
    """A signed value moved left and brought to a width, with nothing left implicit."""
    if shift >= width:
        return f"{width}'d0"
    extra = width - bits - shift
    parts = [name if extra >= 0 else f"{name}[{width - shift - 1}:0]"]
    if extra > 0:
        sign = f"{name}[{bits - 1}]"
        parts.insert(0, sign if extra == 1 else f"{{{extra}{{{sign}}}}}")
    if shift:
        parts.append(f"{shift}'b0")
    return parts[0] if len(parts) == 1 else "{" + ", ".join(parts) + "}"


class Section:
    """Declarations, and what the registers among them take when the pipeline moves."""

    def __init__(self, title: str) -> None:
        self.lines = ["", f"// {title}"]
        self.updates: list[str] = []

    def register(self, name: str, bits: int, value: str) -> None:
        self.lines.append(f"reg  signed [{bits - 1}:0] {name};")
        self.updates.append(f"    {name} <= {value};")

    def text(self, depth: int) -> str:
        process = ["always @(posedge aclk) if (advance) begin", *self.updates, "end"]
        lines = self.lines + (process if self.updates else [])
        return textwrap.indent("\n".join(lines) + "\n", "    " * depth)


class Datapath:
    """Writes the nodes, with registers that bring operands to the same stage."""

    def __init__(self, core: hardware_core) -> None:
        self.nodes = core.nodes
        self.names: list[str] = []
        self.waits = [0] * len(self.nodes)
        self.unused: list[str] = []
        self.fraction = Section("u = 2 fraction - 1, which travels with its sample.")
        self.sections: dict[str, Section] = {}
        counts: dict[str, int] = {}
        for node in self.nodes:
            if node.op in ("tap", "fraction"):
                self.names.append(f"x{node.constant}" if node.op == "tap" else "u")
            else:
                counts[node.part] = counts.get(node.part, 0) + 1
                self.names.append(f"{node.part}_{counts[node.part]}")
            self.write(node, self.names[-1])

    def section(self, part: str) -> Section:
        if part not in self.sections:
            title = f"Filter bank: the FIR filter that goes with u^{part[6:]}."
            self.sections[part] = Section(TITLES.get(part, title))
        return self.sections[part]

    def operand(self, index: int, user: hardware_node) -> str:
        node, name = self.nodes[index], self.names[index]

        def delayed(clocks: int) -> str:
            return f"{name}_d{clocks}" if clocks else name

        wait = user.stage - node.stage - (user.op != "drop")
        section = self.fraction if node.op == "fraction" else self.section(user.part)
        for clocks in range(self.waits[index], wait):
            section.register(delayed(clocks + 1), node.bits, delayed(clocks))
        self.waits[index] = max(self.waits[index], wait)
        return delayed(wait)

    def write(self, node: hardware_node, name: str) -> None:
        if node.op == "fraction":
            flip = f"{node.bits}'h{1 << node.bits - 1:x}"
            self.fraction.register(name, node.bits, f"s_axis_tuser ^ {flip}")
        elif node.op == "drop":
            a, top = self.operand(node.a, node), self.nodes[node.a].bits - 1
            low = min(node.constant, top)
            self.section(node.part).lines.append(
                f"wire signed [{node.bits - 1}:0] {name} = {a}[{top}:{low}];"
            )
            self.unused += [f"{a}[{low - 1}:0]"] if low else []
        elif node.op != "tap":
            self.section(node.part).register(name, node.bits, self.value(node))

    def value(self, node: hardware_node) -> str:
        a, a_bits, bits = self.operand(node.a, node), self.nodes[node.a].bits, node.bits
        if node.op == "scale":
            return f"{a} * {node.constant.bit_length() + 1}'sd{node.constant}"
        if node.op == "multiply":
            return f"{a} * {self.operand(node.b, node)}"
        wide = widened(a, a_bits, node.a_shift, bits)
        if node.op in ("add", "subtract"):
            b = self.operand(node.b, node)
            other = widened(b, self.nodes[node.b].bits, node.b_shift, bits)
            return f"{wide} {'+' if node.op == 'add' else '-'} {other}"
        if node.op == "negate":
            return f"-{wide}"
        if node.op in ("bias", "bias_even"):
            half = 1 << node.constant - 1
            if node.op == "bias":
                return f"{wide} + {bits}'d{half}"
            kept = f"{a}[{min(node.constant, a_bits - 1)}]"
            return f"{wide} + ({kept} ? {bits}'d{half} : {bits}'d{half - 1})"
        if a_bits + node.a_shift <= bits:
            return wide
        if node.op == "wrap":
            self.unused.append(f"{a}[{a_bits - 1}:{max(bits - node.a_shift, 0)}]")
            return wide
        excess = f"{a}[{a_bits - 1}:{max(bits - node.a_shift - 1, 0)}]"
        fits = f"&{excess} || ~|{excess}" if node.a_shift < bits else f"~|{excess}"
        sign = f"{a}[{a_bits - 1}]"
        return f"({fits}) ? {wide} : {{{sign}, {{{bits - 1}{{~{sign}}}}}}}"


def delay_line(core: hardware_core, length: int) -> str:
    sources = [f"s_axis_tdata[{lane_bits(core)}*i +: {core.data_bits}]"]
    sources += [f"x{age}" for age in range(length - 1)]
    lines = [
        "// Delay line, newest first. It moves only when a sample is taken.",
        *(f"reg  signed [{core.data_bits - 1}:0] x{age};" for age in range(length)),
        "always @(posedge aclk) if (take || !aresetn) begin",
        *(f"    x{age} <= aresetn ? {new} : 0;" for age, new in enumerate(sources)),
        "end",
    ]
    return textwrap.indent("\n".join(lines) + "\n", " " * 8)


def header(core: hardware_core, name: str, i_high: bool) -> str:
    lane, bits, ntaps = lane_bits(core), core.data_bits, len(core.coefficients)
    if core.fixed_fraction is None:
        kind = f"Farrow filter of {ntaps} taps and order {len(core.coefficients[0]) - 1}"
        fraction = f"s_axis_tuser[n] / 2^{core.fraction_bits}"
    else:
        kind, fraction = f"windowed sinc of {ntaps} taps", f"{core.fixed_fraction:.9g}"
    low, high = f"[{bits - 1}:0]", f"[{lane + bits - 1}:{lane}]"
    layout = "I in {}, Q in {}".format(*((high, low) if i_high else (low, high)))
    return f"""\
// {name}: a fractional delay by a {kind}.
// Written by gr-fracdelay; hardware_core.filter() is its model, bit for bit.
//
//   y[n] = x(n - {core.latency} - {fraction})
//
// Data     {bits}-bit two's complement, {layout if core.is_complex else f"in {low}"}.
//          Padding is ignored on the way in, and holds the sign on the way out.
// Latency  {core.latency} in samples, and {core.pipeline} in clocks of pipeline. It takes a sample a clock.
// Error    {core.error_db:.1f} dB on a half-scale tone, up to {core.bandwidth:.4g} of Nyquist.
// Words    {core.coefficient_bits}-bit coefficients; rounding: {core.rounding}; overflow: {core.overflow}.
// Cost     {core.multipliers} multipliers, {core.adders} adders.
// Reset    Synchronous, active low. It empties the pipeline and the delay line.
// tlast    Travels with its sample, and does nothing else.
"""  # noqa: E501


def verilog(core: hardware_core, name: str, i_high: bool) -> str:
    """Both channels are treated alike, so i_high changes only the header."""
    check_name(name)
    path, lane, channels = Datapath(core), lane_bits(core), 1 + core.is_complex
    if lane > core.data_bits:
        padding = f"{lane}*i + {core.data_bits} +: {lane - core.data_bits}"
        path.unused.append(f"s_axis_tdata[{padding}]")
    has_tuser = core.fixed_fraction is None
    if has_tuser and not path.fraction.updates:
        path.unused.append("s_axis_tuser")
    result = widened(path.names[-1], core.data_bits, 0, lane)
    ending = [f"assign computed[{lane}*i +: {lane}] = {result};"]
    if path.unused:
        bits = ", ".join(["1'b0", *path.unused])
        ending += ["", "// Bits that are dropped on purpose."]
        ending += textwrap.wrap(f"wire unused = &{{{bits}}};", 84, subsequent_indent="  ")
    length = 1 + max(node.constant for node in path.nodes if node.op == "tap")
    tuser = f"\n    input  wire [{core.fraction_bits - 1}:0] s_axis_tuser,"
    return MODULE.format(
        header=header(core, name, i_high),
        name=name,
        top=channels * lane - 1,
        tuser=tuser if has_tuser else "",
        stages=core.pipeline - 1,
        earlier=core.pipeline - 2,
        fraction=path.fraction.text(1) if path.fraction.updates else "",
        channels=channels,
        channel=delay_line(core, length)
        + "".join(section.text(2) for section in path.sections.values())
        + textwrap.indent("\n".join(ending), " " * 8),
    )
