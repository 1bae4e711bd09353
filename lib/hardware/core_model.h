// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fracdelay/hardware_node.h>
#include <volk/volk_alloc.hh>

namespace gr::fracdelay::hardware
{

//! Runs a core's nodes on a batch of consecutive windows.
class core_model
{
public:
    //! \param channels values in a sample, which are interleaved
    core_model(std::vector<hardware_node> nodes, int ntaps, int channels);

    int batch() const { return values / d_channels; } //!< the most samples in a run

    //! How many values before a run's first the windows reach.
    int history() const { return d_history; }

    //! Where a run's input values go, with the history before them. fractions() has an
    //! entry for each value, so I and Q each have a copy.
    int64_t* input() { return d_line.data() + d_history; }
    int64_t* fractions() { return d_results.data(); }

    //! Returns the outputs for \p count samples.
    const int64_t* run(int count);

private:
    static constexpr int values = 256; // so that a small core fits in the L1 cache

    std::vector<hardware_node> d_nodes;
    int d_channels;
    int d_history;
    volk::vector<int64_t> d_line;
    std::vector<int> d_places;
    // The fractions, then the results of the nodes that are still needed.
    volk::vector<int64_t> d_results;
};

} // namespace gr::fracdelay::hardware
