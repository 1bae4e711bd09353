// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
//
// An FFT for convolution alone. Filtering does not care in which order the bins lie, so
// the way there decimates in frequency, the way back undoes each pass in turn, and
// nothing is ever sorted. A vector of real parts lies before its imaginary parts.
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/spectrum_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>

#include "simd/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

struct bins {
    // An implicit constructor would not be compiled for this target, which NEON needs.
    HWY_INLINE bins() : re(hn::Zero(d)), im(hn::Zero(d)) {}
    HWY_INLINE bins(vector real, vector imag) : re(real), im(imag) {}

    vector re;
    vector im;
};

constexpr int lane_bits = lanes == 16 ? 4 : lanes == 8 ? 3 : lanes == 4 ? 2 : 0;

//! Each part is used twice, and a second load would be the limit.
HWY_INLINE bins loaded(const float* re, const float* im)
{
    bins x{ hn::LoadU(d, re), hn::LoadU(d, im) };
    FRACDELAY_KEEP_IN_REGISTER(x.re);
    FRACDELAY_KEEP_IN_REGISTER(x.im);
    return x;
}

HWY_INLINE bins load_bins(const float* all, int64_t first)
{
    return loaded(all + 2 * first, all + 2 * first + lanes);
}

HWY_INLINE void store_bins(bins x, float* all, int64_t first)
{
    hn::Store(x.re, d, all + 2 * first);
    hn::Store(x.im, d, all + 2 * first + lanes);
}

//! x times w, or times its conjugate.
template <bool Conjugate>
HWY_INLINE bins times(bins x, bins w)
{
    if constexpr (Conjugate)
        return { hn::MulAdd(x.im, w.im, hn::Mul(x.re, w.re)),
                 hn::NegMulAdd(x.re, w.im, hn::Mul(x.im, w.re)) };
    return { hn::NegMulAdd(x.im, w.im, hn::Mul(x.re, w.re)),
             hn::MulAdd(x.re, w.im, hn::Mul(x.im, w.re)) };
}

//! From a and b, a + b and a - b.
HWY_INLINE void mix(bins& a, bins& b)
{
    const bins sum{ hn::Add(a.re, b.re), hn::Add(a.im, b.im) };
    b = { hn::Sub(a.re, b.re), hn::Sub(a.im, b.im) };
    a = sum;
}

//! See fft_block::twiddles.
HWY_INLINE bins twiddle(const float* table, int64_t j, int power)
{
    const float* row =
        table + (j & -group) * 6 + (j & (group - 1)) + (power - 1) * 2 * group;
    return { hn::Load(d, row), hn::Load(d, row + group) };
}

using twiddles = std::array<bins, 3>;

HWY_INLINE twiddles twiddles_at(const float* table, int64_t j)
{
    return { twiddle(table, j, 1), twiddle(table, j, 2), twiddle(table, j, 3) };
}

//! A transform of four points, or its inverse.
template <bool Inverse>
HWY_INLINE void mix(bins (&x)[4])
{
    if constexpr (Inverse) {
        mix(x[0], x[1]);
        const bins across{ hn::Sub(x[3].im, x[2].im), hn::Sub(x[2].re, x[3].re) };
        x[2] = { hn::Add(x[2].re, x[3].re), hn::Add(x[2].im, x[3].im) };
        x[3] = across;
    }
    mix(x[0], x[2]);
    mix(x[1], x[3]);
    if constexpr (!Inverse) {
        mix(x[0], x[1]);
        const bins plus{ hn::Add(x[2].re, x[3].im), hn::Sub(x[2].im, x[3].re) };
        x[3] = { hn::Sub(x[2].re, x[3].im), hn::Add(x[2].im, x[3].re) };
        x[2] = plus;
    }
}

template <bool Inverse>
HWY_INLINE void butterfly(bins (&x)[4], const twiddles& w)
{
    if constexpr (!Inverse)
        mix<false>(x);
    x[1] = times<Inverse>(x[1], w[1]);
    x[2] = times<Inverse>(x[2], w[0]);
    x[3] = times<Inverse>(x[3], w[2]);
    if constexpr (Inverse)
        mix<true>(x);
}

//! \param table that of twice the size
template <bool Inverse>
HWY_INLINE void butterfly(bins (&x)[2], const twiddles& w)
{
    if constexpr (Inverse)
        x[1] = times<true>(x[1], w[1]);
    mix(x[0], x[1]);
    if constexpr (!Inverse)
        x[1] = times<false>(x[1], w[1]);
}

//! Splits each stretch of 2^bits bins into Radix shorter transforms, or joins those.
template <bool Inverse, int Radix, class Load, class Store>
HWY_INLINE void pass(const fft_block& block, int bits, Load load, Store store)
{
    const float* table = block.twiddles[bits + (Radix == 2)];
    const int64_t part = (int64_t{ 1 } << bits) / Radix;
    const int64_t size = int64_t{ 1 } << block.bits;
    for (int64_t j = 0; j < part; j += lanes) {
        const twiddles w = twiddles_at(table, j);
        for (int64_t first = 0; first < size; first += Radix * part) {
            bins x[Radix];
            FRACDELAY_UNROLL
            for (int i = 0; i < Radix; i++)
                x[i] = load(first + j + i * part);
            butterfly<Inverse>(x, w);
            FRACDELAY_UNROLL
            for (int i = 0; i < Radix; i++)
                store(x[i], first + j + i * part);
        }
    }
}

//! The pass that meets the samples, whose radix leaves a power of four for the others.
template <bool Inverse, class Load, class Store>
HWY_INLINE void outer_pass(const fft_block& block, Load load, Store store)
{
    if ((block.bits - lane_bits) % 2)
        pass<Inverse, 2>(block, block.bits, load, store);
    else
        pass<Inverse, 4>(block, block.bits, load, store);
}

template <bool Inverse>
HWY_NOINLINE void middle_passes(float* all, const fft_block& block)
{
    const int passes = (block.bits - lane_bits - 3) / 2;
    for (int i = 0; i < passes; i++)
        pass<Inverse, 4>(
            block, lane_bits + 4 + 2 * (Inverse ? i : passes - 1 - i),
            [all](int64_t at) HWY_ATTR { return load_bins(all, at); },
            [all](bins x, int64_t at) HWY_ATTR { store_bins(x, all, at); });
}

#if HWY_TARGET == HWY_SCALAR

template <bool Inverse>
struct inner_passes {
    explicit inner_passes(const fft_block&) {}
    void operator()(bins (&x)[4]) const { mix<Inverse>(x); }
};

#else

//! Swaps every second Width lanes of a with those before them in b.
template <int Width>
HWY_INLINE void exchange(vector& a, vector& b)
{
    const vector first = a;
    if constexpr (2 * Width == lanes) {
        a = hn::ConcatLowerLower(d, b, first);
        b = hn::ConcatUpperUpper(d, b, first);
    } else {
        a = hn::OddEvenBlocks(hn::SwapAdjacentBlocks(b), first);
        b = hn::OddEvenBlocks(b, hn::SwapAdjacentBlocks(first));
    }
}

//! Within each four lanes.
HWY_INLINE void transpose(bins (&x)[4], vector bins::*part)
{
    const hn::Repartition<double, float_tag> pairs;
    hn::Vec<decltype(pairs)> zipped[4];
    FRACDELAY_UNROLL
    for (int i = 0; i < 4; i += 2) {
        zipped[i] =
            hn::BitCast(pairs, hn::InterleaveLower(d, x[i].*part, x[i + 1].*part));
        zipped[i + 1] =
            hn::BitCast(pairs, hn::InterleaveUpper(d, x[i].*part, x[i + 1].*part));
    }
    FRACDELAY_UNROLL
    for (int i = 0; i < 2; i++) {
        x[2 * i].*part =
            hn::BitCast(d, hn::InterleaveLower(pairs, zipped[i], zipped[i + 2]));
        x[2 * i + 1].*part =
            hn::BitCast(d, hn::InterleaveUpper(pairs, zipped[i], zipped[i + 2]));
    }
}

//! The last passes, on four vectors: one across them, and then those within each.
template <bool Inverse>
class inner_passes
{
public:
    explicit inner_passes(const fft_block& block) : d_table(block.twiddles[lane_bits + 2])
    {
        for (int level = 2; level < lane_bits; level++) {
            const auto repeat = hn::IndicesFromVec(
                d, hn::And(hn::Iota(ints, 0), hn::Set(ints, (1 << level) - 1)));
            const bins w = twiddle(block.twiddles[level + 1], 0, 1);
            d_within[level] = { hn::TableLookupLanes(w.re, repeat),
                                hn::TableLookupLanes(w.im, repeat) };
        }
    }

    HWY_INLINE void operator()(bins (&x)[4]) const
    {
        if constexpr (!Inverse)
            butterfly<false>(x, twiddles_at(d_table, 0));
        within<lane_bits - 1>(x);
        if constexpr (Inverse)
            butterfly<true>(x, twiddles_at(d_table, 0));
    }

private:
    //! Splits transforms of 2^(Level + 1) lanes, down to single bins.
    template <int Level>
    HWY_INLINE void within(bins (&x)[4]) const
    {
        if constexpr (Level == 1) {
            if constexpr (Inverse)
                mix<true>(x);
            transpose(x, &bins::re);
            transpose(x, &bins::im);
            if constexpr (!Inverse)
                mix<false>(x);
        } else {
            if constexpr (Inverse)
                within<Level - 1>(x);
            halve<Level>(x[0], x[1]);
            halve<Level>(x[2], x[3]);
            if constexpr (!Inverse)
                within<Level - 1>(x);
        }
    }

    template <int Level>
    HWY_INLINE void halve(bins& a, bins& b) const
    {
        if constexpr (Inverse)
            mix(a, b = times<true>(b, d_within[Level]));
        exchange<1 << Level>(a.re, b.re);
        exchange<1 << Level>(a.im, b.im);
        if constexpr (!Inverse) {
            mix(a, b);
            b = times<false>(b, d_within[Level]);
        }
    }

    const float* d_table;
    bins d_within[lane_bits];
};

#endif

void to_spectrum(float* spectrum, const float* in, const fft_block& block)
{
    const auto store = [spectrum](bins x, int64_t at)
                           HWY_ATTR { store_bins(x, spectrum, at); };
    const auto complex_samples = [in](int64_t at) HWY_ATTR {
        bins x;
        hn::LoadInterleaved2(d, in + 2 * at, x.re, x.im);
        return x;
    };
    const auto real_samples = [in, later = in + block.hop](int64_t at)
                                  HWY_ATTR { return loaded(in + at, later + at); };
    if (block.stride == 2)
        outer_pass<false>(block, complex_samples, store);
    else
        outer_pass<false>(block, real_samples, store);
    middle_passes<false>(spectrum, block);

    const inner_passes<false> finish(block);
    for (int64_t at = 0, size = int64_t{ 1 } << block.bits; at < size; at += 4 * lanes) {
        bins x[4];
        FRACDELAY_UNROLL
        for (int i = 0; i < 4; i++)
            x[i] = load_bins(spectrum, at + i * lanes);
        finish(x);
        FRACDELAY_UNROLL
        for (int i = 0; i < 4; i++)
            store(x[i], at + i * lanes);
    }
}

template <int Terms>
HWY_NOINLINE void multiply_and_begin(float* work, const float* spectra,
                                     const float* responses, const fft_block& block)
{
    const inner_passes<true> begin(block);
    for (int64_t at = 0, size = int64_t{ 1 } << block.bits; at < size; at += 4 * lanes) {
        bins x[4];
        FRACDELAY_UNROLL
        for (int i = 0; i < 4 * Terms; i++) {
            const int64_t bin = i / 4 * size + at + i % 4 * lanes;
            const bins y =
                times<true>(load_bins(spectra, bin), load_bins(responses, bin));
            x[i % 4] =
                i < 4 ? y
                      : bins{ hn::Add(x[i % 4].re, y.re), hn::Add(x[i % 4].im, y.im) };
        }
        begin(x);
        FRACDELAY_UNROLL
        for (int i = 0; i < 4; i++)
            store_bins(x[i], work, at + i * lanes);
    }
}

void from_spectra(float* out, float* work, const float* spectra, const float* responses,
                  int terms, const fft_block& block)
{
    (terms == 2 ? multiply_and_begin<2> : multiply_and_begin<1>)(work, spectra, responses,
                                                                 block);
    middle_passes<true>(work, block);

    const int64_t hop = block.hop;
    const auto load = [work](int64_t at) HWY_ATTR { return load_bins(work, at); };
    const auto complex_samples = [=](bins x, int64_t at) HWY_ATTR {
        if (at < hop)
            hn::StoreInterleaved2(x.re, x.im, d, out + 2 * at);
    };
    const auto real_samples = [=](bins x, int64_t at) HWY_ATTR {
        if (at < hop) {
            hn::StoreU(x.re, d, out + at);
            hn::StoreU(x.im, d, out + hop + at);
        }
    };
    if (block.stride == 2)
        outer_pass<true>(block, load, complex_samples);
    else
        outer_pass<true>(block, load, real_samples);
}

fft_loops fft_of_target() { return { to_spectrum, from_spectra }; }

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(fft_of_target);

fft_loops fft() { return HWY_DYNAMIC_DISPATCH(fft_of_target)(); }

} // namespace gr::fracdelay::kernel::loops
#endif
