// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/half_band_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>

#include "simd/fir_vectors.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

// The two samples that meet the same tap are added first. That halves the multiplies, and
// AMD's cores and Intel's newer ones have other units for the additions. The registers
// hold only two taps a vector apart, so it takes more loads than a plain sum.
template <int Taps, int Vectors>
HWY_INLINE void add_folded_taps(vector (&sums)[Vectors], const float* early,
                                const float* late, const float* taps, int64_t apart)
{
    const auto load = [](const float* from, int v) HWY_ATTR {
        vector x = hn::LoadU(d, from + v * lanes);
        if constexpr (Taps == 2)
            FRACDELAY_KEEP_IN_REGISTER(x);
        return x;
    };
    const auto add = [&](int v, vector tap, vector first, vector second) HWY_ATTR {
        vector sum = hn::MulAdd(tap, hn::Add(first, second), sums[v]);
        FRACDELAY_KEEP_IN_REGISTER(sum); // in this order, or GCC spills
        sums[v] = sum;
    };
    const vector outer = hn::Set(d, taps[0]);
    const vector inner = hn::Set(d, taps[(Taps - 1) * apart]);
    vector earlier = load(early, 0);
    vector later = load(late, 1 - Taps);
    FRACDELAY_UNROLL
    for (int v = 0; v < Vectors; v++) {
        if constexpr (Taps == 1) {
            add(v, outer, load(early, v), load(late, v));
        } else {
            const vector latest = load(late, v);
            add(v, outer, earlier, latest);
            earlier = load(early, v + 1);
            add(v, inner, earlier, later);
            later = latest;
        }
    }
}

//! From the ends inwards, so that the small taps come before the large ones.
template <int Vectors>
HWY_INLINE void add_all_folded_taps(vector (&sums)[Vectors], const float* in,
                                    const filter f)
{
    const int64_t apart = lanes >> (f.stride - 1);
    const int64_t pairs = f.ntaps / 2;
    const float* last = in + (f.ntaps - 1) * f.stride;
    for (int64_t first = 0; first < pairs; first += 2 * apart) {
        int64_t k = first;
        for (; k < std::min(first + apart, pairs - apart); k++)
            add_folded_taps<2>(sums, in + k * f.stride, last - k * f.stride, f.taps + k,
                               apart);
        for (; k < std::min(first + apart, pairs); k++)
            add_folded_taps<1>(sums, in + k * f.stride, last - k * f.stride, f.taps + k,
                               apart);
    }
}

void symmetric_floats(float* out, int64_t floats, const float* in, const filter f)
{
    // Folding was measured to gain with AVX2. With AVX-512, its loads cost more than
    // that.
    if constexpr (lanes == 8) {
        if (floats >= lanes)
            return in_pieces<lanes>(floats, [&](auto vectors, int64_t at) HWY_ATTR {
                fir_vectors<vectors>(
                    d, out + at, f.from_output(at).addend,
                    [&](auto& sums) HWY_ATTR { add_all_folded_taps(sums, in + at, f); });
            });
    }
    filter_floats(out, floats, in, f);
}

void symmetric_fir_loop(float* out, int count, const float* in, const float* taps,
                        int ntaps, int stride, const float* addend)
{
    symmetric_floats(out, int64_t{ count } * stride, in, { taps, ntaps, stride, addend });
}

//! Halves each sample, and keeps even and odd ones apart.
template <int Stride>
void deal(float* even, float* odd, int64_t floats, const float* in)
{
    int64_t i = 0;
#if HWY_TARGET != HWY_SCALAR
    const hn::Repartition<hwy::FloatFromSize<4 * Stride>, float_tag> samples;
    const auto halved = [](auto v) HWY_ATTR {
        return hn::Mul(hn::BitCast(d, v), hn::Set(d, 0.5F));
    };
    const auto deal_vector = [&](int64_t at) HWY_ATTR {
        const auto first = hn::BitCast(samples, hn::LoadU(d, in + 2 * at));
        const auto second = hn::BitCast(samples, hn::LoadU(d, in + 2 * at + lanes));
        hn::StoreU(halved(hn::ConcatEven(samples, second, first)), d, even + at);
        hn::StoreU(halved(hn::ConcatOdd(samples, second, first)), d, odd + at);
    };
    for (; i + lanes < floats; i += lanes)
        deal_vector(i);
    if (floats >= lanes)
        return deal_vector(floats - lanes);
#endif
    for (; i < floats; i++) {
        even[i] = in[2 * i - i % Stride] / 2;
        odd[i] = in[2 * i - i % Stride + Stride] / 2;
    }
}

void deal_loop(float* even, float* odd, int count, const float* in, int stride)
{
    (stride == 2 ? deal<2> : deal<1>)(even, odd, int64_t{ count } * stride, in);
}

template <int Stride>
void zip(float* out, int64_t floats, const float* even, const float* odd)
{
    int64_t i = 0;
#if HWY_TARGET != HWY_SCALAR
    using sample = hwy::FloatFromSize<4 * Stride>;
    const hn::Repartition<sample, float_tag> samples;
    for (; i + lanes <= floats; i += lanes) {
        HWY_ALIGN sample both[2 * lanes / Stride];
        hn::StoreInterleaved2(hn::BitCast(samples, hn::LoadU(d, even + i)),
                              hn::BitCast(samples, hn::LoadU(d, odd + i)), samples, both);
        for (int half = 0; half < 2; half++)
            hn::StoreU(hn::BitCast(d, hn::Load(samples, both + half * lanes / Stride)), d,
                       out + 2 * i + half * lanes);
    }
#endif
    for (; i < floats; i++) {
        out[2 * i - i % Stride] = even[i];
        out[2 * i - i % Stride + Stride] = odd[i];
    }
}

void interleave_loop(float* out, int count, const float* even, const float* odd,
                     int stride)
{
    (stride == 2 ? zip<2> : zip<1>)(out, int64_t{ count } * stride, even, odd);
}

void halve_loop(float* out, int count, int room, const float* in, const float* taps,
                int ntaps, float* spare, int stride)
{
    // Whole vectors are quicker than their parts.
    const auto rounded_up = [](int floats) {
        return (floats + group - 1) / group * group;
    };
    const int dealt = (count + ntaps - 1) * stride;
    float* odd = spare + rounded_up(dealt);
    (stride == 2 ? deal<2> : deal<1>)(spare, odd, dealt, in);
    symmetric_floats(out, std::min(rounded_up(count * stride), room * stride), spare,
                     { taps, ntaps, stride, odd + (ntaps / 2 - 1) * stride });
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(symmetric_fir_loop);
HWY_EXPORT(halve_loop);
HWY_EXPORT(deal_loop);
HWY_EXPORT(interleave_loop);

void deal_halves(float* even, float* odd, int count, const float* in, int stride)
{
    HWY_DYNAMIC_DISPATCH(deal_loop)(even, odd, count, in, stride);
}

void interleave(float* out, int count, const float* even, const float* odd, int stride)
{
    HWY_DYNAMIC_DISPATCH(interleave_loop)(out, count, even, odd, stride);
}

void halve(float* out, int count, int room, const float* in, const float* taps, int ntaps,
           float* spare, int stride)
{
    HWY_DYNAMIC_DISPATCH(halve_loop)(out, count, room, in, taps, ntaps, spare, stride);
}

void symmetric_fir(float* out, int count, const float* in, const float* taps, int ntaps,
                   int stride, const float* addend)
{
    HWY_DYNAMIC_DISPATCH(symmetric_fir_loop)(out, count, in, taps, ntaps, stride, addend);
}

} // namespace gr::fracdelay::kernel::loops
#endif
