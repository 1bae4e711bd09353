// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
//
// Going down, no two outputs fall between the same two samples, and nor do two of their
// midpoints. So each interval takes a lane, and the branches' values need no shuffle. The
// sum-product chain runs for every interval, and one shuffle drops those that were empty.
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/short_farrow_down_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>

#include "simd/short_farrow_bank.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

/*!
 * \brief The time from a sample to the next output, where a step is 2^32.
 *
 * It wraps round once for each output, so the outputs are counted exactly, whatever the
 * rounding. Rounding per_sample moves an output by under 1e-7 of a step.
 */
struct phase {
    uint32_t first;      //!< from the first sample
    uint32_t per_sample; //!< an interval holds an output if its phase is under this
};

constexpr uint32_t half_step = uint32_t{ 1 } << 31;

//! For each set of lanes, as bits, the shuffle that brings them to the front.
template <int Lanes>
struct packing_table {
    constexpr packing_table()
    {
        for (int set = 0; set < 1 << Lanes; set++)
            for (int lane = 0, kept = 0; lane < Lanes; lane++)
                if (set >> lane & 1)
                    lanes_of[set][kept++] = lane;
    }
    HWY_ALIGN int32_t lanes_of[1 << Lanes][Lanes]{};
};

//! Writes a vector that begins with the kept lanes, and returns where those end.
template <class Mask>
HWY_INLINE float* pack(float* out, vector all, Mask kept)
{
#if HWY_TARGET > HWY_AVX3
    // With GCC, Highway 1.0's Compress() copies its table to the stack on each call.
    static constexpr packing_table<lanes> table;
    uint8_t set[8];
    hn::StoreMaskBits(d, kept, set);
    const auto shuffle = hn::IndicesFromVec(d, hn::Load(ints, table.lanes_of[set[0]]));
    hn::StoreU(hn::TableLookupLanes(all, shuffle), d, out);
#else
    hn::StoreU(hn::Compress(all, kept), d, out);
#endif
    return out + hn::CountTrue(d, kept);
}

template <int Branches, int Stride>
HWY_NOINLINE void combine_intervals(float* on_time, float* midpoints, const float* planes,
                                    int floats, phase wait)
{
    constexpr int64_t width = std::max<int64_t>(lanes, Stride);
    const auto advance = static_cast<int32_t>(width / Stride * wait.per_sample);
    const int_vector limit = turned(hn::Set(ints, static_cast<int32_t>(wait.per_sample)));
    const auto scale = static_cast<float>(1.0 / wait.per_sample);

    const auto branches_at = [](const float* values) HWY_ATTR {
        return [=](int b) HWY_ATTR { return hn::LoadU(d, values + b * plane); };
    };
    const auto make = [&](const float* values, int_vector of_outputs) HWY_ATTR {
        const int_vector phases[2] = { of_outputs, turned(of_outputs) };
        vector w_earlier[2];
        vector w_later[2];
        FRACDELAY_UNROLL
        for (int i = 0; i < 2; i++) {
            w_later[i] = hn::MulAdd(hn::ConvertTo(d, phases[i]), hn::Set(d, scale),
                                    hn::Set(d, scale * half_step));
            w_earlier[i] = hn::Sub(hn::Set(d, 1), w_later[i]);
        }
        vector earlier[2];
        vector later[2];
        chain<Branches>(later, w_later, branches_at(values + Stride));
        chain<Branches>(earlier, w_earlier, branches_at(values));
        FRACDELAY_UNROLL
        for (int i = 0; i < 2; i++) {
            float*& out = i == 0 ? on_time : midpoints;
            const vector all =
                hn::MulAdd(earlier[i], w_earlier[i], hn::Mul(later[i], w_later[i]));
            out = pack(out, all, hn::RebindMask(d, hn::Lt(phases[i], limit)));
        }
    };

    HWY_ALIGN int32_t first_phases[lanes];
    for (int i = 0; i < lanes; i++)
        first_phases[i] = static_cast<int32_t>(wait.first - i / Stride * wait.per_sample);
    // Turned once, the phases compare as signed numbers. Twice, they are the midpoints'.
    int_vector phases = turned(hn::Load(ints, first_phases));
    for (int64_t at = 0; at < floats; at += width) {
        FRACDELAY_UNROLL
        for (int part = 0; part < width; part += lanes)
            make(planes + at + part, phases);
        phases = hn::Sub(phases, hn::Set(ints, advance));
    }
}

template <int Branches, int Stride>
void interpolate_intervals(float* on_time, float* midpoints, int count, const float* in,
                           const short_farrow& filter, fixed_times when)
{
    const double step = static_cast<double>(when.step) / one_sample;
    const auto per_sample =
        static_cast<uint32_t>(std::min<double>(std::rint(0x1p32 / step), UINT32_MAX));
    constexpr int most_intervals = stretch / Stride - 3;
    const auto per_stretch = static_cast<int>(most_intervals / step);

    HWY_ALIGN float planes[Branches * plane];
    for (int64_t done = 0; done < count; done += per_stretch) {
        const uint64_t time = when.start + done * when.step;
        const auto first = static_cast<uint32_t>(
            (time % one_sample >> (time_bits - 32)) * per_sample >> 32);
        const int64_t n = std::min<int64_t>(per_stretch, count - done);
        const auto intervals =
            static_cast<int>((first + (2 * n - 1) * half_step) / per_sample + 1);
        const float* samples = in + time / one_sample * Stride;
        filter_samples<Branches, Branches, 1, 2 * Stride>(
            planes, (intervals + 1) * Stride, samples, samples - Stride, filter);
        // The first interval may also hold the midpoint before its output.
        combine_intervals<Branches, Stride>(
            on_time + done * Stride, midpoints + (done - first / half_step) * Stride,
            planes, intervals * Stride, { first, per_sample });
    }
}

void short_farrow_down_loop(float* on_time, float* midpoints, int count, const float* in,
                            const short_farrow& filter, fixed_times when, int stride)
{
    with_constants(filter.branches, stride, [&](auto branches, auto floats) {
        interpolate_intervals<branches, floats>(on_time, midpoints, count, in, filter,
                                                when);
    });
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(short_farrow_down_loop);

void short_farrow_down(float* on_time, float* midpoints, int count, const float* in,
                       const short_farrow& filter, fixed_times when, int stride)
{
    HWY_DYNAMIC_DISPATCH(short_farrow_down_loop)
    (on_time, midpoints, count, in, filter, when, stride);
}

} // namespace gr::fracdelay::kernel::loops
#endif
