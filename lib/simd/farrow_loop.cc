// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
//
// There are three ways to fill the lanes. A run of outputs that read consecutive samples
// goes to run_bank(), and outputs that lie apart to scatter(). For outputs that crowd,
// the bank filters each input, and the sum-product chain picks from the results.
#include "simd/filter_bank.h"
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/farrow_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>

#include "simd/farrow_vectors.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

//! How many outputs from \p first on, in whole groups, read consecutive samples.
HWY_INLINE int64_t run_length(const split_times& when, int64_t first)
{
    if (when.samples[first + group - 1] != when.samples[first] + int64_t{ group - 1 })
        return 0;
    auto expected = hn::Add(hn::Iota(ints, 0), hn::Set(ints, when.samples[first]));
    int64_t i = first;
    while (i + lanes <= when.count &&
           hn::AllTrue(ints, hn::Eq(hn::LoadU(ints, when.samples + i), expected))) {
        expected = hn::Add(expected, hn::Set(ints, lanes));
        i += lanes;
    }
    return (i - first) / group * group;
}

//! The centred polynomials round, but a whole delay has to return the sample itself.
void copy_whole_samples(float* out, const float* in, int32_t lowest,
                        const split_times when, const filter_bank& bank, int64_t stride)
{
    if (!bank.exact)
        return;
    in += (bank.padded_taps - 1 - bank.latency) * stride;
    for (int first = 0; first < when.count; first += lanes) {
        const auto whole =
            hn::Eq(hn::LoadU(d, when.fractions + first), hn::Set(d, -0.5F));
        if (hn::AllFalse(d, whole))
            continue;
        uint8_t bits[8] = {};
        hn::StoreMaskBits(d, whole, bits);
        for (uint32_t left = bits[0] | bits[1] << 8; left != 0; left &= left - 1) {
            const auto i =
                static_cast<int64_t>(first + hwy::Num0BitsBelowLS1Bit_Nonzero32(left));
            for (int part = 0; i < when.count && part < stride; part++)
                out[i * stride + part] =
                    in[(int64_t{ when.samples[i] } - lowest) * stride + part];
        }
    }
}

void farrow_loop(float* out, const float* in, int32_t lowest, const split_times& when,
                 const filter_bank& bank, int stride)
{
    for (int64_t i = 0, count = 0; i < when.count; i += count) {
        count = run_length(when, i);
        if (count > 0) {
            const int64_t oldest =
                int64_t{ when.samples[i] } - lowest + bank.padded_taps - bank.ntaps;
            run_bank({ out + i * stride, in + oldest * stride, when.fractions + i,
                       count * stride, stride },
                     bank);
        } else {
            do
                count += group;
            while (i + count < when.count && run_length(when, i + count) == 0);
            scatter(out + i * stride, in, lowest, when.part(i, count), bank, stride);
        }
    }
    copy_whole_samples(out, in, lowest, when, bank, stride);
}

//! The outputs of the bank's filters, and the samples that it is pinned to.
struct filtered_rows {
    const float* rows;
    int64_t pitch;
    int count;
    const float* pins; //!< null if it is not
};

//! \param pick reads each lane's own sample from a row
template <int Stride, class Pick>
HWY_INLINE vector chain(const filtered_rows& from, vector fraction, Pick pick)
{
    const float* row = from.rows + (from.count - 1) * from.pitch;
    vector sum = pick(row);
    while (row != from.rows)
        sum = hn::MulAdd(sum, fraction, pick(row -= from.pitch));
    return from.pins ? bent_line(pick(from.pins + Stride), pick(from.pins), sum, fraction)
                     : sum;
}

//! The chain, on rows that begin at sample \p lowest.
template <int Stride>
void pick_outputs(float* out, const filtered_rows from, int32_t lowest,
                  const split_times when)
{
    constexpr int shift = Stride - 1;
    const int64_t floats = int64_t{ when.count } * Stride;
    for (int64_t i = 0; i < floats; i += lanes) {
        const int32_t* samples = when.samples + (i >> shift);
        const auto own =
            hn::BitCast(ints, spread(hn::BitCast(d, hn::LoadU(ints, samples)), shift));
        const auto part =
            hn::And(hn::Iota(ints, lanes == 1 ? i : 0), hn::Set(ints, shift));
        const auto place =
            hn::Add(hn::ShiftLeft<shift>(hn::Sub(own, hn::Set(ints, *samples))), part);
        const auto lies_in = [&](int vectors) HWY_ATTR {
            const auto beyond = hn::AndNot(hn::Set(ints, vectors * lanes - 1), place);
            return hn::AllTrue(ints, hn::Eq(beyond, hn::Zero(ints)));
        };
        const vector fraction =
            spread(hn::LoadU(d, when.fractions + (i >> shift)), shift);
        const int64_t first = int64_t{ *samples - lowest } * Stride;
        const auto lane = hn::IndicesFromVec(d, hn::And(place, hn::Set(ints, lanes - 1)));
        const auto shuffled = [&](const float* row) HWY_ATTR {
            return hn::TableLookupLanes(hn::LoadU(d, row + first), lane);
        };
        // Times that are in order read from a vector or two, which is faster than
        // gathering.
        vector sum;
        if (lies_in(1)) {
            sum = chain<Stride>(from, fraction, shuffled);
        } else if (lies_in(2)) {
            const auto is_near = hn::RebindMask(d, hn::Lt(place, hn::Set(ints, lanes)));
            sum = chain<Stride>(from, fraction, [&](const float* row) HWY_ATTR {
                return hn::IfThenElse(is_near, shuffled(row), shuffled(row + lanes));
            });
        } else {
            const auto index = hn::Add(place, hn::Set(ints, static_cast<int32_t>(first)));
            sum = chain<Stride>(from, fraction, [&](const float* row) HWY_ATTR {
                return hn::GatherIndex(d, row, index);
            });
        }
        float partial[lanes];
        const bool is_whole = i + lanes <= floats;
        hn::StoreU(sum, d, is_whole ? out + i : partial);
        if (!is_whole)
            std::copy_n(partial, floats - i, out + i);
    }
}

void crowded_loop(float* out, const float* in, int32_t lowest, int span,
                  const split_times& when, float* spare, const filter_bank& bank,
                  int stride)
{
    const int64_t pitch = (int64_t{ span } * stride + lanes - 1) / lanes * lanes;
    const float* oldest = in + int64_t{ bank.padded_taps - bank.ntaps } * stride;
    run_bank({ spare, oldest, nullptr, pitch, stride }, bank);
    const float* pins = oldest + int64_t{ bank.ntaps / 2 - 1 } * stride;
    const filtered_rows rows{ spare, pitch, bank.filters, bank.pinned ? pins : nullptr };
    (stride == 2 ? pick_outputs<2> : pick_outputs<1>)(out, rows, lowest, when);
    copy_whole_samples(out, in, lowest, when, bank, stride);
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(farrow_loop);
HWY_EXPORT(crowded_loop);

void farrow(float* out, const float* in, int32_t lowest, const split_times& when,
            const filter_bank& bank, int stride)
{
    HWY_DYNAMIC_DISPATCH(farrow_loop)(out, in, lowest, when, bank, stride);
}

void farrow_crowded(float* out, const float* in, int32_t lowest, int span,
                    const split_times& when, float* spare, const filter_bank& bank,
                    int stride)
{
    HWY_DYNAMIC_DISPATCH(crowded_loop)(out, in, lowest, span, when, spare, bank, stride);
}

} // namespace gr::fracdelay::kernel::loops
#endif
