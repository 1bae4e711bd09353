// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/carrier.h"
#include "stream/processor.h"
#include <cstdint>
#include <volk/volk.h>

namespace gr::fracdelay::arrays
{

//! Delays a whole signal by a value for each sample. Unlike a block's control input, the
//! delays are read in place and are not clamped.
template <class T, class Real>
class given_delays final : public streaming::processor<T>
{
public:
    given_delays(streaming::warner&, const interpolator& design) : d_filter(design) {}

    const Real* delays = nullptr;
    kernel::carrier<T> carrier;
    int64_t first_suspect = 0; //!< no earlier time was NaN or past 2^27

    void begin(const streaming::extent&, bool) override
    {
        d_item = 0;
        first_suspect = kernel::forever;
    }

    streaming::reach reads() const override { return { d_item, 0, 0 }; }
    streaming::timing timing_of(int) const override { return {}; }

    streaming::run make(streaming::input<T>& in, const streaming::outputs& out,
                        int64_t most) override
    {
        const int64_t count =
            in.ready(d_item, 0, std::min<int64_t>(most, d_widened.size()));
        const double* values = d_widened.data();
        if constexpr (std::is_same_v<Real, float>)
            volk_32f_convert_64f(d_widened.data(), delays + d_item, count);
        else
            values = delays + d_item;
        if (!d_filter.evaluate(out.next<T>(0), count, in.signals[0],
                               { { d_item }, { 1 }, values }))
            first_suspect = std::min(first_suspect, d_item);
        carrier.apply(out.next<T>(0), count, values);
        d_item += count;
        return { count, d_item == in.end };
    }

private:
    volk::vector<double> d_widened = volk::vector<double>(1024);
    kernel::farrow<T> d_filter;
    int64_t d_item = 0;
};

} // namespace gr::fracdelay::arrays
