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

bool is_offset(detector kind) { return kind == detector::msk || kind == detector::oqpsk; }

//! An edge filter: a Hann window that reaches `reach` / width symbols to each side, tuned
//! `outwards` widths past half the symbol rate.
struct edge_shape {
    double reach;
    double outwards;
};

// A narrow edge needs a filter that keeps the rest of the band out. But the default
// roll-off also stands for square and biphase pulses, whose edges such filters would not
// share.
edge_shape shape_for(const clock_settings& settings)
{
    constexpr edge_shape selective{ 1.4, 0.28 };
    constexpr edge_shape tolerant{ 1.25, 0.25 };
    const double part = is_offset(settings.kind)
                            ? 0
                            : std::clamp((settings.edge_width() - 0.2) / 0.15, 0.0, 1.0);
    return { selective.reach + part * (tolerant.reach - selective.reach),
             selective.outwards + part * (tolerant.outwards - selective.outwards) };
}

//! A level has about one independent value a symbol, but real ones also fade and drift.
constexpr double trust_in_levels = 0.7;

// The band's centre is remembered for some four batches. It is believed only if
// neighbouring samples are this well correlated, as those of any pulse are and those of
// white noise are not, and acted on only if that gains this much coherence.
constexpr double batch_memory = 0.75;
constexpr double least_correlation = 0.15;
constexpr double least_gain_by_moving = 1;

int within(double samples, int64_t most)
{
    return static_cast<int>(
        std::max<int64_t>(std::min<int64_t>(std::llround(samples), most), 2));
}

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
timing_line<T>::timing_line(const clock_settings& settings, int64_t most_ahead)
    : d_kind(settings.kind),
      d_decimation(std::max(1, static_cast<int>(settings.sps / 3))),
      d_hop(within(symbols_apart(settings) * settings.sps / d_decimation,
                   most_ahead / d_decimation / 6)),
      d_half(within(shape_for(settings).reach / settings.edge_width() * settings.sps /
                        d_decimation,
                    most_ahead / d_decimation / 3)),
      d_lag(d_kind == detector::msk ? std::lround(0.7 * settings.sps / d_decimation) : 0),
      d_off_centre((is_offset(d_kind) ? 0.02 : 0.2 * settings.edge_width()) *
                   d_decimation / settings.sps),
      d_cosine_filter(2 * d_half - 1, false),
      d_sine_filter(2 * d_half - 1, false),
      d_condensed((batch + 1) * d_hop + 2 * d_half + d_lag),
      d_moved(d_condensed.size()),
      d_cosines((batch + 1) * d_hop + loops::group),
      d_sines(d_cosines.size())
{
    const double sps = settings.sps / d_decimation;
    design_edges(sps, d_lag ? 0 : shape_for(settings).outwards * settings.edge_width());
    design_window(sps);
    d_level_looks = trust_in_levels * d_hop / sps * (is_complex<T> ? 1 : 0.5);
}

template <class T>
int64_t timing_line<T>::reach() const
{
    return int64_t{ d_hop + d_half + d_lag + 1 } * d_decimation;
}

// The filter lies outwards of the edge, so that its slope undoes the pulse's. The two
// edges of a clean signal are then equal, and the data cause no jitter.
template <class T>
void timing_line<T>::design_edges(double sps, double outwards)
{
    const double frequency = (0.5 + outwards) / sps;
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
    // The edges of a real signal mirror each other, which halves what is independent. A
    // Hann filter's output has 1.12 independent values in half its length.
    d_variance = (is_complex<T> && !d_lag ? 1 : 2) / (1.12 * d_hop / d_half);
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

//! In cycles per sample; 0 if the band has none to speak of.
template <class T>
double timing_line<T>::band_centre(const signal_view<T>& x, double memory)
{
    if constexpr (is_complex<T>) {
        gr_complex product;
        float power = 0;
        volk_32fc_x2_conjugate_dot_prod_32fc(&product, x.data + 1, x.data, x.end - 1);
        volk_32f_x2_dot_prod_32f(&power, as_floats(x.data), as_floats(x.data), 2 * x.end);
        // Each batch has the same say, however loud it is.
        if (const auto count = static_cast<double>(x.end); std::isnormal(2 * power)) {
            d_lag_product =
                memory * d_lag_product + count / power * std::complex<double>(product);
            d_lag_count = memory * d_lag_count + count;
        }
    }
    return std::abs(d_lag_product) > least_correlation * d_lag_count
               ? std::arg(d_lag_product) / (2 * pi)
               : 0;
}

// A carrier offset moves the band's edges off their filters. But a whistle or a split
// spectrum can look like one, so the moved band's readings are taken only if they are
// better.
template <class T>
void timing_line<T>::read_moved(line_reading* out, int count, const signal_view<T>& x)
{
    const double memory = std::pow(batch_memory, 1.0 * count / batch);
    const double frequency = band_centre(x, memory);
    d_gain_by_moving *= memory;
    if (std::abs(frequency) <= d_off_centre)
        return;
    if constexpr (is_complex<T>) {
        std::copy_n(x.data, x.end, d_moved.data());
        rotate(d_moved.data(), x.end, 0, -frequency);
    }
    std::array<line_reading, batch> moved{};
    read_edges(moved.data(), count, { d_moved.data(), 0, x.end });
    for (int i = 0; i < count; i++)
        d_gain_by_moving += std::norm(moved[i].line) - std::norm(out[i].line);
    // The offset modulations' lines are too faint to judge by.
    if (d_gain_by_moving > least_gain_by_moving || is_offset(d_kind))
        std::copy_n(moved.begin(), count, out);
}

//! The sine of the phase step over d_lag samples, which is MSK's data as pulses.
template <class T>
signal_view<T> timing_line<T>::phase_steps(const signal_view<T>& x, int64_t count)
{
    for (int64_t i = 0; i < count; i++) {
        const auto step = std::complex<double>(x.data[i + d_lag]) *
                          std::conj(std::complex<double>(x.data[i]));
        d_moved[i] = with_root_magnitude(step).imag();
    }
    return { d_moved.data(), 0, count };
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
    const int64_t span = (count + 1) * d_hop + 2 * d_half - 2 + d_lag;
    const int64_t from = centre - int64_t{ d_hop + d_half - 1 + d_lag } * d_decimation;
    const signal_view<T> input = condense(x, from, span);
    read_edges(out, count, input);
    if (is_complex<T>)
        read_moved(out, count, input);

    const float* values = as_floats(input.data + d_half - 1 + d_hop / 2 + d_lag / 2);
    const int each = d_hop * floats_in<T>;
    for (int i = 0; i < count; i++, values += each) {
        float level = 0;
        volk_32f_x2_dot_prod_32f(&level, values, values, each);
        out[i].level = std::isnormal(level) ? level : 0;
    }
}

template <class T>
void timing_line<T>::read_edges(line_reading* out, int count, signal_view<T> input)
{
    const int length = (count + 1) * d_hop;
    if (d_kind == detector::msk)
        input = phase_steps(input, input.end - d_lag);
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
        out[i] = std::isnormal(2 * power) ? line_reading{ line / power, power, 0 }
                                          : line_reading{};
    }
}

template class timing_line<float>;
template class timing_line<std::complex<float>>;

} // namespace gr::fracdelay::kernel
