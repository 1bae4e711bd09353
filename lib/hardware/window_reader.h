// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/require.h"
#include "hardware/core_model.h"
#include <cstdint>
#include <gnuradio/fracdelay/hardware_core.h>
#include <utility>

namespace gr::fracdelay::hardware
{

//! Runs a core on any windows of a signal of integers, which is zero before its start.
class window_reader
{
public:
    //! \throws std::invalid_argument if a sample does not fit the core's word
    window_reader(const hardware_core& core, const int32_t* x, int64_t count,
                  int channels)
        : d_model(core.nodes(), core.ntaps(), require_range("channels", channels, 1, 2)),
          d_x(x),
          d_channels(channels)
    {
        const double full_scale = std::ldexp(1, core.spec().data_bits - 1);
        for (int64_t i = 0; i < count * channels; i++)
            require_range("a sample", x[i], -full_scale, full_scale - 1);
    }

    //! Adds the output for the window that ends at sample \p newest.
    void read(int64_t newest, int64_t fraction)
    {
        if (newest != d_first + d_waiting || d_waiting == d_model.batch()) {
            run();
            d_first = newest;
        }
        std::fill_n(d_model.fractions() + d_waiting++ * d_channels, d_channels, fraction);
    }

    std::vector<int32_t> outputs()
    {
        run();
        return std::move(d_outputs);
    }

private:
    //! Consecutive windows go through the model together.
    void run()
    {
        const int count = std::exchange(d_waiting, 0);
        if (count == 0)
            return;
        for (int i = -d_model.history(); i < count * d_channels; i++) {
            const int64_t at = d_first * d_channels + i;
            d_model.input()[i] = at < 0 ? 0 : d_x[at];
        }
        const int64_t* results = d_model.run(count);
        d_outputs.insert(d_outputs.end(), results, results + count * d_channels);
    }

    core_model d_model;
    const int32_t* d_x;
    int d_channels;
    int64_t d_first = 0; // the newest sample of the first window that waits
    int d_waiting = 0;
    std::vector<int32_t> d_outputs;
};

} // namespace gr::fracdelay::hardware
