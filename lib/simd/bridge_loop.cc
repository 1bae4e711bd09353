// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
//
// The bank filters once for each input, and only the sum-product chain runs for each
// output. Every time lies between an even sample and an odd one. With those two kinds
// kept apart, one load holds a branch's value for a whole vector of outputs, and one
// shuffle hands it round.
#include "design/short_farrow.h"
#include "simd/vector_loops.h"
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/bridge_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

using float_tag = hn::CappedTag<float, group>;
using vector = hn::Vec<float_tag>;
constexpr float_tag d;
constexpr hn::RebindToSigned<float_tag> ints;
constexpr int lanes = hn::MaxLanes(d);
constexpr int registers = lanes == 16 || HWY_ARCH_ARM_A64 ? 32 : 16;
constexpr int stretch = 24 * group; // floats of each kind that are filtered at a time
constexpr int plane = stretch + 5 * group;
constexpr int time_bits = bridge_job::fraction_bits;

/*!
 * \brief Runs the last Count of a filter's branches, each into its plane.
 *
 * An even sample and the odd one after it have most of their neighbours in common, so
 * where the registers allow, both Kinds are done at once.
 *
 * \param centre points at the
 * first sample to filter, among pointers to its neighbours
 */
template <int Branches, int Count, int Kinds>
void filter_samples(float* planes, int floats, const float* const* centre, int64_t first,
                    const short_farrow& filter)
{
    // Vectors side by side share the coefficients' loads.
    constexpr int vectors =
        std::clamp((registers - 4) / (Kinds * Count + 2 * (Kinds - 1)), 1, 3);
    for (int64_t at = 0; at < floats; at += vectors * lanes) {
        const auto load = [&](int k, int v) HWY_ATTR {
            vector sample = hn::LoadU(d, centre[k] + first + at + v * lanes);
            FRACDELAY_KEEP_IN_REGISTER(sample);
            return sample;
        };
        const float* coefficients = filter.coefficients.data() + Branches - Count;
        vector sums[Count][vectors][Kinds];
        vector terms[vectors][Kinds];
        const auto add_terms = [&](auto is_first) HWY_ATTR {
            FRACDELAY_UNROLL
            for (int i = 0; i < Count * vectors * Kinds; i++) {
                const int b = i / (vectors * Kinds);
                const vector factor = hn::Set(d, coefficients[b]);
                const vector term = terms[i / Kinds % vectors][i % Kinds];
                vector& sum = sums[b][i / Kinds % vectors][i % Kinds];
                if constexpr (is_first)
                    sum = hn::Mul(factor, term);
                else
                    sum = hn::MulAdd(factor, term, sum);
            }
            coefficients += Branches;
        };

        vector earliest[vectors]; // of the samples loaded so far
        vector latest[vectors];
        FRACDELAY_UNROLL
        for (int v = 0; v < vectors; v++) {
            earliest[v] = terms[v][0] = load(0, v);
            if constexpr (Kinds == 2)
                latest[v] = terms[v][1] = load(1, v);
        }
        add_terms(std::true_type());
        for (int k = 1; k <= filter.reach; k++) {
            FRACDELAY_UNROLL
            for (int v = 0; v < vectors; v++) {
                const vector earlier = load(-k, v);
                const vector later = load(k + Kinds - 1, v);
                if constexpr (Kinds == 2) {
                    terms[v][0] = hn::Add(earlier, std::exchange(latest[v], later));
                    terms[v][1] = hn::Add(later, std::exchange(earliest[v], earlier));
                } else {
                    terms[v][0] = hn::Add(earlier, later);
                }
            }
            add_terms(std::false_type());
        }
        FRACDELAY_UNROLL
        for (int i = 0; i < Count * vectors * Kinds; i++) {
            const int b = i / (vectors * Kinds);
            const int v = i / Kinds % vectors;
            hn::Store(sums[b][v][i % Kinds], d,
                      planes + (i % Kinds * Branches + Branches - Count + b) * plane +
                          at + v * lanes);
        }
    }
}

template <int Branches, int Count>
void filter_both(float* planes, int floats, const bridge_job& job, int64_t first)
{
    constexpr int kinds = 2 * Count + 6 <= registers ? 2 : 1;
    for (int odd = 0; odd < 2; odd += kinds)
        filter_samples<Branches, Count, kinds>(planes + odd * Branches * plane, floats,
                                               job.samples + odd, first, *job.filter);
}

//! The branches' values for the even samples, or for the odd ones.
struct filtered {
    const float* first_branch;
    const float* planes; //!< of the others
};

//! One kind's part of the outputs, but for the factor w.
template <int Branches, class Indices>
HWY_INLINE vector chain(filtered from, uint64_t at, Indices indices, vector bump)
{
    const auto branch = [&](int b) HWY_ATTR {
        const float* values = b == 0 ? from.first_branch : from.planes + (b - 1) * plane;
        return hn::TableLookupLanes(hn::LoadU(d, values + at), indices);
    };
    vector sum = branch(Branches - 1);
    FRACDELAY_UNROLL
    for (int b = Branches - 2; b >= 0; b--)
        sum = hn::MulAdd(sum, bump, branch(b));
    return sum;
}

/*!
 * \brief The outputs at times from \p time on, \p per_vector at a time.
 *
 * A lane's time is the first lane's plus an offset. Its fraction wraps round in 32 bits,
 * and is under the offset's exactly when the sum has carried into the next sample.
 */
template <int Branches, int Stride>
void combine(float* out, int count, const filtered even, const filtered odd,
             uint64_t time, uint64_t step, int per_vector)
{
    constexpr int unused_bits = time_bits - 32;
    constexpr uint64_t half = uint64_t{ 1 } << (time_bits - 1);
    HWY_ALIGN int32_t values[2][lanes];
    for (int i = 0; i < lanes; i++) {
        const uint64_t offset = std::min(i / Stride, per_vector - 1) * step;
        values[0][i] = static_cast<int32_t>(offset >> time_bits) * Stride + i % Stride;
        values[1][i] = static_cast<int32_t>(offset >> unused_bits);
    }
    const auto uncarried = hn::Load(ints, values[0]);
    const auto carried = hn::Add(uncarried, hn::Set(ints, Stride));
    const auto offsets = hn::Load(ints, values[1]);
    const auto fractions_from = [&](uint64_t first) HWY_ATTR {
        return hn::Add(offsets,
                       hn::Set(ints, static_cast<int32_t>(first >> unused_bits)));
    };
    // Signed numbers compare as unsigned ones that are half a turn further on.
    const auto turned = [](auto fractions) HWY_ATTR {
        return hn::Xor(fractions, hn::Set(ints, INT32_MIN));
    };
    const auto indices_at = [&](auto fractions) HWY_ATTR {
        const auto carries = hn::Lt(fractions, turned(offsets));
        return hn::IndicesFromVec(d, hn::IfThenElse(carries, carried, uncarried));
    };
    // As a signed number, a fraction is the distance from the nearest even sample.
    const auto odd_weights = [](auto fractions) HWY_ATTR {
        return hn::Mul(hn::Abs(hn::ConvertTo(d, fractions)), hn::Set(d, 0x1p-31F));
    };

    const vector one = hn::Set(d, 1);
    const uint64_t advance = per_vector * step;
    auto fractions = fractions_from(time);
    vector next_weights = odd_weights(fractions);
    for (int i = 0; i < count; i += per_vector, time += advance) {
        const auto evens = indices_at(fractions);
        const auto odds = indices_at(turned(fractions));
        const vector w_odd = next_weights;
        const vector w_even = hn::Sub(one, w_odd);
        // A vector ahead, or the chains would wait for them.
        fractions = fractions_from(time + advance);
        next_weights = odd_weights(fractions);
        FRACDELAY_UNROLL
        for (int part = 0; part < Stride; part += lanes) {
            const vector from_odd =
                chain<Branches>(odd, (time >> time_bits) * Stride + part, odds,
                                hn::NegMulAdd(w_odd, w_odd, one));
            const vector from_even =
                chain<Branches>(even, ((time + half) >> time_bits) * Stride + part, evens,
                                hn::NegMulAdd(w_even, w_even, one));
            hn::StoreU(hn::MulAdd(from_even, w_even, hn::Mul(from_odd, w_odd)), d,
                       out + int64_t{ i } * Stride + part);
        }
    }
}

template <int Branches>
void bridge_samples(float* out, int count, const bridge_job& job, int stride)
{
    const auto one = uint64_t{ 1 } << time_bits;
    // The outputs of a vector must not spread over more samples than one load holds.
    const int most = std::max(lanes / stride, 1);
    const int per_vector =
        job.step <= one ? most : static_cast<int>((most - 1) * one / job.step) + 1;
    const auto fitting = static_cast<int>(
        std::min<uint64_t>((stretch / stride - 3) * one / job.step, count));
    const int per_stretch = fitting < count ? fitting / per_vector * per_vector : count;

    HWY_ALIGN float planes[2 * Branches * plane];
    for (int done = 0; done < count; done += per_stretch) {
        const int n = std::min(per_stretch, count - done);
        const uint64_t time = job.start + done * job.step;
        const uint64_t start = time % one;
        const auto first = static_cast<int64_t>(time / one) * stride;
        const int floats =
            static_cast<int>((start + (n - 1) * job.step) / one + 2) * stride;
        const bool keeps = job.filter->keeps_samples;
        (keeps ? filter_both<Branches, Branches - 1>
               : filter_both<Branches, Branches>)(planes, floats, job, first);
        const auto kind = [&](int odd) {
            const float* own = planes + odd * Branches * plane;
            return filtered{ keeps ? job.samples[odd] + first : own, own + plane };
        };
        (stride == 2 ? combine<Branches, 2>
                     : combine<Branches, 1>)(out + int64_t{ done } * stride, n, kind(0),
                                             kind(1), start, job.step, per_vector);
    }
}

template <int... More>
auto bridge_function(int more, std::integer_sequence<int, More...>)
{
    using function = void (*)(float*, int, const bridge_job&, int);
    static constexpr function table[] = {
        bridge_samples<short_farrow::fewest_branches + More>...
    };
    return table[more];
}

void bridge_loop(float* out, int count, const bridge_job& job, int stride)
{
    constexpr int kinds = short_farrow::most_branches - short_farrow::fewest_branches + 1;
    bridge_function(job.filter->branches - short_farrow::fewest_branches,
                    std::make_integer_sequence<int, kinds>())(out, count, job, stride);
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(bridge_loop);

void bridge(float* out, int count, const bridge_job& job, int stride)
{
    HWY_DYNAMIC_DISPATCH(bridge_loop)(out, count, job, stride);
}

} // namespace gr::fracdelay::kernel::loops
#endif
