# SPDX-License-Identifier: GPL-3.0-or-later
"""A core's nodes as Verilog: from a window and a fraction to one output."""

from __future__ import annotations


from typing import TYPE_CHECKING

from .meanings import Meanings

if TYPE_CHECKING:
    from ..hardware import hardware_core

TITLES = {
    "chain": "Sum-product chain: times u, plus the next branch, from the highest power.",
    "gain": "The gain g, a factor that was taken out of every coefficient.",
    "result": "Rounding, and overflow.",
}
MULTIPLIER_BITS = 18  # of each input, in the narrowest multipliers that FPGAs have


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

    def __init__(self, title: str, attribute: str = "") -> None:
        self.lines, self.attribute = ["", f"// {title}"], attribute
        self.updates: list[tuple[str, str]] = []

    def wire(self, name: str, bits: int, value: str, meaning: str) -> None:
        self.lines.append(f"wire signed [{bits - 1}:0] {name} = {value};  // {meaning}")

    def register(self, name: str, bits: int, value: str, meaning: str = "") -> None:
        self.lines.append(f"reg  signed [{bits - 1}:0] {name};")
        self.updates.append((f"    {name} <= {value};", meaning))

    def text(self) -> str:
        width = max((len(code) for code, meaning in self.updates if meaning), default=0)
        updates = [
            f"{code:{min(width, 72)}}  // {meaning}" if meaning else code
            for code, meaning in self.updates
        ]
        process = [
            f"{self.attribute}always @(posedge aclk) if (advance) begin",
            *updates,
            "end",
        ]
        return "\n".join(self.lines + (process if updates else [])) + "\n"


class Datapath:
    """Writes the nodes, with registers that bring operands to the same stage.

    In a core with several lanes, long wires limit the clock rate. So each lane has its
    own copy of every fraction that it multiplies by, and takes two clocks for a product
    that needs two multipliers.
    """

    def __init__(
        self, core: hardware_core, fraction: str, is_one_of_many: bool = False
    ) -> None:
        self.nodes, self.is_one_of_many = core.nodes, is_one_of_many
        self.names: list[str] = []
        self.stages: list[int] = []
        self.waits = [0] * len(self.nodes)
        self.unused: list[str] = []
        self.in_multipliers: set[str] = set()  # registers that a DSP block may absorb
        self.fraction = Section("u = 2 fraction - 1, which travels with its sample.")
        self.copies = Section("This lane's own fractions.", "(* keep *) ")
        self.sections: dict[str, Section] = {}
        counts: dict[str, int] = {}
        for index, node in enumerate(self.nodes):
            if node.op in ("tap", "fraction"):
                self.names.append(f"x{node.constant}" if node.op == "tap" else "u")
            else:
                counts[node.part] = counts.get(node.part, 0) + 1
                self.names.append(f"{node.part}_{counts[node.part]}")
            ready = [
                self.stages[each] + self.clocks(index)
                for each in (node.a, node.b)
                if each >= 0
            ]
            self.stages.append(max(ready, default=0))
        self.meanings = Meanings(self.nodes, self.names)
        for index, node in enumerate(self.nodes):
            if node.op == "fraction":
                flip = f"{node.bits}'h{1 << node.bits - 1:x}"
                self.fraction.register(
                    "u", node.bits, f"{fraction} ^ {flip}", f"2^{node.bits - 1} u"
                )
            elif node.op != "tap":
                self.write(index)

    @property
    def taps(self) -> list[int]:
        return sorted(node.constant for node in self.nodes if node.op == "tap")

    @property
    def pipeline(self) -> int:
        return self.stages[-1] + 1

    def text(self) -> str:
        sections = [self.copies] * bool(self.copies.updates) + list(
            self.sections.values()
        )
        return "".join(section.text() for section in sections)

    def clocks(self, index: int) -> int:
        node = self.nodes[index]
        is_wide = node.op == "multiply" and self.nodes[node.a].bits > MULTIPLIER_BITS
        return 0 if node.op == "drop" else 2 if is_wide and self.is_one_of_many else 1

    def section(self, index: int) -> Section:
        part = self.nodes[index].part
        if part not in self.sections:
            title = (
                f"Filter bank: b{part[6:]}, the FIR filter that goes with u^{part[6:]}."
            )
            self.sections[part] = Section(TITLES.get(part, title))
        return self.sections[part]

    def operand(self, index: int, user: int, early: int = 0) -> str:
        node, name = self.nodes[index], self.names[index]

        def delayed(clocks: int) -> str:
            return f"{name}_d{clocks}" if clocks else name

        wait = self.stages[user] - self.clocks(user) - self.stages[index] - early
        section = self.fraction if node.op == "fraction" else self.section(user)
        for clocks in range(self.waits[index], wait):
            section.register(
                delayed(clocks + 1),
                node.bits,
                delayed(clocks),
            )
        if wait or self.nodes[user].op in ("scale", "multiply"):
            self.in_multipliers.discard(
                self.names[node.a if node.op == "drop" else index]
            )
        self.waits[index] = max(self.waits[index], wait)
        return delayed(wait)

    def write(self, index: int) -> None:
        node, name, meaning = (
            self.nodes[index],
            self.names[index],
            self.meanings.of(index),
        )
        if node.op == "drop":
            a, top = self.operand(node.a, index), self.nodes[node.a].bits - 1
            low = min(node.constant, top)
            self.section(index).wire(name, node.bits, f"{a}[{top}:{low}]", meaning)
            self.unused += [f"{a}[{low - 1}:0]"] if low else []
        else:
            value = (
                self.product(index)
                if node.op in ("scale", "multiply")
                else self.value(index)
            )
            self.section(index).register(name, node.bits, value, meaning)

    def product(self, index: int) -> str:
        node, name, section = self.nodes[index], self.names[index], self.section(index)
        a, a_bits = self.operand(node.a, index), self.nodes[node.a].bits
        self.in_multipliers.add(name)
        if node.op == "scale":
            return f"{a} * {node.constant.bit_length() + 1}'sd{node.constant}"
        u, u_bits = f"{name}_u", self.nodes[node.b].bits
        if self.is_one_of_many and self.stages[index] > self.clocks(index):
            self.copies.register(u, u_bits, self.operand(node.b, index, early=1))
        else:
            u = self.operand(node.b, index)
        if self.clocks(index) == 1:
            return f"{a} * {u}"
        low = a_bits - MULTIPLIER_BITS
        high_bits, low_bits = MULTIPLIER_BITS + u_bits, low + 1 + u_bits
        section.register(
            f"{name}_high", high_bits, f"$signed({a}[{a_bits - 1}:{low}]) * {u}"
        )
        section.register(
            f"{name}_low", low_bits, f"$signed({{1'b0, {a}[{low - 1}:0]}}) * {u}"
        )
        if high_bits + low > node.bits:
            self.unused.append(f"{name}_high[{high_bits - 1}:{node.bits - low}]")
        return (
            f"{widened(f'{name}_high', high_bits, low, node.bits)} +"
            f" {widened(f'{name}_low', low_bits, 0, node.bits)}"
        )

    def value(self, index: int) -> str:
        node = self.nodes[index]
        a, a_bits, bits = self.operand(node.a, index), self.nodes[node.a].bits, node.bits
        wide = widened(a, a_bits, node.a_shift, bits)
        if node.op in ("add", "subtract"):
            b = self.operand(node.b, index)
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
