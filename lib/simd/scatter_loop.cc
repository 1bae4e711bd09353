// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
//
// For times that lie apart, the sum-product chain comes first. It makes each one's taps,
// which fill the lanes of a dot product.
#include "simd/filter_bank.h"
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/scatter_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>

#include "simd/farrow_vectors.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

#if HWY_TARGET == HWY_SCALAR

void scatter_loop(float* out, const float* in, int32_t lowest, const split_times& when,
                  const filter_bank& bank, int stride)
{
    for (int i = 0; i < when.count * stride; i++) {
        const int64_t oldest = int64_t{ when.samples[i / stride] } - lowest;
        double sum = 0;
        for (int k = bank.padded_taps - bank.ntaps; k < bank.padded_taps; k++) {
            float tap = 0;
            for (int power = bank.branches - 1; power >= 0; power--)
                tap = tap * when.fractions[i / stride] +
                      bank.by_block[bank.in_blocks(k, power)];
            sum += tap * in[(oldest + k) * stride + i % stride];
        }
        out[i] = static_cast<float>(sum);
    }
}

#else

//! Adds pairs of lanes, packing two vectors into one, until one is left. That takes
//! far fewer shuffles than summing each vector alone.
template <int Stride, int Count>
HWY_INLINE vector fold(const vector* rows)
{
    if constexpr (Count == 1) {
        return rows[0];
    } else {
        // With 16 lanes, any shuffle is one instruction. With fewer, only some are.
        constexpr int floats = lanes == 16 ? Stride : std::min(Count / 2 * Stride, 2);
        const hn::Repartition<hwy::UnsignedFromSize<4 * floats>, float_tag> parts;
        const auto low = hn::BitCast(parts, fold<Stride, Count / 2>(rows));
        const auto high = hn::BitCast(parts, fold<Stride, Count / 2>(rows + Count / 2));
        const auto sum = [](auto a, auto b) HWY_ATTR {
            return hn::Add(hn::BitCast(d, a), hn::BitCast(d, b));
        };
        if constexpr (lanes == 16)
            return sum(hn::ConcatEven(parts, high, low), hn::ConcatOdd(parts, high, low));
        else if constexpr (Count * Stride == 8)
            return sum(hn::ConcatLowerLower(parts, high, low),
                       hn::ConcatUpperUpper(parts, high, low));
        else
            return sum(hn::InterleaveLower(parts, low, high),
                       hn::InterleaveUpper(parts, low, high));
    }
}

//! \p sum, plus a vector of taps times the samples from \p in on.
//! \param padding taps whose samples are left out, as 0 times a NaN would not be 0
template <int Stride, bool Backwards>
HWY_INLINE vector add_products(vector sum, vector taps, const float* in, int padding = 0)
{
    FRACDELAY_UNROLL
    for (int part = 0; part < Stride; part++) {
        auto lane = hn::ShiftRight<Stride - 1>(hn::Iota(ints, part * lanes));
        if constexpr (Backwards)
            lane = hn::Sub(hn::Set(ints, lanes - 1), lane);
        const vector own = Stride == 1 && !Backwards
                               ? taps
                               : hn::TableLookupLanes(taps, hn::IndicesFromVec(d, lane));
        vector samples = hn::LoadU(d, in + part * lanes);
        if (padding > 0)
            samples = hn::IfThenZeroElse(
                hn::RebindMask(d, hn::Lt(lane, hn::Set(ints, padding))), samples);
        sum = hn::MulAdd(own, samples, sum);
    }
    return sum;
}

//! Horner's rule on coefficients First, First + Step and so on.
template <int First, int Step, int Branches>
HWY_INLINE vector chain(const vector (&coefficients)[Branches], vector factor)
{
    if constexpr (First + Step >= Branches)
        return coefficients[First];
    else
        return hn::MulAdd(chain<First + Step, Step>(coefficients, factor), factor,
                          coefficients[First]);
}

//! Adds the terms of each output to the lanes of one of \p rows. If the bank Mirrors, the
//! even and the odd powers of its older taps also make the newer ones.
template <int Branches, bool Mirrors, int Stride>
void dot_products(vector* rows, const float* in, int32_t lowest, const split_times& when,
                  const filter_bank& bank)
{
    const auto [samples, fractions, count] = when;
    float squares[group];
    for (int i = 0; Mirrors && i < group; i += lanes) {
        const vector fraction = hn::LoadU(d, fractions + i);
        hn::StoreU(hn::Mul(fraction, fraction), d, squares + i);
    }
    const int64_t padding = bank.padded_taps - bank.ntaps;
    const int64_t end = Mirrors ? bank.ntaps / 2 : bank.padded_taps;
    const float* table = (Mirrors ? bank.older_half : bank.by_block).data();
    for (int64_t k = Mirrors ? 0 : padding / lanes * lanes; k < end; k += lanes) {
        vector coefficients[Branches];
        FRACDELAY_UNROLL
        for (int power = 0; power < Branches; power++)
            coefficients[power] = hn::LoadU(d, table + bank.in_blocks(k, power));
        const int64_t older = ((Mirrors ? padding : 0) + k) * Stride;
        const int64_t newer = (bank.padded_taps - lanes - k) * Stride;
        for (int i = 0; i < count; i++) {
            const vector fraction = hn::Set(d, fractions[i]);
            const float* own = in + (int64_t{ samples[i] } - lowest) * Stride;
            if constexpr (Mirrors) {
                const vector square = hn::Set(d, squares[i]);
                const vector even = chain<0, 2>(coefficients, square);
                const vector odd = chain<1, 2>(coefficients, square);
                rows[i] = hn::Add(
                    add_products<Stride, false>(rows[i], hn::MulAdd(odd, fraction, even),
                                                own + older),
                    add_products<Stride, true>(
                        hn::Zero(d), hn::NegMulAdd(odd, fraction, even), own + newer));
            } else {
                rows[i] = add_products<Stride, false>(
                    rows[i], chain<0, 1>(coefficients, fraction), own + older,
                    static_cast<int>(padding - k));
            }
        }
    }
}

template <int Stride, int... Orders>
auto products_for(const filter_bank& bank, std::integer_sequence<int, Orders...>)
{
    using function = decltype(&dot_products<1, false, Stride>);
    // A short chain saves less by mirroring than the shuffles cost.
    static constexpr function table[][2] = {
        { dot_products<Orders + 1, false, Stride>,
          dot_products<Orders + 1, (Orders > 2), Stride> }...
    };
    return table[bank.branches - 1][bank.symmetric && bank.ntaps > lanes];
}

template <int Stride>
void evaluate_scattered(float* out, const float* in, int32_t lowest,
                        const split_times& when, const filter_bank& bank)
{
    constexpr int per_vector = lanes / Stride;
    const auto add_terms = products_for<Stride>(bank, every_order());
    for (int64_t first = 0; first < when.count; first += group, out += group * Stride) {
        const split_times some = when.part(first, group);
        vector rows[group];
        FRACDELAY_UNROLL
        for (vector& row : rows)
            row = hn::Zero(d);
        add_terms(rows, in, lowest, some, bank);
        float partial[group * Stride];
        float* results = some.count == group ? out : partial;
        FRACDELAY_UNROLL
        for (int64_t i = 0; i < group; i += per_vector)
            hn::StoreU(fold<Stride, per_vector>(rows + i), d, results + i * Stride);
        if (results == partial)
            std::copy_n(partial, some.count * Stride, out);
    }
}

void scatter_loop(float* out, const float* in, int32_t lowest, const split_times& when,
                  const filter_bank& bank, int stride)
{
    (stride == 2 ? evaluate_scattered<2> : evaluate_scattered<1>)(out, in, lowest, when,
                                                                  bank);
}

#endif

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(scatter_loop);

void scatter(float* out, const float* in, int32_t lowest, const split_times& when,
             const filter_bank& bank, int stride)
{
    HWY_DYNAMIC_DISPATCH(scatter_loop)(out, in, lowest, when, bank, stride);
}

} // namespace gr::fracdelay::kernel::loops
#endif
