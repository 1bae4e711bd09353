// SPDX-License-Identifier: GPL-3.0-or-later
#include "hardware/core_model.h"

#include "simd/vector_loops.h"
#include <algorithm>
#include <utility>

namespace gr::fracdelay::hardware
{

core_model::core_model(std::vector<hardware_node> nodes, int ntaps, int channels)
    : d_nodes(std::move(nodes)),
      d_channels(channels),
      d_history((ntaps - 1) * channels),
      d_line(d_history + values)
{
    std::vector<size_t> last_use(d_nodes.size());
    for (size_t i = 0; i < d_nodes.size(); i++)
        for (const int operand : { d_nodes[i].a, d_nodes[i].b })
            if (operand >= 0)
                last_use[operand] = i;
    // A node reuses the memory of one that is no longer needed. The fractions come first.
    std::vector<int> vacant;
    int end = values;
    for (size_t i = 0; i < d_nodes.size(); i++) {
        if (vacant.empty())
            vacant.push_back(std::exchange(end, end + values));
        d_places.push_back(vacant.back());
        const hardware_node& node = d_nodes[i];
        if (node.op != hardware_node::operation::tap)
            vacant.pop_back();
        for (const int operand : { node.a, node.b == node.a ? -1 : node.b })
            if (operand >= 0 && last_use[operand] == i &&
                d_nodes[operand].op != hardware_node::operation::tap)
                vacant.push_back(d_places[operand]);
    }
    d_results.resize(end);
}

const int64_t* core_model::run(int count)
{
    kernel::loops::datapath(
        d_nodes.data(), static_cast<int>(d_nodes.size()),
        { input(), d_channels, fractions(), d_results.data(), d_places.data() },
        count * d_channels);
    return d_results.data() + d_places.back();
}

} // namespace gr::fracdelay::hardware
