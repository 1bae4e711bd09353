// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/fir_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>

#include "simd/fir_vectors.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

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

// What limits the speed is unaligned loads. Taps that are a whole vector apart share
// those between neighbouring accumulators; with Parts = 2, so do taps half a vector
// apart, for a shuffle each.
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

template <int Vectors, int Parts, class D>
HWY_INLINE void sum_taps(D d, float* out, const float* in, const filter f)
{
    fir_vectors<Vectors>(d, out, f.addend, [&](auto& sums) HWY_ATTR {
        add_all_taps<Parts>(d, sums, in, f);
    });
}

// One long sum would round by more than the finest designs err, so it goes in sections.
template <int Vectors, class D>
HWY_INLINE void sum_sections(D d, float* out, const float* in, const filter f)
{
    constexpr int64_t section = 32;
    // Once a sum holds the large taps in the middle, each further one rounds it by much
    // more. So a section ends with those.
    int64_t end = f.ntaps <= section ? f.ntaps : f.ntaps / 2 % section + 1;
    const float* addend = f.addend;
    for (int64_t k = 0; k < f.ntaps; k = end, end += section, addend = out)
        sum_taps<Vectors, 1>(
            d, out, in + k * f.stride,
            { f.taps + k, std::min(end, f.ntaps) - k, f.stride, addend });
}

template <int Parts, class D>
HWY_NOINLINE HWY_FLATTEN void fir_floats(D d, float* out, int64_t floats, const float* in,
                                         const filter f)
{
    constexpr int64_t lanes = hn::MaxLanes(D());
    if constexpr (lanes > 1) {
        if (floats < lanes)
            return fir_floats<1>(hn::Half<D>(), out, floats, in, f);
    }
    in_pieces<lanes>(floats, [&](auto vectors, int64_t at) HWY_ATTR {
        // Only short filters go by half vectors, and they would feel the sections' loop.
        if constexpr (Parts == 2 && vectors > 2)
            sum_taps<vectors, Parts>(d, out + at, in + at, f.from_output(at));
        else
            sum_sections<vectors>(d, out + at, in + at, f.from_output(at));
    });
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
              int stride)
{
    filter_floats(out, count * stride, in, { taps, ntaps, stride, nullptr });
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(fir_loop);

void fir(float* out, int64_t count, const float* in, const float* taps, int ntaps,
         int stride)
{
    HWY_DYNAMIC_DISPATCH(fir_loop)(out, count, in, taps, ntaps, stride);
}

} // namespace gr::fracdelay::kernel::loops
#endif
