# SPDX-License-Identifier: GPL-3.0-or-later
"""What each node of a core computes, as algebra that a reviewer can check."""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..hardware import hardware_node

Sum = dict[str, Fraction]  # the weight of each named value
MOST_TAPS_ON_A_LINE = 6


def signed_sum(terms: list[tuple[int, str]]) -> str:
    """Such as -3 a + b."""
    text = ""
    for weight, name in terms:
        sign = ("-" if weight < 0 else "") if not text else " - " if weight < 0 else " + "
        text += sign + f"{abs(weight)} " * (abs(weight) != 1) + name
    return text or "0"


def factored(weights: Sum) -> str:
    """Such as (9 (x1 + x2) - (x0 + x3)) / 16."""
    below = math.lcm(*(weight.denominator for weight in weights.values()))
    groups: dict[int, list[tuple[int, str]]] = defaultdict(list)
    for name in sorted(weights, key=lambda name: (len(name), name)):
        if weight := int(weights[name] * below):
            groups[abs(weight)].append((weight, name))
    terms = []
    for members in groups.values():
        factor = members[0][0]
        inside = signed_sum([(weight // factor, name) for weight, name in members])
        is_bare = len(members) == 1 or len(groups) == below == factor == 1
        terms.append((factor, inside if is_bare else f"({inside})"))
    text = signed_sum(terms)
    return text if below == 1 else f"{f'({text})' if len(terms) > 1 else text} / {below}"


def power_of_two(value: Fraction) -> str:
    return "-" * (value < 0) + f"2^{round(math.log2(abs(value)))}"


def operands(node: hardware_node) -> list[tuple[int, Fraction]]:
    """Each operand's index and weight. A product's fraction is left out."""
    first, second = Fraction(2**node.a_shift), Fraction(2**node.b_shift)
    if node.op in ("add", "subtract"):
        return [(node.a, first), (node.b, second if node.op == "add" else -second)]
    factors = {"negate": -first, "scale": first * node.constant}
    weight = (
        Fraction(1, 2**node.constant)
        if node.op == "drop"
        else factors.get(node.op, first)
    )
    return [(node.a, weight)] if node.a >= 0 else []


class Meanings:
    """The output is g (b0 + b1 u + b2 u^2 + ...), where each b is a sum of the taps."""

    def __init__(self, nodes: list[hardware_node], names: list[str]) -> None:
        self.nodes, self.names = nodes, names
        self.sums: list[Sum] = []  # each filter bank node, as a sum of taps
        for node, name in zip(nodes, names):
            total: Sum = defaultdict(
                Fraction, {name: Fraction(1)} if node.op == "tap" else {}
            )
            for operand, weight in (
                operands(node) if node.part.startswith("branch") else []
            ):
                for tap, value in self.sums[operand].items():
                    total[tap] += weight * value
            self.sums.append(total)

        # After the bank: each node's weight in the output, and the power of u to come.
        self.weights, self.powers = {len(nodes) - 1: Fraction(1)}, {len(nodes) - 1: 0}
        self.branches: dict[int, Sum] = {}
        self.gain_shifts: list[int] = []
        for index in reversed(range(len(nodes))):
            if index in self.weights:
                self.trace_back(index)

    def trace_back(self, index: int) -> None:
        node, weight, power = self.nodes[index], self.weights[index], self.powers[index]
        parts = operands(node)
        if node.op == "multiply":
            weight, power = weight * 2 ** (self.nodes[node.b].bits - 1), power + 1
        elif node.part == "gain" and len(parts) == 2:
            # A value, plus a small part of itself.
            sizes = [
                abs(part * self.as_undropped(operand, parts)) for operand, part in parts
            ]
            self.gain_shifts.insert(0, round(abs(math.log2(sizes[0] / sizes[1]))))
            parts = [parts[sizes[1] > sizes[0]]]
        for operand, part in parts:
            if self.nodes[operand].part.startswith("branch"):
                taps = self.sums[operand].items()
                self.branches[power] = {tap: weight * part * value for tap, value in taps}
            else:
                self.weights[operand], self.powers[operand] = weight * part, power

    def as_undropped(self, operand: int, parts: list[tuple[int, Fraction]]) -> Fraction:
        node = self.nodes[operand]
        is_cut_copy = node.op == "drop" and node.a in dict(parts)
        return operands(node)[0][1] if is_cut_copy else Fraction(1)

    def of(self, index: int) -> str:
        node = self.nodes[index]
        cut = ", rounded down" * (node.op == "drop")
        if node.part.startswith("branch"):
            if len(self.sums[index]) <= MOST_TAPS_ON_A_LINE:
                return factored(self.sums[index]) + cut
            total: Sum = defaultdict(Fraction)
            for operand, weight in operands(node):
                total[self.names[operand]] += weight
            return factored(total) + cut
        if index not in self.weights:
            return "a small part of " + self.names[node.a]
        scale, power = power_of_two(1 / self.weights[index]), self.powers[index]
        if node.part == "chain":
            first = power + (node.op not in ("add", "subtract"))
            terms = [
                f"b{k}" + f" u^{k - power}" * (k > power)
                for k in sorted(self.branches)
                if k >= first
            ]
            terms = terms if len(terms) < 5 else [*terms[:2], "...", terms[-1]]
            return (
                f"{scale} ({' + '.join(terms)})".replace("u^1 ", "u ").replace(
                    "u^1)", "u)"
                )
                + cut
            )
        if node.part == "gain":
            sums = [
                i for i in self.weights if i <= index and self.nodes[i].part == "gain"
            ]
            return (
                f"{scale} y, with g's factors up to (1 +"
                f" 2^-{self.gain_shifts[len(sums) - 1]})"
            )
        half = " + half a step" * node.op.startswith("bias")
        endings = {"saturate": "y, saturated", "wrap": "y, wrapped round"}
        return endings.get(node.op, f"{scale} y{half}{cut}")

    def formulas(self) -> list[str]:
        terms = [
            f"b{k}" + " u" * (k == 1) + f" u^{k}" * (k > 1) for k in sorted(self.branches)
        ]
        gain = " ".join(f"(1 + 2^-{shift})" for shift in self.gain_shifts)
        total = " + ".join(terms)
        return [
            f"y = g ({total})" if gain else f"y = {total}",
            *[f"g = {gain}"] * bool(gain),
            *(f"b{k} = {factored(self.branches[k])}" for k in sorted(self.branches)),
        ]
