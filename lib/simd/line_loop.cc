// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set.
#include "simd/vector_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/line_loop.cc"
#include "simd/vector_targets.h"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;

template <int Vectors, class Tag>
HWY_INLINE void filter_edges(Tag d, float* c, float* s, const float* in,
                             const std::complex<float>* taps, int half, int64_t stride)
{
    hn::Vec<Tag> even[Vectors];
    hn::Vec<Tag> odd[Vectors];
    FRACDELAY_UNROLL
    for (int v = 0; v < Vectors; v++) {
        even[v] =
            hn::Mul(hn::Set(d, taps[0].real()), hn::LoadU(d, in + v * hn::Lanes(d)));
        odd[v] = hn::Zero(d);
    }
    for (int k = 1; k < half; k++) {
        FRACDELAY_UNROLL
        for (int v = 0; v < Vectors; v++) {
            auto older = hn::LoadU(d, in + v * hn::Lanes(d) - k * stride);
            auto newer = hn::LoadU(d, in + v * hn::Lanes(d) + k * stride);
            FRACDELAY_KEEP_IN_REGISTER(older);
            FRACDELAY_KEEP_IN_REGISTER(newer);
            even[v] =
                hn::MulAdd(hn::Set(d, taps[k].real()), hn::Add(older, newer), even[v]);
            odd[v] =
                hn::MulAdd(hn::Set(d, taps[k].imag()), hn::Sub(older, newer), odd[v]);
        }
    }
    FRACDELAY_UNROLL
    for (int v = 0; v < Vectors; v++) {
        hn::StoreU(even[v], d, c + v * hn::Lanes(d));
        hn::StoreU(odd[v], d, s + v * hn::Lanes(d));
    }
}

void edges_loop(float* c, float* s, int count, const float* in,
                const std::complex<float>* taps, int half, int stride)
{
    const hn::CappedTag<float, group> d;
    const auto lanes = static_cast<int>(hn::Lanes(d));
    int at = 0;
    for (; at + 4 * lanes <= count * stride; at += 4 * lanes)
        filter_edges<4>(d, c + at, s + at, in + at, taps, half, stride);
    for (; at + lanes <= count * stride; at += lanes)
        filter_edges<1>(d, c + at, s + at, in + at, taps, half, stride);
    for (; at < count * stride; at++)
        filter_edges<1>(hn::CappedTag<float, 1>(), c + at, s + at, in + at, taps, half,
                        stride);
}

//! Adds up the lanes whose numbers are the same modulo 4.
template <class Tag>
HWY_INLINE void store_folded(Tag d, hn::Vec<Tag> sums, float* four)
{
#if HWY_TARGET != HWY_SCALAR
    if constexpr (hn::MaxLanes(Tag()) > 4) {
        const hn::Half<Tag> half;
        store_folded(half, hn::Add(hn::LowerHalf(half, sums), hn::UpperHalf(half, sums)),
                     four);
        return;
    }
#endif
    hn::StoreU(sums, d, four);
}

HWY_INLINE void sum_line(line_sums& out, const float* c, const float* s, int stride,
                         const line_window& window)
{
    const hn::CappedTag<float, group> d;
    const auto lanes = static_cast<int>(hn::Lanes(d));
    float sums[5][4];
    for (int first = 0; first < 4; first += lanes) {
        auto pp = hn::Zero(d);
        auto qq = pp, pq = pp, sum_p = pp, sum_q = pp;
        for (int k = first; k < window.length; k += std::max(lanes, 4)) {
            // p + jq is c + js over half the carrier, so its square is over the whole.
            const auto cs = hn::LoadU(d, c + k);
            const auto ss = hn::LoadU(d, s + k);
            const auto cosine = hn::LoadU(d, window.cosine + k);
            const auto sine = hn::LoadU(d, window.sine + k);
            const auto root = hn::LoadU(d, window.root + k);
            const auto p = hn::MulAdd(cs, cosine, hn::Mul(ss, sine));
            const auto q = hn::NegMulAdd(cs, sine, hn::Mul(ss, cosine));
            pp = hn::MulAdd(p, p, pp);
            qq = hn::MulAdd(q, q, qq);
            pq = hn::MulAdd(p, q, pq);
            sum_p = hn::MulAdd(p, root, sum_p);
            sum_q = hn::MulAdd(q, root, sum_q);
        }
        store_folded(d, hn::Sub(pp, qq), sums[0] + first);
        store_folded(d, hn::Add(pq, pq), sums[1] + first);
        store_folded(d, hn::Add(pp, qq), sums[2] + first);
        store_folded(d, sum_p, sums[3] + first);
        store_folded(d, sum_q, sums[4] + first);
    }
    const auto pair = [&](int row) {
        return std::complex<float>(sums[row][0] + sums[row][2],
                                   sums[row][1] + sums[row][3]);
    };
    const auto total = [&](int row) { return pair(row).real() + pair(row).imag(); };
    const std::complex<float> p = stride == 2 ? pair(3) : total(3);
    const std::complex<float> q = stride == 2 ? pair(4) : total(4);
    out = { { total(0), total(1) },
            total(2),
            { std::norm(p) - std::norm(q),
              2 * (p.real() * q.real() + p.imag() * q.imag()) },
            std::norm(p) + std::norm(q) };
}

void line_loop(line_sums* out, int count, const float* c, const float* s, int hop,
               int stride, const line_window& window)
{
    for (int i = 0; i < count; i++, c += hop, s += hop)
        sum_line(out[i], c, s, stride, window);
}

void energies_loop(float* out, int count, const float* in, int length)
{
    const hn::CappedTag<float, 8> d;
    const auto lanes = static_cast<int>(hn::Lanes(d));
    for (int i = 0; i < count; i++, in += length) {
        auto sums = hn::Zero(d);
        int k = 0;
        for (; k + lanes <= length; k += lanes)
            sums = hn::MulAdd(hn::LoadU(d, in + k), hn::LoadU(d, in + k), sums);
        float sum = hn::GetLane(hn::SumOfLanes(d, sums));
        for (; k < length; k++)
            sum += in[k] * in[k];
        out[i] = sum;
    }
}

void moments_loop(std::complex<float>* out, const float* terms, int count, int first,
                  std::complex<double> phasor, std::complex<double> step)
{
    const hn::CappedTag<float, 8> d;
    const auto lanes = static_cast<int>(hn::Lanes(d));
    float starts[2][8];
    std::complex<double> stride = 1;
    for (int i = 0; i < lanes; i++, phasor *= step, stride *= step) {
        starts[0][i] = static_cast<float>(phasor.real());
        starts[1][i] = static_cast<float>(phasor.imag());
    }
    const auto stride_c = hn::Set(d, static_cast<float>(stride.real()));
    const auto stride_s = hn::Set(d, static_cast<float>(stride.imag()));
    auto c = hn::LoadU(d, starts[0]);
    auto s = hn::LoadU(d, starts[1]);
    auto time = hn::Iota(d, static_cast<float>(first));
    auto a = hn::Zero(d);
    auto b = a, real0 = a, imag0 = a, real1 = a, imag1 = a, real2 = a, imag2 = a;
    for (int i = 0; i < count; i += lanes) {
        hn::LoadInterleaved2(d, terms + 2 * i, a, b);
        const auto real = hn::NegMulAdd(b, s, hn::Mul(a, c));
        const auto imag = hn::MulAdd(a, s, hn::Mul(b, c));
        real0 = hn::Add(real0, real);
        imag0 = hn::Add(imag0, imag);
        real1 = hn::MulAdd(real, time, real1);
        imag1 = hn::MulAdd(imag, time, imag1);
        real2 = hn::MulAdd(real, hn::Mul(time, time), real2);
        imag2 = hn::MulAdd(imag, hn::Mul(time, time), imag2);
        const auto next = hn::NegMulAdd(s, stride_s, hn::Mul(c, stride_c));
        s = hn::MulAdd(c, stride_s, hn::Mul(s, stride_c));
        c = next;
        time = hn::Add(time, hn::Set(d, static_cast<float>(lanes)));
    }
    const auto total = [d](auto sums) { return hn::GetLane(hn::SumOfLanes(d, sums)); };
    out[0] = { total(real0), total(imag0) };
    out[1] = { total(real1), total(imag1) };
    out[2] = { total(real2), total(imag2) };
}

void add_rows_loop(float* out, const float* rows, const float* weights, int count)
{
    const hn::CappedTag<float, group> d;
    for (int i = 0; i < count; i += static_cast<int>(hn::Lanes(d))) {
        auto real = hn::LoadU(d, out + i);
        auto imag = hn::LoadU(d, out + count + i);
        const float* row = rows + i;
        for (const float* weight : { weights, weights + 2 }) {
            const auto c = hn::LoadU(d, row);
            const auto s = hn::LoadU(d, row + count);
            const auto x = hn::Set(d, weight[0]);
            const auto y = hn::Set(d, weight[1]);
            real = hn::MulAdd(x, c, hn::NegMulAdd(y, s, real));
            imag = hn::MulAdd(x, s, hn::MulAdd(y, c, imag));
            row += 2 * count;
        }
        hn::StoreU(real, d, out + i);
        hn::StoreU(imag, d, out + count + i);
    }
}

float add_and_peak_loop(float* sums, const float* terms, int count)
{
    const hn::CappedTag<float, group> d;
    auto peak = hn::Zero(d);
    for (int i = 0; i < count; i += static_cast<int>(hn::Lanes(d))) {
        const auto real = hn::Add(hn::LoadU(d, sums + i), hn::LoadU(d, terms + i));
        const auto imag =
            hn::Add(hn::LoadU(d, sums + count + i), hn::LoadU(d, terms + count + i));
        hn::StoreU(real, d, sums + i);
        hn::StoreU(imag, d, sums + count + i);
        peak = hn::Max(peak, hn::MulAdd(real, real, hn::Mul(imag, imag)));
    }
    return hn::GetLane(hn::MaxOfLanes(d, peak));
}

} // namespace gr::fracdelay::kernel::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::fracdelay::kernel::loops
{

HWY_EXPORT(edges_loop);
HWY_EXPORT(line_loop);
HWY_EXPORT(energies_loop);
HWY_EXPORT(moments_loop);
HWY_EXPORT(add_and_peak_loop);
HWY_EXPORT(add_rows_loop);

void edges(float* c, float* s, int count, const float* in,
           const std::complex<float>* taps, int half, int stride)
{
    HWY_DYNAMIC_DISPATCH(edges_loop)(c, s, count, in, taps, half, stride);
}

void energies(float* out, int count, const float* in, int length)
{
    HWY_DYNAMIC_DISPATCH(energies_loop)(out, count, in, length);
}

void add_rows(float* out, const float* rows, const float* weights, int count)
{
    HWY_DYNAMIC_DISPATCH(add_rows_loop)(out, rows, weights, count);
}

float add_and_peak(float* sums, const float* terms, int count)
{
    return HWY_DYNAMIC_DISPATCH(add_and_peak_loop)(sums, terms, count);
}

std::array<std::complex<float>, 3> moments(const std::complex<float>* terms, int count,
                                           int first, std::complex<double> phasor,
                                           std::complex<double> step)
{
    std::array<std::complex<float>, 3> sums;
    HWY_DYNAMIC_DISPATCH(moments_loop)
    (sums.data(), as_floats(terms), count, first, phasor, step);
    return sums;
}

void line(line_sums* out, int count, const float* c, const float* s, int hop, int stride,
          const line_window& window)
{
    HWY_DYNAMIC_DISPATCH(line_loop)(out, count, c, s, hop, stride, window);
}

} // namespace gr::fracdelay::kernel::loops
#endif
