// SPDX-License-Identifier: GPL-3.0-or-later
// What a short_farrow does alike going up and down. Its bank runs once for each input.
#if defined(FRACDELAY_SIMD_SHORT_FARROW_BANK_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FRACDELAY_SIMD_SHORT_FARROW_BANK_H
#undef FRACDELAY_SIMD_SHORT_FARROW_BANK_H
#else
#define FRACDELAY_SIMD_SHORT_FARROW_BANK_H
#endif

#include "design/short_farrow.h"
#include "simd/vectors.h"
#include <utility>

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

//! Floats that are filtered at a time. The default filter's planes then fill half of a
//! 32 kB cache.
constexpr int stretch = 36 * group;
constexpr int plane = stretch + 5 * group; // room for one branch's values
constexpr int time_bits = fixed_times::fraction_bits;
constexpr uint64_t one_sample = uint64_t{ 1 } << time_bits;

/*!
 * \brief Runs the last Count of a filter's branches, each into its plane.
 *
 * With two Kinds, it also filters the sample after each, into as many planes again. The
 * two have most of their neighbours in common.
 *
 * \param centre, before the first sample to filter, and the one before it. Every second
 * sample from either lies Apart floats on, so even and odd ones may be kept apart.
 */
template <int Branches, int Count, int Kinds, int Apart>
HWY_NOINLINE void filter_samples(float* planes, int floats, const float* centre,
                                 const float* before, const short_farrow& filter)
{
    // Vectors side by side share the coefficients' loads.
    constexpr int vectors =
        std::clamp((registers - 4) / (Kinds * Count + 2 * (Kinds - 1)), 1, 3);
    const float* const first_row = filter.coefficients.data() + Branches - Count;
    const float* const last_row = first_row + filter.reach * Branches;
    for (const float* end = planes + floats; planes < end;) {
        const float* row = first_row;
        vector sums[Count][vectors][Kinds];
        vector terms[vectors][Kinds];
        const auto add_terms = [&](auto is_first) HWY_ATTR {
            FRACDELAY_UNROLL
            for (int i = 0; i < Count * vectors * Kinds; i++) {
                const int b = i / (vectors * Kinds);
                const vector factor = hn::Set(d, row[b]);
                const vector term = terms[i / Kinds % vectors][i % Kinds];
                vector& sum = sums[b][i / Kinds % vectors][i % Kinds];
                vector next;
                if constexpr (is_first)
                    next = hn::Mul(factor, term);
                else
                    next = hn::MulAdd(factor, term, sum);
                FRACDELAY_KEEP_IN_REGISTER(next); // in this order, or GCC spills
                sum = next;
            }
        };
        const auto load = [&](int64_t offset, int neighbour, int v) HWY_ATTR {
            const float* kind = neighbour % 2 ? before : centre;
            vector loaded =
                hn::LoadU(d, kind + offset + ((neighbour + 1) >> 1) * Apart + v * lanes);
            if constexpr (Kinds == 2)
                FRACDELAY_KEEP_IN_REGISTER(loaded);
            return loaded;
        };

        vector earliest[vectors]; // of the samples loaded so far
        vector latest[vectors];
        FRACDELAY_UNROLL
        for (int v = 0; v < vectors; v++) {
            earliest[v] = terms[v][0] = load(0, 0, v);
            if constexpr (Kinds == 2)
                latest[v] = terms[v][1] = load(0, 1, v);
        }
        add_terms(std::true_type());
        // Returns whether the filter reaches further still.
        const auto add_two_rows = [&](int64_t back, int64_t on) HWY_ATTR {
            FRACDELAY_UNROLL
            for (int k = 1; k <= 2; k++) {
                FRACDELAY_UNROLL
                for (int v = 0; v < vectors; v++) {
                    const vector earlier = load(back, -k, v);
                    const vector later = load(on, k + Kinds - 1, v);
                    if constexpr (Kinds == 2) {
                        terms[v][0] = hn::Add(earlier, std::exchange(latest[v], later));
                        terms[v][1] = hn::Add(later, std::exchange(earliest[v], earlier));
                    } else {
                        terms[v][0] = hn::Add(earlier, later);
                    }
                }
                row += Branches;
                add_terms(std::false_type());
                if (HWY_UNLIKELY(row == last_row))
                    return false;
            }
            return true;
        };
        for (int64_t back = 0, on = 0; add_two_rows(back, on);
             back -= Apart, on += Apart) {
            FRACDELAY_HIDE_INDEX(back);
            FRACDELAY_HIDE_INDEX(on);
        }

        FRACDELAY_UNROLL
        for (int i = 0; i < Count * vectors * Kinds; i++) {
            const int b = i / (vectors * Kinds);
            const int v = i / Kinds % vectors;
            hn::Store(sums[b][v][i % Kinds], d,
                      planes + (i % Kinds * Count + b) * plane + v * lanes);
        }
        planes += vectors * lanes;
        centre += vectors * lanes;
        before += vectors * lanes;
    }
}

//! One sample's share of each lane's output, but for the factor w. Outputs in the same
//! interval go side by side, so that each branch's values are fetched once.
//! \param branch gives a branch's values, by its number
template <int Branches, int Outputs, class Branch>
HWY_INLINE void chain(vector (&sums)[Outputs], const vector (&w)[Outputs], Branch branch)
{
    FRACDELAY_UNROLL
    for (int b = Branches - 1; b >= 0; b--) {
        vector values = branch(b);
        if constexpr (Outputs > 1)
            FRACDELAY_KEEP_IN_REGISTER(values);
        FRACDELAY_UNROLL
        for (int i = 0; i < Outputs; i++) {
            const vector bump = hn::NegMulAdd(w[i], w[i], hn::Set(d, 1));
            sums[i] = b == Branches - 1 ? values : hn::MulAdd(sums[i], bump, values);
        }
    }
}

//! Half a turn further on. Signed numbers so turned compare as unsigned ones do.
HWY_INLINE int_vector turned(int_vector values)
{
    return hn::Xor(values, hn::Set(ints, INT32_MIN));
}

//! Returns run(branches, stride), with each as a std::integral_constant.
template <int Branches = short_farrow::fewest_branches, class Function>
auto with_constants(int branches, int stride, Function run)
{
    if constexpr (Branches < short_farrow::most_branches) {
        if (branches > Branches)
            return with_constants<Branches + 1>(branches, stride, run);
    }
    const std::integral_constant<int, Branches> constant;
    return stride == 2 ? run(constant, std::integral_constant<int, 2>())
                       : run(constant, std::integral_constant<int, 1>());
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
