// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
//
// There are three ways to fill the lanes. A run of outputs that read consecutive samples
// takes one lane each, as in the FIR loop: the bank filters, then the sum-product chain
// combines. Scattered outputs turn that round: the chain makes each one's taps, which
// fill the lanes of a dot product. For outputs that crowd, the bank filters each input,
// and the chain picks from the results.
#include "simd/filter_bank.h"
#include "simd/vector_loops.h"
#include <gnuradio/fracdelay/limits.h>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/farrow_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>

#include "simd/vectors.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

//! Lane i gets lane (first + i) >> shift: both floats of a complex sample share a value.
HWY_INLINE vector spread(vector values, int first, int shift)
{
    const auto lane = hn::Add(hn::Iota(ints, 0), hn::Set(ints, first));
    return hn::TableLookupLanes(values,
                                hn::IndicesFromVec(d, hn::ShiftRightSame(lane, shift)));
}

struct run {
    float* out;
    const float* in; // the oldest sample of the first output
    const float* fractions;
    int64_t floats; // a multiple of the lanes
    int stride;
};

//! Runs branches First, First + Step and so on, and their chain. From a First of 1, that
//! is added to the outputs.
template <int Branches, bool Symmetric, int Vectors, int First, int Step>
HWY_INLINE void run_branches(const run& job, int64_t at, const filter_bank& bank)
{
    constexpr int count = (Branches - First + Step - 1) / Step;
    vector sums[count][Vectors];
    FRACDELAY_UNROLL
    for (int i = 0; i < count * Vectors; i++)
        sums[i / Vectors][i % Vectors] = hn::Zero(d);

    const float* older = job.in + at;
    const float* newer = older + int64_t{ bank.ntaps } * job.stride;
    const float* coefficients = bank.by_tap.data();
    for (int k = Symmetric ? bank.ntaps / 2 : bank.ntaps; k > 0; k--) {
        newer -= job.stride;
        vector terms[2][Vectors]; // for even powers, and for odd ones
        const auto load_terms = [&](int v) HWY_ATTR {
            vector sample = hn::LoadU(d, older + v * lanes);
            FRACDELAY_KEEP_IN_REGISTER(sample);
            terms[0][v] = terms[1][v] = sample;
            if constexpr (Symmetric) { // two taps share each multiply
                vector mirror = hn::LoadU(d, newer + v * lanes);
                if constexpr (Step == 1)
                    FRACDELAY_KEEP_IN_REGISTER(mirror);
                terms[0][v] = hn::Add(sample, mirror);
                terms[1][v] = hn::Sub(sample, mirror);
            }
        };
        // Either the coefficients stay in registers, or the terms do.
        constexpr bool by_vector = (Vectors + 1) * count + 2 <= registers;
        FRACDELAY_UNROLL
        for (int i = 0; i < count * Vectors; i++) {
            const int b = by_vector ? i % count : i / Vectors;
            const int v = by_vector ? i / count : i % Vectors;
            const int power = First + b * Step;
            if (b == 0)
                load_terms(v);
            sums[b][v] = hn::MulAdd(hn::Set(d, coefficients[power]), terms[power % 2][v],
                                    sums[b][v]);
        }
        older += job.stride;
        coefficients += Branches;
    }

    const int shift = job.stride - 1;
    FRACDELAY_UNROLL
    for (int v = 0; v < Vectors; v++) {
        const int64_t i = at + v * lanes;
        const vector fraction =
            spread(hn::LoadU(d, job.fractions + (i >> shift)), 0, shift);
        const vector factor = Step == 2 ? hn::Mul(fraction, fraction) : fraction;
        vector chain = sums[count - 1][v];
        FRACDELAY_UNROLL
        for (int b = count - 2; b >= 0; b--)
            chain = hn::MulAdd(chain, factor, sums[b][v]);
        if constexpr (First == 1)
            chain = hn::MulAdd(chain, fraction, hn::LoadU(d, job.out + i));
        hn::StoreU(chain, d, job.out + i);
    }
}

template <int Branches, bool Symmetric>
void evaluate_run(const run job, const filter_bank& bank)
{
    // Vectors side by side share the coefficients' loads. Where the registers would not
    // hold two, the even branches and the odd ones take turns.
    constexpr int at_once = (registers - 1) / (Branches + 1 + Symmetric);
    constexpr int in_turns = (registers - 1) / ((Branches + 1) / 2 + 1);
    constexpr bool takes_turns = at_once < 2 && in_turns >= 2;
    constexpr int vectors = std::clamp(takes_turns ? in_turns : at_once, 1, 4);
    int64_t at = 0;
    for (; at + vectors * lanes <= job.floats; at += vectors * lanes) {
        run_branches<Branches, Symmetric, vectors, 0, 1 + takes_turns>(job, at, bank);
        if constexpr (takes_turns)
            run_branches<Branches, Symmetric, vectors, 1, 2>(job, at, bank);
    }
    for (; at < job.floats; at += lanes)
        run_branches<Branches, Symmetric, 1, 0, 1>(job, at, bank);
}

template <int... Orders>
auto run_function(const filter_bank& bank, std::integer_sequence<int, Orders...>)
{
    using function = void (*)(run, const filter_bank&);
    static constexpr function table[][2] = { { evaluate_run<Orders + 1, false>,
                                               evaluate_run<Orders + 1, true> }... };
    return table[bank.branches - 1][bank.symmetric];
}

#if HWY_TARGET == HWY_SCALAR

template <int Stride>
void evaluate_scattered(float* out, const float* in, int32_t lowest,
                        const split_times when, const filter_bank& bank)
{
    for (int i = 0; i < when.count * Stride; i++) {
        const int64_t oldest =
            int64_t{ when.samples[i / Stride] } - lowest + bank.padded_taps - bank.ntaps;
        double sum = 0;
        for (int64_t k = 0; k < bank.ntaps; k++) {
            float tap = 0;
            for (int power = bank.branches - 1; power >= 0; power--)
                tap = tap * when.fractions[i / Stride] +
                      bank.by_tap[k * bank.branches + power];
            sum += tap * in[(oldest + k) * Stride + i % Stride];
        }
        out[i] = static_cast<float>(sum);
    }
}

#else

//! Adds neighbouring samples, packing two vectors into one, until one is left. That takes
//! far fewer shuffles than summing each vector alone.
template <int Stride, int Count>
HWY_INLINE vector fold(const vector* rows)
{
    if constexpr (Count == 1) {
        return rows[0];
    } else {
        const hn::Repartition<hwy::UnsignedFromSize<4 * Stride>, float_tag> samples;
        const auto low = hn::BitCast(samples, fold<Stride, Count / 2>(rows));
        const auto high = hn::BitCast(samples, fold<Stride, Count / 2>(rows + Count / 2));
        return hn::Add(hn::BitCast(d, hn::ConcatEven(samples, high, low)),
                       hn::BitCast(d, hn::ConcatOdd(samples, high, low)));
    }
}

constexpr int together = registers / 4; // outputs that share the coefficients' loads

//! Leaves the terms of each output spread over the lanes of one of \p rows.
template <int Stride>
HWY_INLINE void dot_products(vector* rows, const float* in, int32_t lowest,
                             const int32_t* samples, const float* fractions,
                             const filter_bank& bank, size_t first_tap, size_t end_tap)
{
    constexpr size_t block = filter_bank::block_taps;
    const float* inputs[together];
    vector sums[together];
    FRACDELAY_UNROLL
    for (int i = 0; i < together; i++) {
        inputs[i] = in + (int64_t{ samples[i] } - lowest) * Stride;
        sums[i] = hn::Zero(d);
    }

    const size_t branches = bank.branches;
    for (size_t k = first_tap; k < end_tap; k += lanes) {
        const float* constant =
            bank.by_block.data() + k / block * block * branches + k % block;
        const float* power = constant + (branches - 1) * block;
        vector taps[together];
        FRACDELAY_UNROLL
        for (vector& tap : taps)
            tap = hn::LoadU(d, power);
        while (power != constant) {
            power -= block;
            const vector coefficients = hn::LoadU(d, power);
            FRACDELAY_UNROLL
            for (int i = 0; i < together; i++)
                taps[i] = hn::MulAdd(taps[i], hn::Set(d, fractions[i]), coefficients);
        }

        FRACDELAY_UNROLL
        for (int i = 0; i < together; i++) {
            FRACDELAY_UNROLL
            for (int part = 0; part < Stride; part++) {
                const vector tap =
                    Stride == 1 ? taps[i] : spread(taps[i], part * lanes, 1);
                sums[i] = hn::MulAdd(
                    tap, hn::LoadU(d, inputs[i] + k * Stride + part * lanes), sums[i]);
            }
        }
    }
    FRACDELAY_UNROLL
    for (int i = 0; i < together; i++)
        rows[i] = sums[i];
}

//! Evaluates up to a group of outputs.
template <int Stride>
void evaluate_scattered(float* out, const float* in, int32_t lowest,
                        const split_times when, const filter_bank& bank)
{
    // In sections, as one long sum would round by more than the finest designs err.
    constexpr size_t section = 32 * lanes;
    const size_t end = bank.padded_taps;
    const size_t first = (end - bank.ntaps) / lanes * lanes;
    vector rows[group];
    for (int i = 0; i < group; i += together) {
        if (i >= when.count) {
            std::fill_n(rows + i, together, hn::Zero(d));
            continue;
        }
        const auto sum_from = [&](vector* sums, size_t k) HWY_ATTR {
            dot_products<Stride>(sums, in, lowest, when.samples + i, when.fractions + i,
                                 bank, k, std::min(k + section, end));
        };
        sum_from(rows + i, first);
        for (size_t k = first + section; k < end; k += section) {
            vector more[together];
            sum_from(more, k);
            for (int row = 0; row < together; row++)
                rows[i + row] = hn::Add(rows[i + row], more[row]);
        }
    }

    constexpr int per_vector = lanes / Stride;
    float partial[group * Stride];
    float* results = when.count == group ? out : partial;
    FRACDELAY_UNROLL
    for (int64_t i = 0; i < group; i += per_vector)
        hn::StoreU(fold<Stride, per_vector>(rows + i), d, results + i * Stride);
    if (results == partial)
        std::copy_n(partial, when.count * Stride, out);
}

#endif

//! How many outputs from \p first on, in whole groups, read consecutive samples.
HWY_INLINE int run_length(const split_times& when, int first)
{
    if (when.samples[first + group - 1] != when.samples[first] + int64_t{ group - 1 })
        return 0;
    auto expected = hn::Add(hn::Iota(ints, 0), hn::Set(ints, when.samples[first]));
    int i = first;
    while (i + lanes <= when.count &&
           hn::AllTrue(ints, hn::Eq(hn::LoadU(ints, when.samples + i), expected))) {
        expected = hn::Add(expected, hn::Set(ints, lanes));
        i += lanes;
    }
    return (i - first) / group * group;
}

//! The centred polynomials round, but a whole delay has to return the sample itself.
//! \param in that sample, for time \p lowest
void copy_whole_samples(float* out, const float* in, int32_t lowest,
                        const split_times when, int64_t stride)
{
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
    const auto run_of = run_function(
        bank, std::make_integer_sequence<int, limits::interpolator_order + 1>());
    const auto scattered = stride == 2 ? evaluate_scattered<2> : evaluate_scattered<1>;

    for (int i = 0, count = 0; i < when.count; i += count) {
        float* results = out + int64_t{ i } * stride;
        count = run_length(when, i);
        if (count > 0) {
            const int64_t oldest =
                int64_t{ when.samples[i] } - lowest + bank.padded_taps - bank.ntaps;
            run_of({ results, in + oldest * stride, when.fractions + i,
                     int64_t{ count } * stride, stride },
                   bank);
        } else {
            count = std::min(group, when.count - i);
            scattered(results, in, lowest,
                      { when.samples + i, when.fractions + i, count }, bank);
        }
    }
    if (bank.exact)
        copy_whole_samples(out,
                           in + int64_t{ bank.padded_taps - 1 - bank.latency } * stride,
                           lowest, when, stride);
}

//! Writes the rows of up to four branches from \p first on, which is even.
template <bool Symmetric>
void filter_four(float* rows, int64_t pitch, const float* in, int64_t floats,
                 const filter_bank& bank, int first, int stride)
{
    const int count = std::min(bank.branches - first, 4);
    for (int64_t at = 0; at < floats; at += 2 * lanes) {
        vector sums[8];
        FRACDELAY_UNROLL
        for (vector& sum : sums)
            sum = hn::Zero(d);
        const float* older = in + at;
        const float* newer = older + int64_t{ bank.ntaps } * stride;
        const float* coefficients = &bank.by_tap[first];
        for (int k = Symmetric ? bank.ntaps / 2 : bank.ntaps; k > 0; k--) {
            newer -= stride;
            FRACDELAY_UNROLL
            for (int i = 0; i < 8; i++) {
                vector term = hn::LoadU(d, older + i / 4 * lanes);
                if constexpr (Symmetric) {
                    const vector mirror = hn::LoadU(d, newer + i / 4 * lanes);
                    term = i % 2 ? hn::Sub(term, mirror) : hn::Add(term, mirror);
                }
                sums[i] = hn::MulAdd(hn::Set(d, coefficients[i % 4]), term, sums[i]);
            }
            older += stride;
            coefficients += bank.branches;
        }
        FRACDELAY_UNROLL
        for (int i = 0; i < 8; i++)
            if (i % 4 < count)
                hn::StoreU(sums[i], d,
                           rows + (first + i % 4) * pitch + at + i / 4 * lanes);
    }
}

//! The chain, on rows of the branches' outputs that begin at sample \p lowest.
void chain_loop(float* out, const float* rows, int64_t pitch, int32_t lowest,
                const split_times& when, int branches, int stride)
{
    const int shift = stride - 1;
    const int floats = when.count * stride;
    for (int i = 0; i < floats; i += lanes) {
        const int32_t* samples = when.samples + (i >> shift);
        const auto own =
            hn::BitCast(ints, spread(hn::BitCast(d, hn::LoadU(ints, samples)), 0, shift));
        const auto place = hn::Add(
            hn::ShiftLeftSame(hn::Sub(own, hn::Set(ints, *samples)), shift),
            hn::And(hn::Add(hn::Iota(ints, 0), hn::Set(ints, i)), hn::Set(ints, shift)));
        const vector fraction =
            spread(hn::LoadU(d, when.fractions + (i >> shift)), 0, shift);
        const float* first = rows + int64_t{ *samples - lowest } * stride;
        vector chain = hn::Zero(d);
        // Times that are in order read from two vectors, which is faster than gathering.
        if (hn::AllTrue(ints, hn::Eq(hn::AndNot(hn::Set(ints, 2 * lanes - 1), place),
                                     hn::Zero(ints)))) {
            const auto lane =
                hn::IndicesFromVec(d, hn::And(place, hn::Set(ints, lanes - 1)));
            const auto is_near = hn::RebindMask(d, hn::Lt(place, hn::Set(ints, lanes)));
            for (int64_t at = (branches - 1) * pitch; at >= 0; at -= pitch)
                chain = hn::MulAdd(
                    chain, fraction,
                    hn::IfThenElse(
                        is_near, hn::TableLookupLanes(hn::LoadU(d, first + at), lane),
                        hn::TableLookupLanes(hn::LoadU(d, first + at + lanes), lane)));
        } else {
            const auto index =
                hn::Add(place, hn::Set(ints, (*samples - lowest) * stride));
            for (int power = branches - 1; power >= 0; power--)
                chain = hn::MulAdd(chain, fraction,
                                   hn::GatherIndex(d, rows + power * pitch, index));
        }
        float partial[lanes];
        const bool is_whole = i + lanes <= floats;
        hn::StoreU(chain, d, is_whole ? out + i : partial);
        if (!is_whole)
            std::copy_n(partial, floats - i, out + i);
    }
}

void crowded_loop(float* out, const float* in, int32_t lowest, int span,
                  const split_times& when, float* spare, const filter_bank& bank,
                  int stride)
{
    const int64_t pitch = int64_t{ span + 2 * group } * stride;
    const float* oldest = in + int64_t{ bank.padded_taps - bank.ntaps } * stride;
    const auto filter = bank.symmetric ? filter_four<true> : filter_four<false>;
    for (int power = 0; power < bank.branches; power += 4)
        filter(spare, pitch, oldest, int64_t{ span } * stride, bank, power, stride);
    chain_loop(out, spare, pitch, lowest, when, bank.branches, stride);
    if (bank.exact)
        copy_whole_samples(out,
                           in + int64_t{ bank.padded_taps - 1 - bank.latency } * stride,
                           lowest, when, stride);
}

void glide_loop(float* out, int count, const float* in, double first, double step,
                float* fractions, const filter_bank& bank, int stride)
{
    const vector steps = hn::Mul(hn::Iota(d, 0), hn::Set(d, static_cast<float>(step)));
    for (int i = 0; i < count; i += lanes)
        hn::StoreU(hn::Add(steps, hn::Set(d, static_cast<float>(first + i * step))), d,
                   fractions + i);
    const auto run_of = run_function(
        bank, std::make_integer_sequence<int, limits::interpolator_order + 1>());
    run_of({ out, in, fractions, int64_t{ count } / group * group * stride, stride },
           bank);
    if (const int64_t last = count - group; count % group != 0) // overlaps what is done
        run_of({ out + last * stride, in + last * stride, fractions + last,
                 int64_t{ group } * stride, stride },
               bank);
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(farrow_loop);
HWY_EXPORT(glide_loop);
HWY_EXPORT(crowded_loop);

void farrow_crowded(float* out, const float* in, int32_t lowest, int span,
                    const split_times& when, float* spare, const filter_bank& bank,
                    int stride)
{
    HWY_DYNAMIC_DISPATCH(crowded_loop)(out, in, lowest, span, when, spare, bank, stride);
}

void glide(float* out, int count, const float* in, double first, double step,
           float* fractions, const filter_bank& bank, int stride)
{
    HWY_DYNAMIC_DISPATCH(glide_loop)
    (out, count, in, first, step, fractions, bank, stride);
}

void farrow(float* out, const float* in, int32_t lowest, const split_times& when,
            const filter_bank& bank, int stride)
{
    HWY_DYNAMIC_DISPATCH(farrow_loop)(out, in, lowest, when, bank, stride);
}

} // namespace gr::fracdelay::kernel::loops
#endif
