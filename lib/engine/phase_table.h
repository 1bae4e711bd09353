// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/flush_denormals.h"
#include "simd/vector_loops.h"
#include <gnuradio/fracdelay/interpolator.h>
#include <gnuradio/fracdelay/signal_view.h>
#include <gnuradio/fracdelay/times.h>
#include <utility>
#include <volk/volk_alloc.hh>

namespace gr::fracdelay::kernel
{

/*!
 * \brief An interpolator's taps, worked out once for a step that is a simple fraction.
 *
 * The times m * step then have few fractions. For each group of outputs the table has a
 * row for every input that any of them reads, so outputs fill the lanes.
 */
class phase_table
{
public:
    phase_table() = default;

    //! Stays empty if \p period, in outputs, is 0 or would not fit in the cache.
    phase_table(const interpolator& design, position step, int64_t period);

    //! Writes those outputs that it can, and returns their range, which may be empty.
    template <class T>
    std::pair<int64_t, int64_t> evaluate(T* out, int64_t count, const signal_view<T>& x,
                                         const times& when) const
    {
        const int64_t item = d_oldest.empty() ? -1 : item_at(when);
        if (item < 0)
            return { 0, 0 };

        const auto groups = static_cast<int64_t>(d_oldest.size());
        const int64_t number = (item + loops::group - 1) / loops::group;
        int64_t cycle_start = number / groups * d_cycle_inputs;
        int64_t row = number % groups;
        int64_t first = std::min(number * loops::group - item, count);
        int64_t end = first;
        const flush_denormals guard;
        for (; end + loops::group <= count; end += loops::group) {
            const int64_t oldest = cycle_start + d_oldest[row];
            if (oldest + d_span > x.end)
                break;
            if (oldest < x.first)
                first = end + loops::group;
            else
                loops::banded(as_floats(out + end),
                              as_floats(x.data + (oldest - x.first)),
                              &d_taps[row * d_span * loops::group], d_span, floats_in<T>);
            if (++row == groups) {
                row = 0;
                cycle_start += d_cycle_inputs;
            }
        }
        return { first, end };
    }

private:
    //! The m for which \p when starts at m * step and keeps that step, or else -1.
    int64_t item_at(const times& when) const;

    position d_step;
    int64_t d_cycle_inputs = 0;    // that the table's outputs cover
    int d_span = 0;                // rows for each group
    std::vector<int64_t> d_oldest; // the input of each group's first row
    volk::vector<float> d_taps;    // [group][row][output]
};

} // namespace gr::fracdelay::kernel
