# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways to fill a datapath's window x0, x1..., and to give it its fraction."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..hardware import hardware_core, hardware_resampler

MOST_LANES = 16


def padded_bits(core: hardware_core) -> int:
    """The bits of tdata that one real value takes: data_bits, padded to whole bytes."""
    return -(-core.data_bits // 8) * 8


def bits_of(name: str, high: int, low: int, width: int) -> str:
    """An unsigned field, with zeros before it up to a width."""
    parts = [f"{width - (high - low + 1)}'b0"] * (width > high - low + 1)
    parts += [f"{name}[{high}:{low}]"] * (high >= low)
    return parts[0] if len(parts) == 1 else f"{{{', '.join(parts)}}}"


class DelayLine:
    """One sample a beat, through registers. Subclasses override what differs."""

    lanes = 1
    clocks = 0  # of latency, added to the datapath's
    ready = "advance"  # whether a sample can be accepted
    enters = "s_axis_tvalid"  # whether the first stage gets something to compute
    last = "s_axis_tlast"  # the tlast that enters the first stage
    last_after = ""  # a tlast that is known only a clock later
    fraction = "s_axis_tuser"

    def __init__(self, core: hardware_core) -> None:
        self.core, self.channels, self.tuser_bits = (
            core,
            1 + core.is_complex,
            core.fraction_bits,
        )
        self.error_db = core.error_db
        self.top = core.data_bits - 1

    def kind(self) -> str:
        return "a fractional delay"

    def law(self) -> list[str]:
        """The module's equation, for its header comment."""
        core = self.core
        fraction = (
            f"s_axis_tuser[n] / 2^{core.fraction_bits}"
            if core.fraction_bits
            else f"{core.fixed_fraction:.9g}"
        )
        return [f"y[n] = x(n - {core.latency} - {fraction})"]

    def notes(self) -> dict[str, str]:
        return {
            "Rate": "It takes a sample a clock.",
            "tlast": "Travels with its sample, and does nothing else.",
        }

    def declarations(self) -> str:
        """Verilog for the signals that the handshake reads."""
        return ""

    def control(self, ntaps: int) -> str:
        """Verilog for the logic that the channels share."""
        return ""

    def sample(self, lane: int = 0) -> str:
        """Channel i's slice of s_axis_tdata."""
        step = padded_bits(self.core)
        return (
            f"s_axis_tdata[{step}*i{f' + {step * self.channels * lane}' * (lane > 0)} +:"
            f" {self.top + 1}]"
        )

    def channel(self, taps: list[int]) -> str:
        sources = [self.sample(), *(f"x{age}" for age in range(taps[-1]))]
        return "\n".join(
            [
                "// Delay line, newest first. It moves only when a sample is taken.",
                *(f"reg  signed [{self.top}:0] x{age};" for age in range(len(sources))),
                "always @(posedge aclk) if (take || !aresetn) begin",
                *(
                    f"    x{age} <= aresetn ? {new} : 0;"
                    for age, new in enumerate(sources)
                ),
                "end\n",
            ]
        )

    def lane(self, taps: list[int]) -> str:
        return ""


class Lanes(DelayLine):
    """Several samples a beat. Each lane's window is a slice of one delay line."""

    def __init__(self, core: hardware_core, lanes: int) -> None:
        super().__init__(core)
        self.lanes = lanes

    def notes(self) -> dict[str, str]:
        return {
            "Rate": (
                f"It takes {self.lanes} samples a clock, the earliest in the low bits,"
                " under one s_axis_tuser."
            ),
            "tlast": "Travels with its beat, and does nothing else.",
        }

    def channel(self, taps: list[int]) -> str:
        bits = self.top + 1
        top = bits * (taps[-1] + self.lanes) - 1
        parts = [self.sample(lane) for lane in reversed(range(self.lanes))]
        parts += [f"line[{top}:{bits * self.lanes}]"] * (taps[-1] > 0)
        joined = ",\n        ".join(parts)
        return f"""\
// Delay line, the newest sample in the high bits. It moves only when a beat is taken.
reg  [{top}:0] line;
always @(posedge aclk) if (take || !aresetn)
    line <= !aresetn ? 0 : {{
        {joined}}};
"""

    def lane(self, taps: list[int]) -> str:
        bits = self.top + 1
        return "".join(
            f"wire signed [{self.top}:0] x{age} = line[{bits}*(j + {taps[-1] - age}) +:"
            f" {bits}];\n"
            for age in taps
        )


class Memory(DelayLine):
    """Whole samples in RAM. Neighbours lie in different banks: a window is one read."""

    clocks = 4
    fraction = "fraction4"

    def __init__(self, core: hardware_core) -> None:
        super().__init__(core)
        self.whole_bits = core.max_delay.bit_length()
        self.tuser_bits += self.whole_bits

    def kind(self) -> str:
        return f"a delay of up to {self.core.max_delay} samples and a fraction"

    def law(self) -> list[str]:
        core, low = self.core, self.core.fraction_bits
        fraction = (
            f"s_axis_tuser[n][{low - 1}:0] / 2^{low}"
            if low
            else f"{core.fixed_fraction:.9g}"
        )
        return [
            f"y[n] = x(n - {core.latency} - whole - {fraction}), where",
            (
                f"whole = min(s_axis_tuser[n][{self.tuser_bits - 1}:{low}],"
                f" {core.max_delay})"
            ),
        ]

    def sizes(self, ntaps: int) -> tuple[int, int]:
        """The bits of a bank's number, and of a sample's address.

        One address is kept free, so that no sample is read as it is overwritten.
        """
        bank_bits = max((ntaps - 1).bit_length(), 1)
        return bank_bits, max((self.core.max_delay + ntaps).bit_length(), bank_bits + 1)

    def control(self, ntaps: int) -> str:
        low, most = self.core.fraction_bits, self.core.max_delay
        bank, bits = self.sizes(ntaps)
        whole = bits_of("s_axis_tuser", self.tuser_bits - 1, low, bits)
        if most + 1 < 2**self.whole_bits:
            whole = f"{whole} > {bits}'d{most} ? {bits}'d{most} : {whole}"
        fractions = f"""\
(* keep *) reg [{low - 1}:0] fraction1, fraction2, fraction3, fraction4;
always @(posedge aclk) if (advance)
    {{fraction4, fraction3, fraction2, fraction1}} <=
        {{fraction3, fraction2, fraction1, s_axis_tuser[{low - 1}:0]}};
"""
        return f"""
// A sample is taken in clock 1 and written in clock 2. Its window is read in clock 3,
// leaves the RAM in clock 4, and is put in order in clock 5.
reg  [{bits - 1}:0] whole, next_place;
reg  has_wrapped, is_full;
reg  [{bits}:0] newest;  // the window's first place; below 0 before the reset
reg  [{bank - 1}:0] bank3, bank4;  // that it is in
reg  [{ntaps - 1}:0] has_come3, has_come4;  // for each sample of the window
wire writes = advance && valid[0];
integer age;
always @(posedge aclk) begin
    if (writes) {{has_wrapped, next_place}} <=
        {{has_wrapped || &next_place, next_place + {bits}'d1}};
    if (!aresetn) {{has_wrapped, next_place}} <= 0;
    if (advance) begin
        whole <= {whole};
        newest <= {{1'b0, next_place}} - {{1'b0, whole}};
        is_full <= has_wrapped;
        for (age = 0; age < {ntaps}; age = age + 1)
            has_come3[age] <= is_full || $signed(newest) >= $signed(age[{bits}:0]);
        {{bank4, bank3, has_come4}} <= {{bank3, newest[{bank - 1}:0], has_come3}};
    end
end
{fractions * bool(low)}"""

    def channel(self, taps: list[int]) -> str:
        bank, bits = self.sizes(taps[-1] + 1)
        width, count = self.top + 1, 2**bank
        window = "".join(
            f"    x{age} <= has_come4[{age}] ? banks[{width}*from{age} +: {width}] : 0;\n"
            for age in taps
        )
        declarations = "".join(
            f"wire [{bank - 1}:0] from{age} = bank4 - {bank}'d{age};\nreg  signed"
            f" [{self.top}:0] x{age};\n"
            for age in taps
        )
        return f"""\
// Sample n lies in bank n mod {count}. Each bank gives its latest up to `newest`.
reg  [{self.top}:0] taken;
always @(posedge aclk) if (advance) taken <= {self.sample()};
wire [{width * count - 1}:0] banks;
for (j = 0; j < {count}; j = j + 1) begin : bank
    (* no_rw_check *) reg [{self.top}:0] ram [0:{2 ** (bits - bank) - 1}];
    reg  [{self.top}:0] read, settled;
    wire [{bits - 1}:0] place = newest[{bits - 1}:0] - j[{bits - 1}:0];
    always @(posedge aclk) begin
        if (writes && next_place[{bank - 1}:0] == j)
            ram[next_place[{bits - 1}:{bank}]] <= taken;
        if (advance) read <= ram[place[{bits - 1}:{bank}]];
        if (advance) settled <= read;
    end
    assign banks[{width}*j +: {width}] = settled;
    wire unused_place = &place[{bank - 1}:0];
end

// The window, newest first. What came before the reset is 0.
{declarations}always @(posedge aclk) if (advance) begin
{window}end
wire unused_ages = &has_come4;
"""


class Converter(DelayLine):
    """A delay line that moves only when the next output needs a later sample."""

    ready = "advance && is_behind"
    enters = "emits"
    last = "owes_last"
    last_after = "has_last && is_behind"

    def __init__(self, converter: hardware_resampler) -> None:
        super().__init__(converter.core)
        self.error_db = converter.error_db
        self.step_bits = low = converter.step_bits
        self.tuser_bits = low + (converter.max_step - 1).bit_length()
        spare = low - self.core.fraction_bits
        self.half_lsb = 2**spare // 2 if spare > 0 else 0
        self.fraction = (
            f"lead[{low - 1}:{spare}]"
            if spare >= 0
            else f"{{lead[{low - 1}:0], {-spare}'b0}}"
        )

    def kind(self) -> str:
        return "a rate converter"

    def law(self) -> list[str]:
        return [
            f"y = x(t - {self.core.latency}), from t = 0, with t rounded to"
            f" {self.core.fraction_bits} bits. After each output,",
            (
                f"t += s_axis_tuser[ceil(t)] / 2^{self.step_bits}, which is inputs per"
                " output, and must not be 0."
            ),
        ]

    def notes(self) -> dict[str, str]:
        return {
            "Aliases": "It has no anti-alias filter. Going down, filter the input first.",
            "Rate": "The faster side moves on every clock.",
            "tlast": "Goes on the last output of its sample, or else on the next output.",
        }

    def declarations(self) -> str:
        top = self.tuser_bits
        return f"""\
// Timing. `lead` is n - t, for the newest sample n and the next output's time t, with
// {self.step_bits} bits of fraction. That output is due once it is 0 or more. It starts
// half an LSB of the filter's fraction high, so that cutting its low bits rounds it.
reg  [{top}:0] lead;
reg  [{top - 1}:0] step;
reg  has_last, owes_last;  // the newest sample's tlast, and that of one with no output
wire is_behind = lead[{top}];
wire emits = !is_behind || s_axis_tvalid && &lead[{top}:{self.step_bits}];

"""

    def control(self, ntaps: int) -> str:
        top, low = self.tuser_bits, self.step_bits
        fraction = bits_of("lead", low - 1, 0, top + 1)
        return f"""
always @(posedge aclk) begin
    if (take) {{step, has_last}} <= {{s_axis_tuser, s_axis_tlast}};
    if (advance && emits) begin
        lead <= {fraction} - {{1'b0, is_behind ? s_axis_tuser : step}};
        owes_last <= 0;
    end else if (take) begin
        lead[{top}:{low}] <= lead[{top}:{low}] + {top - low + 1}'d1;
        owes_last <= owes_last || s_axis_tlast;
    end
    if (!aresetn) begin
        lead <= {{{{{top - low + 1}{{1'b1}}}}, {low}'d{self.half_lsb}}};
        owes_last <= 0;
    end
end
"""


def window_for(subject: hardware_core | hardware_resampler, lanes: int) -> DelayLine:
    from ..hardware import hardware_resampler

    if isinstance(subject, hardware_resampler):
        return Converter(subject)
    if not 1 <= operator.index(lanes) <= MOST_LANES:
        raise ValueError(f"lanes is {lanes}, but must be from 1 to {MOST_LANES}")
    if lanes > 1 and subject.max_delay:
        raise ValueError(f"lanes is {lanes}, but must be 1 for a core with a max_delay")
    return (
        Memory(subject)
        if subject.max_delay
        else Lanes(subject, lanes)
        if lanes > 1
        else DelayLine(subject)
    )
