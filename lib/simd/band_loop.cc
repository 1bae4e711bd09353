// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
//
// Consecutive outputs lie in the lanes, and each input is broadcast to them all, so
// nothing is summed across lanes and no load is unaligned. A tile takes the same strip in
// several periods, which share the loads of its taps. A short call has few periods, so
// its tiles take several strips, to keep as many sums under way.
#include "simd/band_matrix.h"
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/band_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>

#include "simd/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

#if HWY_TARGET == HWY_SCALAR

band_loop band_of(int /*stride*/) { return {}; }

#else

//! For a strip that an end of the call cuts.
HWY_NOINLINE void store_part(float* out, int64_t floats, int64_t at, vector values)
{
    HWY_ALIGN float all[lanes];
    hn::Store(values, d, all);
    for (int64_t i = std::max<int64_t>(at, 0); i < std::min(at + lanes, floats); i++)
        out[i] = all[i - at];
}

//! Goes round the strips of a period, and on into the next.
struct strip_walk {
    const band_matrix& matrix;
    size_t index;
    int64_t output; //!< the period's first, counted from the call's
    int64_t input;

    void next()
    {
        if (++index == matrix.strips.size()) {
            index = 0;
            skip(1);
        }
    }

    void skip(int64_t periods)
    {
        output += periods * matrix.outputs;
        input += periods * matrix.inputs;
    }
};

template <int Stride, int Periods, int Strips>
HWY_INLINE void multiply_tile(const band_job& job, strip_walk& walk)
{
    const band_matrix& matrix = walk.matrix;
    const int64_t depth = matrix.strip_inputs;
    const int64_t apart = int64_t{ matrix.inputs } * Stride;
    const float* taps[Strips];
    const float* inputs[Strips];
    int64_t outputs[Strips];
    vector sums[Strips][Periods];
    FRACDELAY_UNROLL
    for (int s = 0; s < Strips; s++, walk.next()) {
        const band_matrix::strip strip = matrix.strips[walk.index];
        taps[s] = matrix.taps.data() + walk.index * depth * lanes;
        inputs[s] = job.in + (walk.input + strip.input) * Stride;
        outputs[s] = (walk.output + strip.output) * Stride;
        FRACDELAY_UNROLL
        for (vector& sum : sums[s])
            sum = hn::Zero(d);
    }
    const auto add_input = [&](int64_t k) HWY_ATTR {
        FRACDELAY_UNROLL
        for (int s = 0; s < Strips; s++) {
            vector tap = hn::Load(d, taps[s] + k * lanes);
            if constexpr (Periods > 1)
                FRACDELAY_KEEP_IN_REGISTER(tap);
            FRACDELAY_UNROLL
            for (int p = 0; p < Periods; p++)
                sums[s][p] =
                    hn::MulAdd(tap, broadcast<Stride>(inputs[s] + p * apart + k * Stride),
                               sums[s][p]);
        }
    };
    // Once a sum holds its largest terms, each further one rounds it. So the later tail
    // of a long filter goes first.
    const int64_t tail = depth > 64 ? depth / 2 + group : depth;
    for (int64_t k = tail; k < depth; k++)
        add_input(k);
    for (int64_t k = 0; k < tail; k++)
        add_input(k);

    float* const out = job.out;
    const int64_t floats = int64_t{ job.count } * Stride;
    const int64_t period = int64_t{ matrix.outputs } * Stride;
    const bool is_whole =
        outputs[0] >= 0 && outputs[Strips - 1] + (Periods - 1) * period + lanes <= floats;
    if (HWY_LIKELY(is_whole)) {
        FRACDELAY_UNROLL
        for (int i = 0; i < Strips * Periods; i++)
            hn::StoreU(sums[i / Periods][i % Periods], d,
                       out + outputs[i / Periods] + i % Periods * period);
        return;
    }
    FRACDELAY_UNROLL
    for (int i = 0; i < Strips * Periods; i++) {
        const int64_t at = outputs[i / Periods] + i % Periods * period;
        if (at >= 0 && at + lanes <= floats)
            hn::StoreU(sums[i / Periods][i % Periods], d, out + at);
        else
            store_part(out, floats, at, sums[i / Periods][i % Periods]);
    }
}

//! The next \p count strips, and the same in the periods after. The walk moves on by
//! those strips alone.
template <int Stride, int Periods, int Strips>
HWY_NOINLINE void multiply_strips(const band_job& job, strip_walk& walk, int count)
{
    for (; count >= Strips; count -= Strips)
        multiply_tile<Stride, Periods, Strips>(job, walk);
    if constexpr (Strips > 1)
        if (count > 0)
            multiply_strips<Stride, Periods, Strips - 1>(job, walk, count);
}

template <int Stride>
void band_samples(const band_job& job, const band_matrix& matrix)
{
    const auto strips = static_cast<int>(matrix.strips.size());
    const int first = matrix.strip_of(job.first_output);
    const int total = matrix.strip_of(job.first_output + job.count - 1) + 1 - first;
    strip_walk walk{ matrix, static_cast<size_t>(first), -job.first_output,
                     -matrix.strips[first].input };
    int periods = total / strips;
    const auto take = [&](auto multiply, int at_a_time) {
        for (; periods >= at_a_time; periods -= at_a_time, walk.skip(at_a_time - 1))
            multiply(job, walk, strips);
    };
    take(multiply_strips<Stride, band_periods, 1>, band_periods);
    take(multiply_strips<Stride, 8, 1>, 8);
    take(multiply_strips<Stride, 5, 2>, 5);
    take(multiply_strips<Stride, 3, 3>, 3);
    take(multiply_strips<Stride, 2, 4>, 2);
    multiply_strips<Stride, 1, 4>(job, walk, periods * strips + total % strips);
}

band_loop band_of(int stride)
{
    return { stride == 2 ? band_samples<2> : band_samples<1>,
             static_cast<int>(lanes) / stride };
}

#endif
} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(band_of);

band_loop band(int stride) { return HWY_DYNAMIC_DISPATCH(band_of)(stride); }

} // namespace gr::fracdelay::kernel::loops
#endif
