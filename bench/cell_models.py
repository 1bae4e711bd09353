# SPDX-License-Identifier: GPL-3.0-or-later
"""Verilog models of the FPGA cells that Yosys uses but cannot simulate.

Each has only the mode in which Yosys uses it for our cores, and fails in any other.
"""

from __future__ import annotations

import re


def _pins(name: str, count: int) -> str:
    return ", ".join(f"{name}{bit}" for bit in reversed(range(count)))


def _ignored(*names: str) -> str:
    return ", ".join(f"{name} = 0" for name in names)


def _numbered(name: str, count: int) -> list[str]:
    return [f"{name}_{index:02X}" for index in range(count)]


# Yosys uses the ECP5's multiplier with no registers.
_MULTIPLIER = f"""
module MULT18X18D_model (
    input {_pins("A", 18)}, {_pins("B", 18)}, {_pins("C", 18)},
    input SIGNEDA, SIGNEDB, SOURCEA, SOURCEB,
    output {_pins("P", 36)}
);
    wire signed [18:0] a = {{SIGNEDA && A17, {_pins("A", 18)}}};
    wire signed [18:0] b = {{SIGNEDB && B17, {_pins("B", 18)}}};
    assign {{{_pins("P", 36)}}} = a * b;
endmodule
"""

# In both families, a wider word leaves more of the address's low bits unused. The cores
# promise not to use a word that is read as it is written, so such a read gives junk.
_RAM = """
module block_ram #(parameter WIDTH = 1, ADDRESS_BITS = 14) (
    input clock, is_modelled, writes, reads,
    input [ADDRESS_BITS - 1:0] write_at, read_at,
    input [35:0] written,
    output reg [35:0] read
);
    localparam UNUSED = $clog2(WIDTH + 1) - 1;
    reg [WIDTH - 1:0] words [0:(1 << (ADDRESS_BITS - UNUSED)) - 1];
    wire collides = writes && write_at >> UNUSED == read_at >> UNUSED;
    always @(posedge clock) begin
        if (!is_modelled) $fatal(1, "a block RAM is in a mode that has no model");
        if (writes) words[write_at >> UNUSED] <= written;
        if (reads) read <= collides ? $random : words[read_at >> UNUSED];
    end
endmodule
"""

_ECP5_RAM = f"""
module DP16KD_model #(
    parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, REGMODE_B = "NOREG",
    {_ignored("ASYNC_RESET_RELEASE", "GSR", "RESETMODE", "REGMODE_A")},
    {_ignored("CLKAMUX", "CLKBMUX", "CSDECODE_A", "CSDECODE_B")},
    {_ignored("WRITEMODE_A", "WRITEMODE_B", *_numbered("INITVAL", 64))}
) (
    input CLKA, CEA, OCEA, WEA, RSTA, {_pins("CSA", 3)}, {_pins("ADA", 14)},
    input CLKB, CEB, OCEB, WEB, RSTB, {_pins("CSB", 3)}, {_pins("ADB", 14)},
    input {_pins("DIA", 18)}, {_pins("DIB", 18)},
    output {_pins("DOA", 18)}, {_pins("DOB", 18)}
);
    wire [35:0] read;
    assign {{{_pins("DOB", 18)}}} = read;
    block_ram #(DATA_WIDTH_A) ram (
        CLKA,
        DATA_WIDTH_A <= 9 && DATA_WIDTH_B == DATA_WIDTH_A && REGMODE_B == "NOREG"
            && !WEB && !RSTB,
        CEA && WEA, CEB, {{{_pins("ADA", 14)}}}, {{{_pins("ADB", 14)}}},
        {{{_pins("DIA", 18)}}}, read);
endmodule
"""


def _xilinx_ram(name: str, address_bits: int) -> str:
    """Its words are bytes of 8 bits, each with a ninth on the parity pins."""
    return f"""
module {name}_model #(
    parameter WRITE_WIDTH_A = 0, READ_WIDTH_B = 0, DOB_REG = 0, RAM_MODE = "TDP",
    RAM_EXTENSION_A = "NONE", {_ignored("RAM_EXTENSION_B", "DOA_REG", "READ_WIDTH_A")},
    {_ignored("WRITE_WIDTH_B", "WRITE_MODE_A", "WRITE_MODE_B", "SRVAL_A", "SRVAL_B")},
    {_ignored("INIT_A", "INIT_B", *_numbered("INIT", 128), *_numbered("INITP", 16))}
) (
    input CLKARDCLK, ENARDEN, REGCEAREGCE, RSTRAMARSTRAM, RSTREGARSTREG,
    input CLKBWRCLK, ENBWREN, REGCEB, RSTRAMB, RSTREGB,
    input [15:0] ADDRARDADDR, ADDRBWRADDR,
    input [31:0] DIADI, DIBDI,
    input [7:0] DIPADIP, DIPBDIP, WEA, WEBWE,
    output [31:0] DOADO, DOBDO,
    output [3:0] DOPADOP, DOPBDOP
);
    wire [35:0] read;
    assign {{DOPBDOP[1], DOBDO[15:8], DOPBDOP[0], DOBDO[7:0]}} = read;
    block_ram #(WRITE_WIDTH_A, {address_bits}) ram (
        CLKARDCLK,
        WRITE_WIDTH_A <= 18 && READ_WIDTH_B == WRITE_WIDTH_A && RAM_MODE == "TDP"
            && RAM_EXTENSION_A == "NONE" && !DOB_REG && WEA[1] == WEA[0] && !WEBWE
            && !RSTRAMB,
        ENARDEN && WEA[0], ENBWREN, ADDRARDADDR, ADDRBWRADDR,
        {{DIPADIP[1], DIADI[15:8], DIPADIP[0], DIADI[7:0]}}, read);
endmodule
"""


_MODELS = {
    "MULT18X18D": _MULTIPLIER,
    "DP16KD": _ECP5_RAM,
    "RAMB18E1": _xilinx_ram("RAMB18E1", 14),
    "RAMB36E1": _xilinx_ram("RAMB36E1", 15),
}


def with_models(netlist: str) -> str:
    """Yosys's library has empty modules of the cells' own names, so ours add _model."""
    renamed = re.sub(rf"^  ({'|'.join(_MODELS)}) ", r"  \1_model ", netlist, flags=re.M)
    return renamed + _RAM + "".join(_MODELS.values())
