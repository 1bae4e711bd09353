// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
//
// While a delay drifts slowly, each tap follows a parabola over a stretch of outputs, as
// closely as a float can tell. Following it takes two operations, so a tap costs those
// and its multiply-add, however many branches the bank has. A delay that wanders as
// slowly has the same parabolas, but they then make a bank of three branches.
#include "simd/filter_bank.h"
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/drift_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>

#include "simd/farrow_vectors.h"

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{

constexpr int most_taps = filter_bank::most_parabolic_taps;

//! Each padded tap is constant + linear u + square (u^2 - 1), where u counts half vectors
//! from the middle of a span. The 1 saves an operation at u = 1 and -1.
struct parabolas {
    HWY_ALIGN float constant[most_taps];
    HWY_ALIGN float linear[most_taps];
    HWY_ALIGN float square[most_taps];
};

//! \param middle, step the fraction less 1/2 at u = 0, and what a unit of u adds to that
//! \param reach the largest u
HWY_INLINE void fit_parabolas(parabolas& taps, const filter_bank& bank, float middle,
                              float step, float reach)
{
    const vector at = hn::Set(d, middle);
    for (int64_t k = 0; k < bank.padded_taps; k += lanes) {
        vector taylor[4] = { hn::Zero(d), hn::Zero(d), hn::Zero(d), hn::Zero(d) };
        for (int power = bank.branches - 1; power >= 0; power--) {
            FRACDELAY_UNROLL
            for (int n = 3; n > 0; n--)
                taylor[n] = hn::MulAdd(taylor[n], at, taylor[n - 1]);
            taylor[0] = hn::MulAdd(
                taylor[0], at, hn::LoadU(d, &bank.by_block[bank.in_blocks(k, power)]));
        }
        // The nearest line to the cubic term takes three quarters of it away.
        const vector slope = hn::MulAdd(
            taylor[3], hn::Set(d, 0.75F * reach * reach * step * step), taylor[1]);
        const vector square = hn::Mul(taylor[2], hn::Set(d, step * step));
        hn::Store(hn::Add(taylor[0], square), d, taps.constant + k);
        hn::Store(hn::Mul(slope, hn::Set(d, step)), d, taps.linear + k);
        hn::Store(square, d, taps.square + k);
    }
}

//! \param u that of each lane, for a vector in the middle of the stretch
template <int Stride, int Vectors>
HWY_INLINE void filter_stretch(float* out, const float* in, const parabolas& taps,
                               vector u, const filter_bank& bank)
{
    vector sums[Vectors];
    FRACDELAY_UNROLL
    for (vector& sum : sums)
        sum = hn::Zero(d);
    // From either end by turns, since a sum that holds the large taps in the middle
    // rounds each further one by much more.
    const int64_t last = bank.ntaps - 1;
    for (int64_t i = 0, at = 0; i <= last; at = last + i % 2 - at, i++) {
        const auto add = [&](int v, vector tap) HWY_ATTR {
            sums[v] =
                hn::MulAdd(tap, hn::LoadU(d, in + at * Stride + v * lanes), sums[v]);
        };
        const int64_t k = bank.padded_taps - bank.ntaps + at;
        const vector square = hn::Set(d, taps.square[k]);
        const vector chord = hn::MulAdd(square, u, hn::Set(d, taps.linear[k]));
        const vector inner = hn::MulAdd(chord, u, hn::Set(d, taps.constant[k]));
        vector odd = hn::MulAdd(square, u, chord);
        const vector rise = hn::Add(odd, odd);
        // Vectors equally far from the middle share the parabola's even and odd parts.
        FRACDELAY_UNROLL
        for (int away = 1; away < Vectors; away += 2, odd = hn::Add(odd, rise)) {
            const vector bend = hn::Set(d, static_cast<float>(away * away - 1));
            const vector even = away == 1 ? inner : hn::MulAdd(square, bend, inner);
            add((Vectors - 1 + away) / 2, hn::Add(even, odd));
            add((Vectors - 1 - away) / 2, hn::Sub(even, odd));
        }
    }
    FRACDELAY_UNROLL
    for (int v = 0; v < Vectors; v++)
        hn::StoreU(sums[v], d, out + v * lanes);
}

template <int Stride>
bool drift_samples(float* out, int count, const float* in, double first, double step,
                   const filter_bank& bank)
{
    constexpr int per_vector = std::max<int>(lanes / Stride, 1);
    constexpr int vectors = std::min(8, 64 / per_vector);
    constexpr int stretch = vectors * per_vector;
    // One fit serves a span of whole stretches.
    const double fitting = std::min<double>(count, bank.parabolic_span / std::abs(step));
    const int span = static_cast<int>(fitting) / stretch * stretch;
    if (span == 0 || lanes < Stride || !bank.gains_by_parabolas())
        return false;

    constexpr double unit = per_vector / 2.0; // of u, in outputs
    const double reach = (span - 1) / 2.0;
    HWY_ALIGN float u[lanes];
    for (int i = 0; i < lanes; i++) {
        const int output = i / Stride;
        u[i] = static_cast<float>((output - reach) / unit + vectors - 1);
    }
    parabolas taps;
    for (int i = 0, fitted = -span; i < count; i += stretch) {
        i = std::min(i, count - stretch); // the last overlaps what is done
        if (i + stretch > fitted + span) {
            fitted = i;
            fit_parabolas(taps, bank, static_cast<float>(first + (i + reach) * step),
                          static_cast<float>(step * unit),
                          static_cast<float>(reach / unit));
        }
        const vector along = hn::Set(d, static_cast<float>((i - fitted) / unit));
        const int64_t at = int64_t{ i } * Stride;
        filter_stretch<Stride, vectors>(out + at, in + at, taps,
                                        hn::Add(hn::Load(d, u), along), bank);
    }
    return true;
}

constexpr int wander_vectors = 4; // whose twelve sums fill AVX2's registers

//! \param u that of each output
HWY_NOINLINE void filter_tile(float* out, const float* in, const parabolas& taps,
                              const float* u, const filter_bank& bank, int stride)
{
    vector sums[wander_vectors][3];
    FRACDELAY_UNROLL
    for (int i = 0; i < 3 * wander_vectors; i++)
        sums[i / 3][i % 3] = hn::Zero(d);
    for (int k = bank.padded_taps - bank.ntaps; k < bank.padded_taps; k++, in += stride) {
        const vector terms[] = { hn::Set(d, taps.constant[k]), hn::Set(d, taps.linear[k]),
                                 hn::Set(d, taps.square[k]) };
        FRACDELAY_UNROLL
        for (int v = 0; v < wander_vectors; v++) {
            vector x = hn::LoadU(d, in + v * lanes);
            FRACDELAY_KEEP_IN_REGISTER(x);
            FRACDELAY_UNROLL
            for (int term = 0; term < 3; term++)
                sums[v][term] = hn::MulAdd(terms[term], x, sums[v][term]);
        }
    }
    FRACDELAY_UNROLL
    for (int v = 0; v < wander_vectors; v++) {
        const vector at =
            spread(hn::LoadU(d, u + (v * lanes >> (stride - 1))), stride - 1);
        const vector chord = hn::MulAdd(sums[v][2], at, sums[v][1]);
        hn::StoreU(hn::MulAdd(chord, at, hn::Sub(sums[v][0], sums[v][2])), d,
                   out + v * lanes);
    }
}

//! u[i] = (delays[i] - middle) / reach. Returns whether they all lie from -1 to 1.
HWY_INLINE bool scale_delays(float* u, const double* delays, int count, double middle,
                             double reach)
{
    const hn::CappedTag<double, 8> doubles;
    const hn::Rebind<float, decltype(doubles)> floats;
    auto are_inside = hn::FirstN(doubles, hn::Lanes(doubles));
    for (int i = 0; i < count; i += static_cast<int>(hn::Lanes(doubles))) {
        const auto off =
            hn::Sub(hn::LoadU(doubles, delays + i), hn::Set(doubles, middle));
        are_inside = hn::And(are_inside, hn::Le(hn::Abs(off), hn::Set(doubles, reach)));
        hn::StoreU(hn::DemoteTo(floats, hn::Mul(off, hn::Set(doubles, 1 / reach))),
                   floats, u + i);
    }
    return hn::AllTrue(doubles, are_inside);
}

int wander_loop(float* out, int count, const float* in, const double* delays,
                double offset, double margin, const filter_bank& bank, int stride)
{
    const int tile = wander_vectors * lanes / stride;
    if (count < tile || lanes < stride)
        return 0;
    const double reach = std::min(bank.parabolic_span / 2, 0.5 - margin);
    double middle = NAN; // of the fractions that the parabolas fit; none yet
    HWY_ALIGN float u[(wander_vectors + 1) * lanes]{};
    parabolas taps;
    for (int done = 0; done < count; done += tile) {
        const int i = std::min(done, count - tile); // the last overlaps what is done
        if (!scale_delays(u, delays + i, tile, middle - offset, reach)) {
            // Most of the new span lies the way that the delay is going.
            const double ahead =
                std::copysign(0.9 * reach, delays[i + tile - 1] - delays[i]);
            middle = std::clamp(delays[i] + offset + ahead, margin + reach,
                                1 - margin - reach);
            if (!scale_delays(u, delays + i, tile, middle - offset, reach))
                return done;
            fit_parabolas(taps, bank, static_cast<float>(middle - 0.5),
                          static_cast<float>(reach), 1);
        }
        filter_tile(out + int64_t{ i } * stride, in + int64_t{ i } * stride, taps, u,
                    bank, stride);
    }
    return count;
}

bool drift_loop(float* out, int count, const float* in, double first, double step,
                const filter_bank& bank, int stride)
{
    return stride == 2 ? drift_samples<2>(out, count, in, first, step, bank)
                       : drift_samples<1>(out, count, in, first, step, bank);
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(drift_loop);
HWY_EXPORT(wander_loop);

int wander(float* out, int count, const float* in, const double* delays, double offset,
           double margin, const filter_bank& bank, int stride)
{
    return HWY_DYNAMIC_DISPATCH(wander_loop)(out, count, in, delays, offset, margin, bank,
                                             stride);
}

bool drift(float* out, int count, const float* in, double first, double step,
           const filter_bank& bank, int stride)
{
    return HWY_DYNAMIC_DISPATCH(drift_loop)(out, count, in, first, step, bank, stride);
}

} // namespace gr::fracdelay::kernel::loops
#endif
