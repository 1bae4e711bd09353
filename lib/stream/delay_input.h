// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/delay_schedule.h"
#include <array>
#include <cstdint>

namespace gr::fracdelay::streaming
{

//! Adds a control input to a commanded delay, item by item, and keeps the sum in range.
class delay_input
{
public:
    explicit delay_input(warner& log) : d_log(log) {}

    void begin() { d_last_added = 0; }

    //! The control value for the last output. It also replaces a NaN on the input.
    float last_added() const { return d_last_added; }

    //! The times of the schedule's next outputs. May lower \p count..
    times apply(const delay_schedule& schedule, const extent& in, control_items& control,
                int64_t& count);

private:
    const float* take(int64_t item, const extent& in, control_items& control,
                      int64_t& count);

    static constexpr int64_t piece = 1024; // fits in the L1 cache

    warner& d_log;
    std::array<double, piece> d_delays{};
    std::array<float, piece> d_held{};
    float d_last_added = 0;
};

} // namespace gr::fracdelay::streaming
