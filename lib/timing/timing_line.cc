// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/timing_line.h"

#include "design/maths.h"
#include "engine/rotate.h"
#include "simd/flush_denormals.h"
#include <gnuradio/gr_complex.h>
#include <numeric>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

bool is_offset(detector kind) { return kind == detector::msk || kind == detector::oqpsk; }

//! An edge filter: a Hann window that reaches `reach` / width symbols to each side, tuned
//! `outwards` widths past half the symbol rate. A raised cosine rings in it for
//! `ringing` times its length, as measured.
struct edge_shape {
    double reach;
    double outwards;
    double ringing;
};

// This shape keeps the rest of the band out, and its slope undoes a raised cosine's. The
// two edges of a clean signal are then equal, and the data cause no jitter.
constexpr edge_shape selective{ 1.4, 0.28, 1.6 };

// But the default roll-off also stands for square and biphase pulses. Their edges are
// more coherent through a wider filter, where an interfering tone also counts for less.
constexpr edge_shape widest{ 1.05, 0.2, 1.27 };

//! The blend for the filter that finds the clock: 0 is selective, and 1 is widest.
double tolerance_for(const clock_settings& settings)
{
    constexpr double narrow = 0.2;
    constexpr double wide = 0.35;
    return is_offset(settings.kind)
               ? 0
               : std::clamp((settings.edge_width() - narrow) / (wide - narrow), 0.0, 1.0);
}

double blend(double edge_shape::*part, double tolerance)
{
    return selective.*part + tolerance * (widest.*part - selective.*part);
}

//! The level has about one independent value a symbol, but is trusted less than that, as
//! levels on the air also fade and drift.
constexpr double trust_in_levels = 0.7;

// The band's centre is remembered for some four batches. It is believed only if
// neighbouring samples reach least_correlation, which any pulse does and white noise does
// not. The band is recentred only if that gains least_gain_by_moving in coherence.
constexpr double batch_memory = 0.75;
constexpr double least_correlation = 0.15;
constexpr double least_gain_by_moving = 1;

int within(double samples, int64_t most)
{
    return static_cast<int>(
        std::max<int64_t>(std::min<int64_t>(std::llround(samples), most), 2));
}

edge_filters edges_for(const clock_settings& settings, int decimation, double tolerance,
                       int64_t most_ahead)
{
    const double sps = settings.sps / decimation;
    const double width = settings.edge_width();
    const double outwards = settings.kind == detector::msk
                                ? 0
                                : blend(&edge_shape::outwards, tolerance) * width;
    return { within(blend(&edge_shape::reach, tolerance) / width * sps,
                    most_ahead / decimation / 3),
             (0.5 + outwards) / sps };
}

//! The coherence of a reading, and its phase. Silence or a NaN gives 0.
gr_complex normalised(const loops::line_sums& sums)
{
    return std::isnormal(2 * sums.power) ? sums.line / sums.power : 0;
}

constexpr int enough_to_be_clean = 32; // readings; fewer go as those before them did

//! Whether the edges are so coherent that a wider filter would add nothing.
//! \param with_tone see tone_guard::share_with_tone(); a tone is coherent too
bool is_clean(const loops::line_sums* sums, int count, float with_tone)
{
    // QPSK has this at an Es/N0 of about 8 dB. At 0.5, more packets are lost.
    constexpr float coherence = 0.6F;
    gr_complex agreement;
    float excess = 0;                    // of the middles' power
    for (int i = 2; i < count; i += 2) { // the next but one shares no samples
        agreement += normalised(sums[i]) * std::conj(normalised(sums[i - 2]));
        excess += sums[i].middle_power - with_tone * sums[i].power;
    }
    const int pairs = (count - 1) / 2;
    return excess < 0 &&
           std::abs(agreement) > coherence * coherence * static_cast<float>(pairs);
}

//! Symbols from one reading to the next: few enough to sample the largest clock offset.
double symbols_apart(const clock_settings& settings)
{
    const double turns = settings.kind == detector::oqpsk ? 2 : 1;
    const double most =
        std::min(0.16 / turns / std::max(settings.deviation(), 0.01),
                 is_loop(settings.kind) ? 16 : 0.2 / settings.bandwidth());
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
      d_lag(d_kind == detector::msk ? std::lround(0.7 * settings.sps / d_decimation) : 0),
      d_off_centre((is_offset(d_kind) ? 0.02 : 0.2 * settings.edge_width()) *
                   d_decimation / settings.sps),
      d_selective(edges_for(settings, d_decimation, 0, most_ahead)),
      d_tolerant(edges_for(settings, d_decimation, tolerance_for(settings), most_ahead)),
      d_reads_twice(tolerance_for(settings) > 0 && !is_loop(d_kind)),
      d_tone(cycles_apart(settings.sps),
             cycles_apart(settings.sps) * settings.rate_deviation(),
             tone_guard::share_with_tone(
                 d_hop,
                 d_tolerant.half * blend(&edge_shape::ringing, tolerance_for(settings)))),
      d_condensed((batch + 1) * d_hop + 2 * d_selective.half + d_lag),
      d_moved(d_condensed.size()),
      d_cosines((batch + 1) * d_hop + loops::group),
      d_sines(d_cosines.size())
{
    const double sps = settings.sps / d_decimation;
    design_window(sps);
    // The edges of a real signal mirror each other, which halves what is independent. A
    // Hann filter's output has 1.12 independent values in half its length.
    d_variance = (is_complex<T> && !d_lag ? 1 : 2) / (1.12 * d_hop / d_tolerant.half);
    d_level_looks = trust_in_levels * d_hop / sps * (is_complex<T> ? 1 : 0.5);
}

template <class T>
int64_t timing_line<T>::reach() const
{
    return int64_t{ d_hop + d_selective.half + d_lag + 1 } * d_decimation;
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
        const double root = std::sqrt(hann(time / d_hop));
        const double cycles = cycles_per_symbol() * (time + shift) / sps;
        const gr_complex half(root * turn(cycles / 2));
        d_window[0][k] = static_cast<float>(root / std::sqrt(d_hop)); // the weights' sum
        d_window[1][k] = half.real();
        d_window[2][k] = half.imag();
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
        const T* begin = x.address(std::clamp(from, x.first, x.end));
        const T* end = x.address(std::clamp(from + d_decimation, x.first, x.end));
        d_condensed[i] = std::accumulate(begin, end, T{});
    }
    return { d_condensed.data(), 0, count };
}

//! The band's centre, in cycles per sample; 0 if the spectrum is too flat to have one.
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

// A carrier offset moves the band's edges off their filters. But an interfering tone or a
// split spectrum can look like an offset, so the recentred band's readings are taken only
// if they are more coherent. Returns the signal that \p sums then come from.
template <class T>
signal_view<T> timing_line<T>::try_moved(batch_sums& sums, int count,
                                         const signal_view<T>& x, double frequency)
{
    if (std::abs(frequency) <= d_off_centre)
        return x;
    if constexpr (is_complex<T>) {
        std::copy_n(x.data, x.end, d_moved.data());
        rotate(d_moved.data(), x.end, 0, -frequency);
    }
    const signal_view<T> centred{ d_moved.data(), 0, x.end };
    const batch_sums moved = sum_edges(d_tolerant, count, centred);
    for (int i = 0; i < count; i++)
        d_gain_by_moving +=
            std::norm(normalised(moved[i])) - std::norm(normalised(sums[i]));
    // The offset modulations' lines are too faint to judge by.
    if (d_gain_by_moving <= least_gain_by_moving && !is_offset(d_kind))
        return x;
    sums = moved;
    return centred;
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
    const double memory = std::pow(batch_memory, static_cast<double>(count) / batch);
    d_tone.mend(out, count, static_cast<float>(memory));
}

template <class T>
void timing_line<T>::measure_batch(line_reading* out, int count, const signal_view<T>& x,
                                   int64_t centre)
{
    const int half = d_selective.half;
    const int64_t span = (count + 1) * d_hop + 2 * half - 2 + d_lag;
    const int64_t from = centre - int64_t{ d_hop + half - 1 + d_lag } * d_decimation;
    const signal_view<T> input = condense(x, from, span);
    const double memory = std::pow(batch_memory, 1.0 * count / batch);
    const double offset = band_centre(input, memory);
    d_gain_by_moving *= memory;
    batch_sums sums;
    batch_sums sharp;
    if (d_reads_twice && std::abs(offset) <= d_off_centre) {
        sharp = sum_edges(d_selective, count, input);
        if (count >= enough_to_be_clean)
            d_is_clean =
                is_clean(sharp.data(), count,
                         tone_guard::share_with_tone(d_hop, half * selective.ringing));
        sums = d_is_clean ? sharp : sum_edges(d_tolerant, count, input);
    } else {
        sums = sum_edges(d_tolerant, count, input);
        const signal_view<T> centred = try_moved(sums, count, input, offset);
        sharp = d_reads_twice ? sum_edges(d_selective, count, centred) : sums;
    }

    std::array<float, batch> levels;
    loops::energies(levels.data(), count,
                    as_floats(input.data + half - 1 + d_hop / 2 + d_lag / 2),
                    d_hop * floats_in<T>);
    for (int i = 0; i < count; i++) {
        out[i] = { 0, 0, std::isnormal(2 * sharp[i].power) ? sharp[i].line : 0,
                   std::isnormal(levels[i]) ? levels[i] : 0, 0 };
        if (std::isnormal(2 * sums[i].power)) {
            const float scale = 1 / sums[i].power;
            out[i].line = scale * sums[i].line;
            out[i].middle = scale * sums[i].middle;
            out[i].middle_power = scale * sums[i].middle_power;
        }
    }
}

template <class T>
auto timing_line<T>::sum_edges(const edge_filters& edges, int count, signal_view<T> input)
    -> batch_sums
{
    const int length = (count + 1) * d_hop;
    if (d_kind == detector::msk)
        input = phase_steps(input, input.end - d_lag);
    float* c = as_floats(d_cosines.data());
    float* s = as_floats(d_sines.data());
    loops::edges(c, s, length, as_floats(input.data + d_selective.half - 1),
                 edges.taps.data(), edges.half, floats_in<T>);
    if (d_kind == detector::oqpsk)
        square_edges(length);

    // The window's padding reads past the end.
    std::fill_n(c + length * stride(), loops::group, 0);
    std::fill_n(s + length * stride(), loops::group, 0);
    batch_sums sums;
    loops::line(sums.data(), count, c, s, d_hop * stride(), stride(),
                { d_window[0].data(), d_window[1].data(), d_window[2].data(),
                  static_cast<int>(d_window[0].size()) });
    return sums;
}

template class timing_line<float>;
template class timing_line<std::complex<float>>;

} // namespace gr::fracdelay::kernel
