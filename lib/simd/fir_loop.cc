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

//! How the sums save work. See add_taps() and add_folded_taps().
enum class method { whole_vectors, half_vectors, folded };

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

template <int Parts, int Vectors, class D>
HWY_INLINE void add_all_taps(D d, hn::Vec<D> (&sums)[Vectors], const float* in,
                             const filter f)
{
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
}

// The two samples that meet the same tap are added first. That halves the multiplies, and
// AMD's cores and Intel's newer ones have other units for the additions. The registers
// hold only two taps a vector apart, so it takes more loads than add_taps().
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

template <int Vectors, method Method, class D>
HWY_INLINE void fir_vectors(D d, float* out, const float* in, const filter f)
{
    hn::Vec<D> sums[Vectors];
    FRACDELAY_UNROLL
    for (auto& sum : sums)
        sum = hn::Zero(d);

    if constexpr (Method == method::folded)
        add_all_folded_taps(sums, in, f);
    else
        add_all_taps<Method == method::half_vectors ? 2 : 1>(d, sums, in, f);

    FRACDELAY_UNROLL
    for (int v = 0; v < Vectors; v++) {
        const size_t at = v * hn::Lanes(d);
        hn::StoreU(f.addend ? hn::Add(sums[v], hn::LoadU(d, f.addend + at)) : sums[v], d,
                   out + at);
    }
}

// One long sum would round by more than the finest designs err, so it goes in sections.
template <int Vectors, method Method, class D>
HWY_INLINE void fir_sections(D d, float* out, const float* in, int64_t at, const filter f)
{
    const float* addend = f.addend ? f.addend + at : nullptr;
    // Short filters would feel the extra loop, and folded sums end in the middle anyway.
    if constexpr (Method != method::whole_vectors)
        return fir_vectors<Vectors, Method>(d, out + at, in + at,
                                            { f.taps, f.ntaps, f.stride, addend });
    constexpr int64_t section = 32;
    // Once a sum holds the large taps in the middle, each further one rounds it by much
    // more. So a section ends with those.
    int64_t end = f.ntaps <= section ? f.ntaps : f.ntaps / 2 % section + 1;
    for (int64_t k = 0; k < f.ntaps; k = end, end += section, addend = out + at)
        fir_vectors<Vectors, Method>(
            d, out + at, in + at + k * f.stride,
            { f.taps + k, std::min(end, f.ntaps) - k, f.stride, addend });
}

template <method Method, class D>
void fir_floats(D d, float* out, int64_t floats, const float* in, const filter f)
{
    constexpr int64_t lanes = hn::MaxLanes(D());
    if constexpr (lanes > 1) {
        if (floats < lanes)
            return fir_floats<method::whole_vectors>(hn::Half<D>(), out, floats, in, f);
    }

    // Eight accumulators hide the latency of a multiply-add. The last piece overlaps what
    // is done already.
    constexpr int vectors = 8;
    constexpr int64_t piece = vectors * lanes;
    int64_t i = 0;
    for (; floats >= piece && floats - i > 2 * lanes; i += piece) {
        i = std::min(i, floats - piece);
        fir_sections<vectors, Method>(d, out, in, i, f);
    }
    constexpr method for_few =
        Method == method::half_vectors ? method::whole_vectors : Method;
    for (; floats >= 2 * lanes && floats - i > lanes; i += 2 * lanes) {
        i = std::min(i, floats - 2 * lanes);
        fir_sections<2, for_few>(d, out, in, i, f);
    }
    for (; i < floats; i += lanes) {
        i = std::min(i, floats - lanes);
        fir_sections<1, for_few>(d, out, in, i, f);
    }
}

void filter_floats(float* out, int64_t floats, const float* in, const filter f)
{
    // An unaligned 512-bit load always crosses a cache line, so a shuffle is cheaper.
    // Long filters share enough loads without one.
    if constexpr (lanes == 16) {
        if (f.ntaps * f.stride < 56)
            return fir_floats<method::half_vectors>(d, out, floats, in, f);
    }
    fir_floats<method::whole_vectors>(d, out, floats, in, f);
}

void symmetric_floats(float* out, int64_t floats, const float* in, const filter f)
{
    // Folding was measured to gain with AVX2. With AVX-512, its loads cost more than
    // that.
    if constexpr (lanes == 8)
        fir_floats<method::folded>(d, out, floats, in, f);
    else
        filter_floats(out, floats, in, f);
}

void fir_loop(float* out, int64_t count, const float* in, const float* taps, int ntaps,
              int stride)
{
    filter_floats(out, count * stride, in, { taps, ntaps, stride, nullptr });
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

HWY_EXPORT(fir_loop);
HWY_EXPORT(symmetric_fir_loop);
HWY_EXPORT(halve_loop);

void halve(float* out, int count, int room, const float* in, const float* taps, int ntaps,
           float* spare, int stride)
{
    HWY_DYNAMIC_DISPATCH(halve_loop)(out, count, room, in, taps, ntaps, spare, stride);
}

void fir(float* out, int64_t count, const float* in, const float* taps, int ntaps,
         int stride)
{
    HWY_DYNAMIC_DISPATCH(fir_loop)(out, count, in, taps, ntaps, stride);
}

void symmetric_fir(float* out, int count, const float* in, const float* taps, int ntaps,
                   int stride, const float* addend)
{
    HWY_DYNAMIC_DISPATCH(symmetric_fir_loop)(out, count, in, taps, ntaps, stride, addend);
}

} // namespace gr::fracdelay::kernel::loops
#endif
