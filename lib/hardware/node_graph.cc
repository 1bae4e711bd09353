// SPDX-License-Identifier: GPL-3.0-or-later
#include "hardware/node_graph.h"

#include "design/require.h"
#include <algorithm>
#include <queue>

namespace gr::fracdelay::hardware
{
namespace
{

constexpr int widest = 62;
constexpr size_t most_digits = 4;

int bits_for(int64_t value)
{
    int bits = 1;
    for (value = value < 0 ? ~value : value; value != 0; value >>= 1)
        bits++;
    return bits;
}

//! The fewest signed powers of two that sum to \p constant, each times \p value.
std::vector<term> signed_digits(term value, int64_t constant)
{
    std::vector<term> digits;
    for (; constant != 0; constant /= 2, value.shift++) {
        if (constant % 2 == 0)
            continue;
        const int64_t digit = 2 - (constant & 3);
        digits.push_back({ value.node, value.shift, value.negative != (digit < 0) });
        constant -= digit;
    }
    return digits;
}

} // namespace

auto node_graph::range_of(const hardware_node& node) const -> range
{
    const auto fits = [](int bits) {
        if (bits > widest)
            refuse("a word inside the core", fmt::format("{} bits wide", bits),
                   fmt::format(
                       "at most {}: ask for fewer data, coefficient or fraction bits",
                       widest));
    };
    const auto operand = [&](int index, int shift) -> range {
        if (index < 0)
            return { node.constant, node.constant };
        fits(nodes[index].bits + shift);
        const int64_t factor = int64_t{ 1 } << shift;
        return { d_ranges[index].low * factor, d_ranges[index].high * factor };
    };
    const range a = operand(node.a, node.a_shift);
    const range b = operand(node.b, node.b_shift);
    switch (node.op) {
    case operation::add:
        return { a.low + b.low, a.high + b.high };
    case operation::subtract:
        return { a.low - b.high, a.high - b.low };
    case operation::negate:
        return { -a.high, -a.low };
    case operation::scale:
    case operation::multiply: {
        fits(nodes[node.a].bits + std::max(bits_for(b.low), bits_for(b.high)));
        const auto [low, high] = std::minmax(
            { a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high });
        return { low, high };
    }
    case operation::drop:
        return { a.low >> node.constant, a.high >> node.constant };
    case operation::bias:
    case operation::bias_even:
        fits(static_cast<int>(node.constant));
        return { a.low, a.high + (int64_t{ 1 } << (node.constant - 1)) };
    default:
        return { -(int64_t{ 1 } << (node.bits - 1)),
                 (int64_t{ 1 } << (node.bits - 1)) - 1 };
    }
}

int node_graph::add(hardware_node node)
{
    const auto [known, is_new] = d_known.try_emplace(
        { node.op, node.a, node.b, node.a_shift, node.b_shift, node.constant },
        static_cast<int>(nodes.size()));
    if (!is_new)
        return known->second;
    const range values = range_of(node);
    node.bits = std::max(bits_for(values.low), bits_for(values.high));
    for (const int operand : { node.a, node.b })
        if (operand >= 0)
            node.stage =
                std::max(node.stage, nodes[operand].stage + (node.op != operation::drop));
    node.part = d_part;
    nodes.push_back(std::move(node));
    d_ranges.push_back(values);
    return known->second;
}

term node_graph::tap(int age, int bits)
{
    return { add({ operation::tap, -1, -1, 0, 0, age, bits }) };
}

term node_graph::centred_fraction(int bits)
{
    return { add({ operation::fraction, -1, -1, 0, 0, 0, bits }), 1 - bits };
}

term node_graph::sum(std::vector<term> terms)
{
    // Among terms of one pipeline stage the smallest go first, to keep adders narrow.
    const auto rank = [this](const term& t) {
        return std::tuple(nodes[t.node].stage, nodes[t.node].bits + t.shift, t.node);
    };
    const auto later = [&](const term& a, const term& b) { return rank(a) > rank(b); };
    std::priority_queue waiting(later, std::move(terms));
    while (waiting.size() > 1) {
        term a = waiting.top();
        waiting.pop();
        term b = waiting.top();
        waiting.pop();
        if (a.node > b.node) // a fixed order lets branches share equal sums
            std::swap(a, b);
        const int shift = std::min(a.shift, b.shift);
        const operation op =
            a.negative == b.negative ? operation::add : operation::subtract;
        waiting.push({ add({ op, a.node, b.node, a.shift - shift, b.shift - shift }),
                       shift, a.negative });
    }
    return waiting.top();
}

term node_graph::times(term value, int64_t constant)
{
    std::vector<term> digits = signed_digits(value, constant);
    if (digits.size() <= most_digits)
        return sum(std::move(digits));
    for (; constant % 2 == 0; constant /= 2)
        value.shift++;
    return { add({ operation::scale, value.node, -1, 0, 0, std::abs(constant) }),
             value.shift, value.negative != (constant < 0) };
}

term node_graph::times(term a, term b)
{
    return { add({ operation::multiply, a.node, b.node }), a.shift + b.shift,
             a.negative != b.negative };
}

term node_graph::truncated(term value, int shift)
{
    if (value.shift >= shift)
        return value;
    return { add({ operation::drop, value.node, -1, 0, 0,
                   std::min(shift - value.shift, widest) }),
             shift, value.negative };
}

void node_graph::finish(term value, int bits, rounding mode, overflow excess)
{
    if (value.negative)
        value = { add({ operation::negate, value.node }), value.shift };
    if (value.shift < 0 && mode != rounding::floor)
        value.node =
            add({ mode == rounding::nearest ? operation::bias : operation::bias_even,
                  value.node, -1, 0, 0, -value.shift });
    value = truncated(value, 0);
    add({ excess == overflow::wrap ? operation::wrap : operation::saturate, value.node,
          -1, value.shift, 0, 0, bits });
}

} // namespace gr::fracdelay::hardware
