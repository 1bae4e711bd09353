// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/timing_line.h"

#include "design/maths.h"
#include "engine/rotate.h"
#include "simd/flush_denormals.h"
#include <array>
#include <gnuradio/gr_complex.h>
#include <numeric>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

//! Symbols from one reading to the next: few enough to sample the largest clock offset.
double symbols_apart(const clock_settings& settings)
{
    const double turns = settings.kind == detector::oqpsk ? 2 : 1;
    const double most = std::min(0.16 / turns / std::max(settings.max_deviation, 0.01),
                                 0.2 / settings.bandwidth());
    return std::max(2.0, std::min(most, 8 * std::max(1.0, 0.2 / settings.edge_width())));
}

//! A product of two samples, back on the scale of one, so that it can be squared again.
gr_complex with_root_magnitude(std::complex<double> product)
{
    const double size = std::sqrt(std::sqrt(std::norm(product)));
    return size == 0 ? 0 : gr_complex(product / size);
}

} // namespace

template <class T>
timing_line<T>::timing_line(const clock_settings& settings)
    : d_kind(settings.kind),
      d_decimation(std::max(1, static_cast<int>(settings.sps / 3))),
      d_hop(std::lround(symbols_apart(settings) * settings.sps / d_decimation)),
      d_half(std::lround(1.4 / settings.edge_width() * settings.sps / d_decimation)),
      d_lag(d_kind == detector::msk ? std::lround(0.7 * settings.sps / d_decimation) : 0),
      d_off_centre((d_kind == detector::feedforward || is_loop(d_kind) ? 0.08 : 0.02) *
                   d_decimation / settings.sps),
      d_cosine_filter(2 * d_half - 1, false),
      d_sine_filter(2 * d_half - 1, false),
      d_condensed((batch + 1) * d_hop + 2 * d_half + d_lag),
      d_cosines((batch + 1) * d_hop + loops::group),
      d_sines(d_cosines.size())
{
    const double sps = settings.sps / d_decimation;
    design_edges(sps, settings.edge_width());
    design_window(sps);
}

template <class T>
int64_t timing_line<T>::reach() const
{
    return int64_t{ d_hop + d_half + d_lag + 1 } * d_decimation;
}

// The filter lies outwards of the edge, so that its slope undoes the pulse's. The two
// edges of a clean signal are then equal, and the data cause no jitter.
template <class T>
void timing_line<T>::design_edges(double sps, double width)
{
    const double frequency = (0.5 + (d_lag ? 0 : 0.28) * width) / sps;
    const auto window = [this](int i) { return hann(1.0 * i / d_half) / d_half; };
    double leak = 0; // of DC, which is all that equal symbols are
    for (int i = 1 - d_half; i < d_half; i++)
        leak += window(i) * turn(frequency * i).real();
    std::vector<double> cosine;
    std::vector<double> sine;
    for (int i = 1 - d_half; i < d_half; i++) {
        cosine.push_back(window(i) * (turn(frequency * i).real() - leak));
        sine.push_back(window(i) * turn(frequency * i).imag());
    }
    d_cosine_filter.set_taps(cosine.data());
    d_sine_filter.set_taps(sine.data());
    // The edges of a real signal mirror each other, which halves what is independent.
    d_variance = (is_complex<T> && !d_lag ? 1 : 2) / (0.8 * width * d_hop / sps);
}

template <class T>
void timing_line<T>::design_window(double sps)
{
    // A condensed sample stands for the middle of those that it sums.
    const double lateness = (d_decimation - 1) / 2.0 / d_decimation;
    // MSK's phase steps peak in mid-bit, and it is sampled between bits.
    const double shift = d_lag ? (sps - d_lag) / 2 : 0;
    const int length =
        (2 * d_hop * stride() + loops::group - 1) / loops::group * loops::group;
    for (auto& table : d_window)
        table.resize(length);
    for (int k = 0; k < 2 * d_hop * stride(); k++) {
        const int sample = k / stride();
        const double time = sample - d_hop + lateness;
        const double weight = hann(time / d_hop);
        const std::complex<double> carrier =
            turn(cycles_per_symbol() * (time + shift) / sps);
        d_window[0][k] = static_cast<float>(weight);
        d_window[1][k] = static_cast<float>(weight * carrier.real());
        d_window[2][k] = static_cast<float>(weight * carrier.imag());
    }
}

//! \p count sums of d_decimation samples, from sample \p from on.
template <class T>
signal_view<T> timing_line<T>::condense(const signal_view<T>& x, int64_t from,
                                        int64_t count)
{
    if (d_decimation == 1)
        return { x.read(from, count, d_condensed.data()), 0, count };
    for (int64_t i = 0; i < count; i++, from += d_decimation) {
        const T* begin = x.data + (std::clamp(from, x.first, x.end) - x.first);
        const T* end =
            x.data + (std::clamp(from + d_decimation, x.first, x.end) - x.first);
        d_condensed[i] = std::accumulate(begin, end, T{});
    }
    return { d_condensed.data(), 0, count };
}

//! Takes out a carrier offset that would move the band's edges off their filters.
template <class T>
signal_view<T> timing_line<T>::centre_band(const signal_view<T>& x, int64_t count)
{
    if constexpr (is_complex<T>) {
        gr_complex product;
        volk_32fc_x2_conjugate_dot_prod_32fc(&product, x.data + 1, x.data, count - 1);
        // Each batch has the same say, however loud it is.
        if (const double size = std::abs(product); std::isnormal(size))
            d_lag_product = 0.75 * d_lag_product + static_cast<double>(count) / size *
                                                       std::complex<double>(product);
        const double frequency = std::arg(d_lag_product) / (2 * pi);
        if (std::abs(frequency) > d_off_centre) {
            if (x.data != d_condensed.data())
                std::copy_n(x.data, count, d_condensed.data());
            rotate(d_condensed.data(), count, 0, -frequency);
            return { d_condensed.data(), 0, count };
        }
    }
    return x;
}

//! The sine of the phase step over d_lag samples, which is MSK's data as pulses.
template <class T>
signal_view<T> timing_line<T>::phase_steps(const signal_view<T>& x, int64_t count)
{
    for (int64_t i = 0; i < count; i++) {
        const auto step = std::complex<double>(x.data[i + d_lag]) *
                          std::conj(std::complex<double>(x.data[i]));
        d_condensed[i] = with_root_magnitude(step).imag();
    }
    return { d_condensed.data(), 0, count };
}

//! The lines of OQPSK's two rails cancel, but those of their squares add.
template <class T>
void timing_line<T>::square_edges(int count)
{
    for (int i = 0; i < count; i++) {
        const std::complex<double> cosine = d_cosines[i];
        const std::complex<double> sine = d_sines[i];
        const gr_complex product =
            with_root_magnitude({ std::norm(cosine) - std::norm(sine),
                                  2 * (cosine * std::conj(sine)).real() });
        as_floats(d_cosines.data())[i] = product.real();
        as_floats(d_sines.data())[i] = product.imag();
    }
}

template <class T>
void timing_line<T>::measure(line_reading* out, int64_t count, const signal_view<T>& x,
                             int64_t centre)
{
    const flush_denormals guard;
    for (int64_t done = 0; done < count; done += batch)
        measure_batch(out + done,
                      static_cast<int>(std::min<int64_t>(batch, count - done)), x,
                      centre + done * spacing());
}

template <class T>
void timing_line<T>::measure_batch(line_reading* out, int count, const signal_view<T>& x,
                                   int64_t centre)
{
    const int length = (count + 1) * d_hop;
    const int64_t span = length + 2 * d_half - 2;
    const int64_t from = centre - int64_t{ d_hop + d_half - 1 + d_lag } * d_decimation;
    signal_view<T> input = centre_band(condense(x, from, span + d_lag), span + d_lag);
    if (d_kind == detector::msk)
        input = phase_steps(input, span);
    d_cosine_filter.filter(d_cosines.data(), length, input, 2 * d_half - 2);
    d_sine_filter.filter(d_sines.data(), length, input, 2 * d_half - 2);
    if (d_kind == detector::oqpsk)
        square_edges(length);

    float* c = as_floats(d_cosines.data());
    float* s = as_floats(d_sines.data());
    // The window's padding reads past the end.
    std::fill_n(c + length * stride(), loops::group, 0);
    std::fill_n(s + length * stride(), loops::group, 0);
    std::array<loops::line_sums, batch> sums;
    loops::line(sums.data(), count, c, s, d_hop * stride(),
                { d_window[0].data(), d_window[1].data(), d_window[2].data(),
                  static_cast<int>(d_window[0].size()) });
    for (int i = 0; i < count; i++) {
        const auto [line, power] = sums[i];
        out[i] = std::isnormal(2 * power) ? line_reading{ line / power, power }
                                          : line_reading{};
    }
}

template class timing_line<float>;
template class timing_line<std::complex<float>>;

} // namespace gr::fracdelay::kernel
