// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/split_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

//! The low 32 bits of each lane of two vectors, or of one lane alone.
template <class Words, class Longs>
HWY_INLINE auto low_words(Words words, Longs first, [[maybe_unused]] Longs second)
{
    if constexpr (hn::MaxLanes(Words()) == 1)
        return hn::TruncateTo(words, first);
#if HWY_TARGET != HWY_SCALAR
    else
        return hn::ConcatEven(words, hn::BitCast(words, second),
                              hn::BitCast(words, first));
#endif
}

//! Splits \p Vectors at a time, moving \p i past them. Returns whether they were sound.
template <int Vectors, class D>
HWY_INLINE bool split_vectors(D d, int& i, const split_times out, double start,
                              double step, const double* delays)
{
    constexpr int lanes = hn::MaxLanes(D());
    const hn::RebindToUnsigned<D> longs;
    const hn::CappedTag<uint32_t, Vectors * lanes> words;
    const hn::RebindToSigned<decltype(words)> ints;
    const hn::RebindToFloat<decltype(words)> floats;
    // Subtracting a time from this leaves it in the mantissa, as fixed point with 24 bits
    // of fraction. That is twice as fast as rounding and converting, and settles ties.
    constexpr double anchor = 0x1.8p28;
    constexpr uint32_t anchor_whole = 0xb8000000; // bits 24 to 55 of its pattern

    auto changed = hn::Zero(longs); // bits in which any differs from the anchor
    auto index = hn::Add(hn::Iota(d, 0), hn::Set(d, i));
    const auto fixed_point = [&](int at) HWY_ATTR {
        auto time = hn::MulAdd(index, hn::Set(d, step), hn::Set(d, start));
        if (delays)
            time = hn::Sub(time, hn::LoadU(d, delays + at));
        const auto bits = hn::BitCast(longs, hn::Sub(hn::Set(d, anchor), time));
        changed = hn::Or(changed, hn::Xor(bits, hn::BitCast(longs, hn::Set(d, anchor))));
        index = hn::Add(index, hn::Set(d, lanes));
        return bits;
    };
    for (; i + Vectors * lanes <= out.count; i += Vectors * lanes) {
        const auto first = fixed_point(i);
        const auto second = Vectors == 2 ? fixed_point(i + lanes) : first;
        const auto sample = hn::Sub(
            hn::Set(words, anchor_whole),
            low_words(words, hn::ShiftRight<24>(first), hn::ShiftRight<24>(second)));
        const auto fraction = hn::BitCast(
            ints, hn::And(low_words(words, first, second), hn::Set(words, 0xffffff)));
        hn::StoreU(hn::BitCast(ints, sample), ints, out.samples + i);
        hn::StoreU(hn::MulAdd(hn::ConvertTo(floats, fraction), hn::Set(floats, 0x1p-24F),
                              hn::Set(floats, -0.5F)),
                   floats, out.fractions + i);
    }
    return hn::AllTrue(longs, hn::Eq(hn::ShiftRight<52>(changed), hn::Zero(longs)));
}

sample_range split_loop(const split_times& out, double start, double step,
                        const double* delays)
{
    constexpr int vectors = HWY_TARGET == HWY_SCALAR ? 1 : 2;
    int done = 0;
    bool sound =
        split_vectors<vectors>(hn::ScalableTag<double>(), done, out, start, step, delays);
    sound &= split_vectors<1>(hn::CappedTag<double, 1>(), done, out, start, step, delays);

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
             hn::GetLane(hn::MaxOfLanes(d, highest)), sound };
}

bool is_straight_loop(const double* values, int count, double slope, double tolerance)
{
    const hn::ScalableTag<double> d;
    const auto lanes = static_cast<int>(hn::Lanes(d));
    const auto rise = hn::Mul(hn::Iota(d, 0), hn::Set(d, slope));
    auto is_near = hn::FirstN(d, lanes);
    const auto look_at = [&](int i, auto line) HWY_ATTR {
        const auto off = hn::Sub(hn::LoadU(d, values + i), hn::Add(line, rise));
        is_near = hn::And(is_near, hn::Le(hn::Abs(off), hn::Set(d, tolerance)));
    };
    auto line = hn::Set(d, values[0]);
    for (int i = 0; i < count - lanes; i += lanes) {
        look_at(i, line);
        line = hn::Add(line, hn::Set(d, lanes * slope));
    }
    look_at(count - lanes, hn::Set(d, values[0] + (count - lanes) * slope));
    return hn::AllTrue(d, is_near);
}

int64_t first_outside_loop(const double* values, int64_t count, double low, double high)
{
    const hn::ScalableTag<double> d;
    const auto lanes = static_cast<int64_t>(hn::Lanes(d));
    int64_t i = 0;
    for (; i + 4 * lanes <= count; i += 4 * lanes) {
        auto inside = hn::FirstN(d, lanes);
        FRACDELAY_UNROLL
        for (int v = 0; v < 4; v++) {
            auto value = hn::LoadU(d, values + i + v * lanes);
            FRACDELAY_KEEP_IN_REGISTER(value);
            inside = hn::And(inside, hn::And(hn::Ge(value, hn::Set(d, low)),
                                             hn::Le(value, hn::Set(d, high))));
        }
        if (!hn::AllTrue(d, inside))
            break;
    }
    while (i < count && values[i] >= low && values[i] <= high)
        i++;
    return i;
}

int64_t delays_until_loop(double* delays, const double* times, int64_t count,
                          double start, double low, double high)
{
    const hn::ScalableTag<double> d;
    const auto lanes = static_cast<int64_t>(hn::Lanes(d));
    int64_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        const auto time = hn::LoadU(d, times + i);
        hwy::Prefetch(times + count + i); // the next batch comes while this is filtered
        if (!hn::AllTrue(d, hn::And(hn::Ge(time, hn::Set(d, low)),
                                    hn::Le(time, hn::Set(d, high)))))
            break;
        hn::StoreU(hn::Sub(hn::Set(d, start), time), d, delays + i);
    }
    return i;
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(split_loop);
HWY_EXPORT(first_outside_loop);
HWY_EXPORT(is_straight_loop);
HWY_EXPORT(delays_until_loop);

int64_t delays_until(double* delays, const double* times, int64_t count, double start,
                     double low, double high)
{
    return HWY_DYNAMIC_DISPATCH(delays_until_loop)(delays, times, count, start, low,
                                                   high);
}

bool is_straight(const double* values, int count, double slope, double tolerance)
{
    return HWY_DYNAMIC_DISPATCH(is_straight_loop)(values, count, slope, tolerance);
}

sample_range split(const split_times& out, double start, double step,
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
