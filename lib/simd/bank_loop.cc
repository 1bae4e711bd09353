// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
//
// Runs a Farrow filter's bank on consecutive samples, which take one lane each, as in the
// FIR loop. The sum-product chain follows at once, or the branches' outputs are kept.
#include "simd/filter_bank.h"
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/bank_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>

#include "simd/farrow_vectors.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

//! Runs branches First, First + Step and so on, and their chain. From a First of 1, that
//! is added to the outputs.
template <int Branches, bool Symmetric, int Vectors, int First, int Step>
HWY_INLINE void run_branches(const bank_run& job, int64_t at, const filter_bank& bank)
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

    if (!job.fractions) {
        FRACDELAY_UNROLL
        for (int i = 0; i < count * Vectors; i++)
            hn::StoreU(sums[i / Vectors][i % Vectors], d,
                       job.out + (First + i / Vectors * Step) * job.floats + at +
                           i % Vectors * lanes);
        return;
    }
    const int shift = job.stride - 1;
    const float* pins = job.in + int64_t{ bank.ntaps / 2 - 1 } * job.stride;
    FRACDELAY_UNROLL
    for (int v = 0; v < Vectors; v++) {
        const int64_t i = at + v * lanes;
        const vector fraction = spread(hn::LoadU(d, job.fractions + (i >> shift)), shift);
        const vector factor = Step == 2 ? hn::Mul(fraction, fraction) : fraction;
        vector chain = sums[count - 1][v];
        FRACDELAY_UNROLL
        for (int b = count - 2; b >= 0; b--)
            chain = hn::MulAdd(chain, factor, sums[b][v]);
        if constexpr (First == 1)
            chain = hn::MulAdd(chain, fraction, hn::LoadU(d, job.out + i));
        if (First == Step - 1 && bank.pinned)
            chain = bent_line(hn::LoadU(d, pins + i + job.stride), hn::LoadU(d, pins + i),
                              chain, fraction);
        hn::StoreU(chain, d, job.out + i);
    }
}

template <int Branches, bool Symmetric>
void evaluate_run(const bank_run job, const filter_bank& bank)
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
    using function = void (*)(bank_run, const filter_bank&);
    static constexpr function table[][2] = { { evaluate_run<Orders + 1, false>,
                                               evaluate_run<Orders + 1, true> }... };
    return table[bank.filters - 1][bank.symmetric];
}

void run_loop(const bank_run& job, const filter_bank& bank)
{
    run_function(bank, every_order())(job, bank);
}

void glide_loop(float* out, int count, const float* in, double first, double step,
                float* fractions, const filter_bank& bank, int stride)
{
    const vector steps = hn::Mul(hn::Iota(d, 0), hn::Set(d, static_cast<float>(step)));
    for (int i = 0; i < count; i += lanes)
        hn::StoreU(hn::Add(steps, hn::Set(d, static_cast<float>(first + i * step))), d,
                   fractions + i);
    run_loop({ out, in, fractions, int64_t{ count } / group * group * stride, stride },
             bank);
    if (const int64_t last = count - group; count % group != 0) // overlaps what is done
        run_loop({ out + last * stride, in + last * stride, fractions + last,
                   int64_t{ group } * stride, stride },
                 bank);
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(run_loop);
HWY_EXPORT(glide_loop);

void run_bank(const bank_run& job, const filter_bank& bank)
{
    HWY_DYNAMIC_DISPATCH(run_loop)(job, bank);
}

void glide(float* out, int count, const float* in, double first, double step,
           float* fractions, const filter_bank& bank, int stride)
{
    HWY_DYNAMIC_DISPATCH(glide_loop)
    (out, count, in, first, step, fractions, bank, stride);
}

} // namespace gr::fracdelay::kernel::loops
#endif
