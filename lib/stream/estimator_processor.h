// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/comparison.h"
#include <cstdint>

namespace gr::fracdelay::streaming
{

//! Only measures, and has no outputs.
template <class T>
class estimator_processor final : public processor<T>
{
public:
    estimator_processor(warner& log, const comparison_settings& settings)
        : comparer(log, settings), d_last(settings.nchannels)
    {
    }

    comparison<T> comparer;

    void begin(const extent&, bool) override
    {
        comparer.begin();
        std::fill(d_last.begin(), d_last.end(), kernel::measurement{});
    }

    reach reads() const override
    {
        return { comparer.frame_end(), comparer.settings.frame, 0 };
    }

    run make(input<T>& in, const outputs&, int64_t) override
    {
        for (; comparer.frame_end() <= in.end; comparer.next_frame())
            comparer.measure(
                in, [this](int channel) { return expected(channel); },
                [this](int channel, const kernel::measurement& found) {
                    return (d_last[channel] = found).valid;
                });
        return { 0, in.ended };
    }

    timing timing_of(int) const override { return {}; }

private:
    kernel::measurement expected(int channel) const
    {
        const comparison_settings& settings = comparer.settings;
        kernel::measurement next = d_last[channel];
        if (settings.max_freq.value_or(0) == 0) // compare the paths in every frame
            next.unchallenged = std::numeric_limits<int>::max();
        next.line = next.line.about(next.line.centre + settings.window);
        next.line.centre -= settings.window;
        return next;
    }

    std::vector<kernel::measurement> d_last;
};

} // namespace gr::fracdelay::streaming
