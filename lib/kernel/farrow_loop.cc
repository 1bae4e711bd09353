// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
//
// There are two ways to fill the lanes. A run of outputs that read consecutive samples
// takes one lane each, as in the FIR loop: the bank filters, then the sum-product chain
// combines. Scattered outputs turn that round: the chain makes each one's taps, which
// fill the lanes of a dot product.
#include "kernel/filter_bank.h"
#include "kernel/vector_loops.h"
#include <gnuradio/fracdelay/limits.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/farrow_loop.cc"
#include "kernel/vector_targets.h"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

using float_tag = hn::CappedTag<float, filter_bank::block_taps>;
using int_tag = hn::RebindToSigned<float_tag>;
using vector = hn::Vec<float_tag>;
constexpr float_tag d;
constexpr int64_t lanes = hn::MaxLanes(d);
constexpr int registers = lanes == 16 || HWY_ARCH_ARM_A64 ? 32 : 16;

struct run {
    float* out;
    const float* in; // the oldest sample of the first output
    const float* fractions;
    int64_t floats; // a multiple of the lanes
    int stride;
};

template <int Branches, bool Symmetric, int Vectors>
HWY_INLINE void run_vectors(const run& job, int64_t at, const filter_bank& bank)
{
    vector sums[Vectors][Branches];
    FRACDELAY_UNROLL
    for (int i = 0; i < Vectors * Branches; i++)
        sums[i / Branches][i % Branches] = hn::Zero(d);

    const float* older = job.in + at;
    const float* newer = older + int64_t{ bank.ntaps } * job.stride;
    const float* coefficients = bank.by_tap.data();
    for (int k = Symmetric ? bank.ntaps / 2 : bank.ntaps; k > 0; k--) {
        newer -= job.stride;
        FRACDELAY_UNROLL
        for (int v = 0; v < Vectors; v++) {
            vector even = hn::LoadU(d, older + v * lanes);
            FRACDELAY_KEEP_IN_REGISTER(even);
            vector odd = even;
            if constexpr (Symmetric) { // two taps share each multiply
                vector mirror = hn::LoadU(d, newer + v * lanes);
                FRACDELAY_KEEP_IN_REGISTER(mirror);
                odd = hn::Sub(even, mirror);
                even = hn::Add(even, mirror);
            }
            FRACDELAY_UNROLL
            for (int p = 0; p < Branches; p++)
                sums[v][p] = hn::MulAdd(hn::Set(d, coefficients[p]), p % 2 ? odd : even,
                                        sums[v][p]);
        }
        older += job.stride;
        coefficients += Branches;
    }

    const int shift = job.stride - 1; // both floats of a complex sample share a fraction
    const auto spread =
        hn::IndicesFromVec(d, hn::ShiftRightSame(hn::Iota(int_tag(), 0), shift));
    FRACDELAY_UNROLL
    for (int v = 0; v < Vectors; v++) {
        const int64_t i = at + v * lanes;
        const vector fraction =
            hn::TableLookupLanes(hn::LoadU(d, job.fractions + (i >> shift)), spread);
        vector result = sums[v][Branches - 1];
        FRACDELAY_UNROLL
        for (int p = Branches - 2; p >= 0; p--)
            result = hn::MulAdd(result, fraction, sums[v][p]);
        hn::StoreU(result, d, job.out + i);
    }
}

template <int Branches, bool Symmetric>
void evaluate_run(const run job, const filter_bank& bank)
{
    // Vectors side by side share the coefficients' loads, as far as registers allow.
    constexpr int vectors = std::clamp((registers - 2 - Branches) / Branches, 1, 4);
    int64_t at = 0;
    for (; at + vectors * lanes <= job.floats; at += vectors * lanes)
        run_vectors<Branches, Symmetric, vectors>(job, at, bank);
    for (; at < job.floats; at += lanes)
        run_vectors<Branches, Symmetric, 1>(job, at, bank);
}

template <int... Orders>
auto run_function(const filter_bank& bank, std::integer_sequence<int, Orders...>)
{
    using function = void (*)(run, const filter_bank&);
    static constexpr function table[][2] = { { evaluate_run<Orders + 1, false>,
                                               evaluate_run<Orders + 1, true> }... };
    return table[bank.branches - 1][bank.symmetric];
}

//! Adds neighbouring lanes, packing two vectors into one, until each row of \p Width
//! lanes is down to \p Until. That takes far fewer shuffles than summing each row alone.
template <int Count, int Width, int Until>
HWY_INLINE void fold(vector* rows)
{
#if HWY_TARGET != HWY_SCALAR
    if constexpr (Width > Until) {
        FRACDELAY_UNROLL
        for (int64_t i = 0; i < Count / 2; i++)
            rows[i] = hn::Add(hn::ConcatEven(d, rows[2 * i + 1], rows[2 * i]),
                              hn::ConcatOdd(d, rows[2 * i + 1], rows[2 * i]));
        fold<Count / 2, Width / 2, Until>(rows);
    }
#else
    (void)rows;
#endif
}

constexpr int together = 4; // scattered outputs that share the coefficients' loads

//! Leaves the terms of each output float spread over the lanes of one of \p sums.
template <int Stride>
HWY_INLINE void dot_products(vector* sums, const float* const* in, const float* fractions,
                             const filter_bank& bank)
{
    constexpr int64_t block = filter_bank::block_taps;
    FRACDELAY_UNROLL
    for (int i = 0; i < together * Stride; i++)
        sums[i] = hn::Zero(d);

    const int64_t padding = (bank.padded_taps - bank.ntaps) / lanes * lanes;
    for (int64_t k = padding; k < bank.padded_taps; k += lanes) {
        const float* lowest =
            bank.by_block.data() + k / block * block * bank.branches + k % block;
        const float* power = lowest + (bank.branches - 1) * block;
        vector taps[together];
        FRACDELAY_UNROLL
        for (vector& tap : taps)
            tap = hn::LoadU(d, power);
        while (power != lowest) {
            power -= block;
            const vector coefficients = hn::LoadU(d, power);
            FRACDELAY_UNROLL
            for (int i = 0; i < together; i++)
                taps[i] = hn::MulAdd(taps[i], hn::Set(d, fractions[i]), coefficients);
        }

        FRACDELAY_UNROLL
        for (int64_t i = 0; i < together; i++) {
            vector parts[2];
            if constexpr (Stride == 2)
                hn::LoadInterleaved2(d, in[i] + 2 * k, parts[0], parts[1]);
            else
                parts[0] = hn::LoadU(d, in[i] + k);
            FRACDELAY_UNROLL
            for (int part = 0; part < Stride; part++)
                sums[i * Stride + part] =
                    hn::MulAdd(taps[i], parts[part], sums[i * Stride + part]);
        }
    }
}

//! Evaluates up to a group of outputs.
template <int Stride>
void evaluate_scattered(float* out, const float* in, int32_t lowest,
                        const split_times when, const filter_bank& bank)
{
    constexpr int width = std::max<int>(1, lanes / together); // after the first folds
    constexpr int kept = together * Stride * width / lanes;
    vector rows[group / together * kept];
    for (int first = 0; first < group; first += together) {
        vector* row = rows + first / together * kept;
        if (first >= when.count) {
            std::fill_n(row, kept, hn::Zero(d));
            continue;
        }
        const float* inputs[together];
        FRACDELAY_UNROLL
        for (int i = 0; i < together; i++)
            inputs[i] = in + (int64_t{ when.samples[first + i] } - lowest) * Stride;
        vector sums[together * Stride];
        dot_products<Stride>(sums, inputs, when.fractions + first, bank);
        fold<together * Stride, lanes, width>(sums);
        FRACDELAY_UNROLL
        for (int i = 0; i < kept; i++)
            row[i] = sums[i];
    }
    fold<group / together * kept, width, 1>(rows);

    float partial[group * Stride];
    float* results = when.count == group ? out : partial;
    FRACDELAY_UNROLL
    for (int i = 0; i < group * Stride / lanes; i++)
        hn::StoreU(rows[i], d, results + i * lanes);
    if (results == partial)
        std::copy_n(partial, when.count * Stride, out);
}

//! How many outputs from \p first on, in whole groups, read consecutive samples.
HWY_INLINE int run_length(const split_times& when, int first)
{
    const int_tag ints;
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
        if (hn::AllFalse(d,
                         hn::Eq(hn::LoadU(d, when.fractions + first), hn::Set(d, -0.5F))))
            continue;
        for (int i = first; i < std::min<int>(first + lanes, when.count); i++)
            for (int part = 0; when.fractions[i] == -0.5F && part < stride; part++)
                out[i * stride + part] =
                    in[(int64_t{ when.samples[i] } - lowest) * stride + part];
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

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(farrow_loop);

void farrow(float* out, const float* in, int32_t lowest, const split_times& when,
            const filter_bank& bank, int stride)
{
    HWY_DYNAMIC_DISPATCH(farrow_loop)(out, in, lowest, when, bank, stride);
}

} // namespace gr::fracdelay::kernel::loops
#endif
