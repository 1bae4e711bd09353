// SPDX-License-Identifier: GPL-3.0-or-later
#include "hardware/datapath.h"

#include "design/require.h"
#include "hardware/node_graph.h"

namespace gr::fracdelay::hardware
{
namespace
{

//! The most by which dropped bits can have moved \p value, in output LSBs.
double worst_loss(const std::vector<hardware_node>& nodes, term value)
{
    std::vector<double> losses; // each in its own LSBs
    for (const hardware_node& node : nodes) {
        double loss = (node.a < 0 ? 0 : std::ldexp(losses[node.a], node.a_shift)) +
                      (node.b < 0 ? 0 : std::ldexp(losses[node.b], node.b_shift));
        if (node.op == operation::scale)
            loss *= static_cast<double>(node.constant);
        else if (node.op == operation::multiply)
            loss = std::ldexp(loss, nodes[node.b].bits - 1);
        else if (node.op == operation::drop)
            loss = std::ldexp(loss - 1, -static_cast<int>(node.constant)) + 1;
        losses.push_back(loss);
    }
    return std::ldexp(losses[value.node], value.shift);
}

//! One FIR filter's products. Taps of equal magnitude are summed, then multiplied once.
std::vector<term> products(node_graph& graph, const std::vector<int64_t>& integers,
                           int shift, int data_bits)
{
    std::map<int64_t, std::vector<term>> by_magnitude;
    for (int age = 0; age < static_cast<int>(integers.size()); age++)
        if (integers[age] != 0)
            by_magnitude[std::abs(integers[age])].push_back(
                { graph.tap(age, data_bits).node, shift, integers[age] < 0 });
    std::vector<term> terms;
    terms.reserve(by_magnitude.size());
    for (const auto& [magnitude, taps] : by_magnitude)
        terms.push_back(graph.times(graph.sum(taps), magnitude));
    return terms;
}

//! Builds all but the output's rounding, keeping \p guard bits below the output's LSB.
term build(node_graph& graph, const integer_filter& filter, const hardware_spec& spec,
           int guard)
{
    std::vector<std::optional<term>> bank;
    for (const auto& integers : filter.integers) {
        graph.begin(fmt::format("branch{}", bank.size()));
        std::vector<term> terms = products(graph, integers, filter.shift, spec.data_bits);
        for (term& each : terms)
            each = graph.truncated(each, -guard);
        bank.push_back(terms.empty() ? std::nullopt : std::optional(graph.sum(terms)));
    }

    graph.begin("chain");
    std::optional<term> sum;
    for (auto branch = bank.rbegin(); branch != bank.rend(); ++branch) {
        if (sum)
            sum = graph.truncated(
                graph.times(*sum, graph.centred_fraction(*spec.fraction_bits)), -guard);
        if (*branch)
            sum = sum ? graph.sum({ *sum, **branch }) : *branch;
    }
    if (!sum)
        refuse("every coefficient", 0, "something else");

    // 1 / (1 - x) = (1 + x)(1 + x^2)(1 + x^4)...
    graph.begin("gain");
    term out = *sum;
    for (int bits = filter.period; bits > 0 && bits < datapath::gain_bits(spec.data_bits);
         bits *= 2)
        out =
            graph.sum({ out, graph.truncated({ out.node, out.shift - bits, out.negative },
                                             -guard) });
    return out;
}

} // namespace

datapath::datapath(const integer_filter& filter, const hardware_spec& spec)
    : values(filter.values(gain_bits(spec.data_bits)))
{
    // LSBs. If truncation loses under half an LSB, a whole-sample delay can be exact.
    constexpr double allowed = 0.4;
    for (int guard = 1; nodes.empty(); guard++) {
        node_graph graph;
        const term out = build(graph, filter, spec, guard);
        if (worst_loss(graph.nodes, out) > allowed)
            continue;
        graph.begin("result");
        graph.finish(out, spec.data_bits, spec.rounding, spec.overflow);
        nodes = std::move(graph.nodes);
    }
}

} // namespace gr::fracdelay::hardware
