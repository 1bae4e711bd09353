// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
#include "kernel/vector_loops.h"
#include <gnuradio/fracdelay/times.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/split_loop.cc"
#include "kernel/vector_targets.h"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

//! Splits whole vectors from time \p i on, and returns where it stopped.
template <class D>
HWY_INLINE int split_vectors(D d, int i, const split_times out, double start, double step,
                             const double* delays)
{
    const hn::Rebind<int32_t, D> ints;
    const hn::Rebind<float, D> floats;
    constexpr int lanes = hn::MaxLanes(D());
    // The tolerance is too small for a float fraction to see; it only breaks ties.
    const auto first = hn::Set(d, start - time_tolerance);
    auto index = hn::Add(hn::Iota(d, 0), hn::Set(d, i));
    for (; i + lanes <= out.count; i += lanes) {
        auto time = hn::MulAdd(index, hn::Set(d, step), first);
        if (delays)
            time = hn::Sub(time, hn::LoadU(d, delays + i));
        const auto sample = hn::Ceil(time);
        const auto fraction = hn::Sub(hn::Sub(sample, time), hn::Set(d, 0.5));
        hn::StoreU(hn::DemoteTo(ints, sample), ints, out.samples + i);
        hn::StoreU(hn::DemoteTo(floats, fraction), floats, out.fractions + i);
        index = hn::Add(index, hn::Set(d, lanes));
    }
    return i;
}

std::pair<int32_t, int32_t> split_loop(const split_times& out, double start, double step,
                                       const double* delays)
{
    const int done =
        split_vectors(hn::ScalableTag<double>(), 0, out, start, step, delays);
    split_vectors(hn::CappedTag<double, 1>(), done, out, start, step, delays);

    // Repeating the last time lets every loop over these run on to a whole group.
    const int last = out.count - 1;
    if (out.count % group != 0) {
        std::fill_n(out.samples + out.count, group, out.samples[last]);
        std::fill_n(out.fractions + out.count, group, out.fractions[last]);
    }

    const hn::CappedTag<int32_t, group> d;
    auto lowest = hn::Set(d, out.samples[last]);
    auto highest = lowest;
    for (int i = 0; i < out.count; i += static_cast<int>(hn::Lanes(d))) {
        const auto samples = hn::LoadU(d, out.samples + i);
        lowest = hn::Min(lowest, samples);
        highest = hn::Max(highest, samples);
    }
    return { hn::GetLane(hn::MinOfLanes(d, lowest)),
             hn::GetLane(hn::MaxOfLanes(d, highest)) };
}

int64_t first_outside_loop(const double* values, int64_t count, double low, double high)
{
    const hn::ScalableTag<double> d;
    const auto lanes = static_cast<int64_t>(hn::Lanes(d));
    int64_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        const auto value = hn::LoadU(d, values + i);
        if (!hn::AllTrue(d, hn::And(hn::Ge(value, hn::Set(d, low)),
                                    hn::Le(value, hn::Set(d, high)))))
            break;
    }
    while (i < count && values[i] >= low && values[i] <= high)
        i++;
    return i;
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(split_loop);
HWY_EXPORT(first_outside_loop);

std::pair<int32_t, int32_t> split(const split_times& out, double start, double step,
                                  const double* delays)
{
    return HWY_DYNAMIC_DISPATCH(split_loop)(out, start, step, delays);
}

int64_t first_outside(const double* values, int64_t count, double low, double high)
{
    return HWY_DYNAMIC_DISPATCH(first_outside_loop)(values, count, low, high);
}

} // namespace gr::fracdelay::kernel::loops
#endif
