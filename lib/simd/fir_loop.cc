// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/fir_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>

#include "simd/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

struct filter {
    const float* taps;
    int64_t ntaps;
    int64_t stride;
    const float* addend; // for each output, or null
};

//! The vector that starts halfway through \p first.
template <class D>
HWY_INLINE hn::Vec<D> straddle(D d, hn::Vec<D> first, hn::Vec<D> second)
{
#if HWY_TARGET != HWY_SCALAR
    if constexpr (hn::MaxLanes(D()) > 1)
        return hn::ConcatLowerUpper(d, second, first);
#endif
    (void)d, (void)second;
    return first;
}

// Outputs lie in the lanes, so there are no sums across lanes, and what limits the speed
// is unaligned loads. Taps that are a whole vector apart share those between neighbouring
// accumulators; with Parts = 2, so do taps half a vector apart, for a shuffle each.
template <int Taps, int Parts, int Vectors, class D>
HWY_INLINE void add_taps(D d, hn::Vec<D> (&sums)[Vectors], const float* in,
                         const float* taps, int64_t apart)
{
    hn::Vec<D> tap[Taps];
    FRACDELAY_UNROLL
    for (int t = 0; t < Taps; t++)
        tap[t] = hn::Set(d, taps[t * apart]);

    constexpr int last = (Vectors - 1) * Parts + Taps - 1;
    const auto load = [&](int part) HWY_ATTR {
        auto x = hn::LoadU(d, in + part * hn::Lanes(d) / Parts);
        FRACDELAY_KEEP_IN_REGISTER(x);
        return x;
    };
    auto whole = load(0);
    FRACDELAY_UNROLL
    for (int part = 0; part <= last; part++) {
        auto x = whole;
        if (part % Parts != 0 && part < last) {
            whole = load(part + 1);
            x = straddle(d, x, whole);
        } else if (part > 0 && (Parts == 1 || part % Parts != 0)) {
            x = load(part);
        }
        FRACDELAY_UNROLL
        for (int t = part % Parts; t < Taps; t += Parts)
            if (part >= t && (part - t) / Parts < Vectors)
                sums[(part - t) / Parts] =
                    hn::MulAdd(tap[t], x, sums[(part - t) / Parts]);
    }
}

template <int Vectors, int Parts, class D>
HWY_INLINE void fir_vectors(D d, float* out, const float* in, const filter f)
{
    hn::Vec<D> sums[Vectors];
    FRACDELAY_UNROLL
    for (auto& sum : sums)
        sum = hn::Zero(d);

    const int64_t apart = static_cast<int64_t>(hn::Lanes(d) / Parts) >> (f.stride - 1);
    for (int64_t k = 0; apart == 0 && k < f.ntaps; k++) // one lane, complex samples
        add_taps<1, 1>(d, sums, in + k * f.stride, f.taps + k, 0);
    for (int64_t phase = 0; phase < apart; phase++) {
        int64_t k = phase;
        for (; k + 3 * apart < f.ntaps; k += 4 * apart)
            add_taps<4, Parts>(d, sums, in + k * f.stride, f.taps + k, apart);
        if (k + 2 * apart < f.ntaps)
            add_taps<3, Parts>(d, sums, in + k * f.stride, f.taps + k, apart);
        else if (k + apart < f.ntaps)
            add_taps<2, Parts>(d, sums, in + k * f.stride, f.taps + k, apart);
        else if (k < f.ntaps)
            add_taps<1, 1>(d, sums, in + k * f.stride, f.taps + k, apart);
    }

    FRACDELAY_UNROLL
    for (int v = 0; v < Vectors; v++) {
        const size_t at = v * hn::Lanes(d);
        hn::StoreU(f.addend ? hn::Add(sums[v], hn::LoadU(d, f.addend + at)) : sums[v], d,
                   out + at);
    }
}

// One long sum would round by more than the finest designs err, so it goes in sections.
template <int Vectors, int Parts, class D>
HWY_INLINE void fir_sections(D d, float* out, const float* in, int64_t at, const filter f)
{
    const float* addend = f.addend ? f.addend + at : nullptr;
    if constexpr (Parts == 2) // short filters, which would feel the extra loop
        return fir_vectors<Vectors, Parts>(d, out + at, in + at,
                                           { f.taps, f.ntaps, f.stride, addend });
    constexpr int64_t section = 32;
    // Once a sum holds the large taps in the middle, each further one rounds it by much
    // more. So a section ends with those.
    int64_t end = f.ntaps <= section ? f.ntaps : f.ntaps / 2 % section + 1;
    for (int64_t k = 0; k < f.ntaps; k = end, end += section, addend = out + at)
        fir_vectors<Vectors, Parts>(
            d, out + at, in + at + k * f.stride,
            { f.taps + k, std::min(end, f.ntaps) - k, f.stride, addend });
}

template <int Parts, class D>
void fir_floats(D d, float* out, int64_t floats, const float* in, const filter f)
{
    constexpr int64_t lanes = hn::MaxLanes(D());
    if constexpr (lanes > 1) {
        if (floats < lanes)
            return fir_floats<1>(hn::Half<D>(), out, floats, in, f);
    }

    // Eight accumulators hide the latency of a multiply-add. The last piece overlaps what
    // is done already.
    constexpr int vectors = 8;
    constexpr int64_t piece = vectors * lanes;
    int64_t i = 0;
    for (; floats >= piece && floats - i > 2 * lanes; i += piece) {
        i = std::min(i, floats - piece);
        fir_sections<vectors, Parts>(d, out, in, i, f);
    }
    for (; floats >= 2 * lanes && floats - i > lanes; i += 2 * lanes) {
        i = std::min(i, floats - 2 * lanes);
        fir_sections<2, 1>(d, out, in, i, f);
    }
    for (; i < floats; i += lanes) {
        i = std::min(i, floats - lanes);
        fir_sections<1, 1>(d, out, in, i, f);
    }
}

void filter_floats(float* out, int64_t floats, const float* in, const filter f)
{
    // An unaligned 512-bit load always crosses a cache line, so a shuffle is cheaper.
    // Long filters share enough loads without one.
    if constexpr (lanes == 16) {
        if (f.ntaps * f.stride < 56)
            return fir_floats<2>(d, out, floats, in, f);
    }
    fir_floats<1>(d, out, floats, in, f);
}

void fir_loop(float* out, int64_t count, const float* in, const float* taps, int ntaps,
              int stride, const float* addend)
{
    filter_floats(out, count * stride, in, { taps, ntaps, stride, addend });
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
    filter_floats(out, std::min(rounded_up(count * stride), room * stride), spare,
                  { taps, ntaps, stride, odd + (ntaps / 2 - 1) * stride });
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(fir_loop);
HWY_EXPORT(halve_loop);

void halve(float* out, int count, int room, const float* in, const float* taps, int ntaps,
           float* spare, int stride)
{
    HWY_DYNAMIC_DISPATCH(halve_loop)(out, count, room, in, taps, ntaps, spare, stride);
}

void fir(float* out, int64_t count, const float* in, const float* taps, int ntaps,
         int stride, const float* addend)
{
    HWY_DYNAMIC_DISPATCH(fir_loop)(out, count, in, taps, ntaps, stride, addend);
}

} // namespace gr::fracdelay::kernel::loops
#endif
