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

    //! Values before a run's first that its windows reach.
    int history() const { return d_history; }

    //! Where a run's values go, with the history before them. Each has its own copy of
    //! its fraction.
    int64_t* input() { return d_line.data() + d_history; }
    int64_t* fractions() { return d_results.data(); }

    //! Returns the outputs for \p count samples.
    const int64_t* run(int count);

private:
    static constexpr int values = 256; // so that a small core stays in the first cache

    std::vector<hardware_node> d_nodes;
    int d_channels;
    int d_history;
    volk::vector<int64_t> d_line;
    std::vector<int> d_places;
    volk::vector<int64_t>
        d_results; // the fractions, then the nodes that are still needed
};

} // namespace gr::fracdelay::hardware
