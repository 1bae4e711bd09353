// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment/warp_fitter.h"

#include "engine/rotate.h"
#include <gnuradio/fracdelay/limits.h>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

// Significances, beyond what the width of the search explains. Unrelated noise passes the
// first once in a million tries, and unrelated tones the second once in a thousand.
constexpr double against_noise = 14;
constexpr double against_tones = 7;

//! Noise passes this once in 20,000 tries, at a lag that was predicted.
constexpr double to_confirm = 10;

//! Under this significance, a fit that does not settle at once is chasing noise.
constexpr double worth_chasing = 10;

} // namespace

warp_fitter::warp_fitter(int64_t length, int64_t lags, bool real, tuner_offsets offsets)
    : d_real(real),
      d_max_freq(offsets.searched),
      d_lags(lags),
      d_engine(interpolator_for(offsets.widest)),
      d_unwarped(length),
      d_spectrum(real)
{
    for (auto* list : { &d_reference_spurs, &d_x_spurs, &d_spurs })
        list->reserve(2 * spur_remover::most_spurs);
}

void warp_fitter::prepare()
{
    d_spectrum.prepare(static_cast<int>(
        std::min<int64_t>(d_unwarped.size(), cross_spectrum::longest_segment)));
    d_ffts.of_size(4 * stretches);
    if (!d_real)
        d_ffts.of_size(2 * longest_for_rate);
}

void warp_fitter::set_signals(const prepared_signal& reference, const prepared_signal& x)
{
    d_reference = reference.view();
    d_x = x.view();
    d_reference_spurs = reference.spurs();
    d_x_spurs = x.spurs();
    d_has_tones = reference.has_tones() && x.has_tones();
    d_keeps_tones = x.keeps_tones();
    set_span(0, d_reference.end);
}

void warp_fitter::set_span(int64_t first, int64_t end)
{
    d_first = std::max<int64_t>(first, 0);
    d_end = std::min(end, d_reference.end);
}

// The lag's fraction is left in, as the spectra take it out exactly, in any band.
auto warp_fitter::unwarp(const warp& guess) -> pair
{
    const double whole = std::round(guess.lag);
    const auto source_of = [&](double index) {
        return (index - whole + guess.slope * guess.centre) / (1 + guess.slope);
    };
    const auto inside = [this](double index) {
        return std::llround(std::clamp<double>(index, d_first, d_end));
    };
    const int64_t first = inside(source_of(0));
    const int64_t count = std::min<int64_t>(
        inside(source_of(static_cast<double>(d_x.end))) - first, d_unwarped.size());
    const double from_centre = static_cast<double>(first) - guess.centre;
    const position start =
        position{ first } + position::from(whole + guess.slope * from_centre);
    gr_complex* out = d_unwarped.data();
    if (guess.slope == 0)
        d_x.copy(start.whole, count, out);
    else
        d_engine.evaluate(out, count, d_x,
                          { start, position{ 1 } + position::from(guess.slope) });
    if (guess.rate != 0)
        rotate(out, count, -guess.rate * from_centre, -guess.rate);
    return { { d_reference.data + first, 0, count },
             { out, 0, count },
             static_cast<double>(first) + static_cast<double>(count - 1) / 2 };
}

const std::vector<double>& warp_fitter::spurs_under(const warp& guess)
{
    d_spurs = d_reference_spurs;
    for (const double frequency : d_x_spurs)
        d_spurs.push_back(frequency * (1 + guess.slope) - guess.rate);
    return d_spurs;
}

complex_view warp_fitter::straightened(const warp& line)
{
    const pair both = unwarp(line);
    const int64_t first = both.reference.data - d_reference.data + std::llround(line.lag);
    return { both.x.data, first, first + both.x.end };
}

double warp_fitter::strongest_rate(int64_t lag)
{
    auto& fft = d_ffts.of_size(2 * longest_for_rate);
    gr_complex* product = fft.get_inbuf();
    const int64_t count = d_end - d_first;
    d_x.copy(d_first + lag, count, product);
    volk_32fc_x2_multiply_conjugate_32fc(product, product, d_reference.data + d_first,
                                         count);
    std::fill(product + count, product + fft.inbuf_length(), 0);
    fft.execute();
    uint32_t index = 0;
    volk_32fc_index_max_32u(&index, fft.get_outbuf(), fft.inbuf_length());
    return std::remainder(1.0 * index / fft.inbuf_length(), 1);
}

warp warp_fitter::best_nearby(warp guess)
{
    for (int i = 0; i < 6 && move_to_better(guess); i++) {
    }
    return guess;
}

// Correlates short stretches at a few lags. Then sums the results along every straight
// path through those lags, at every frequency, and takes one that is clearly better.
bool warp_fitter::move_to_better(warp& guess)
{
    const pair both = unwarp(guess);
    const int64_t stretch = (both.x.end - 2 * reach) / stretches;
    if (stretch < 2)
        return false;
    std::array<std::array<gr_complex, 2 * reach + 1>, stretches> sums;
    double noise = 0;
    for (int i = 0; i < stretches; i++) {
        for (int lag = 0; lag <= 2 * reach; lag++) {
            volk_32fc_x2_conjugate_dot_prod_32fc(
                &sums[i][lag], both.x.data + i * stretch + lag,
                both.reference.data + i * stretch + reach, stretch);
            noise += std::norm(sums[i][lag]) / (2 * reach + 1);
        }
    }

    auto& fft = d_ffts.of_size(4 * stretches);
    gr_complex* along = fft.get_inbuf();
    std::fill_n(along, fft.inbuf_length(), 0);
    const auto length = static_cast<double>(stretch * stretches);
    struct candidate {
        double height = 0;
        int first = 0, last = 0; // lags
        uint32_t bin = 0;
    } best;
    const auto sum_along = [&](int first, int last) {
        for (int i = 0; i < stretches; i++)
            along[i] = sums[i][((first + reach) * 2 * stretches +
                                (last - first) * (2 * i + 1) + stretches) /
                               (2 * stretches)];
        fft.execute();
    };
    for (int first = -reach; first <= reach; first++) {
        for (int last = -reach; last <= reach; last++) {
            if (std::abs(guess.slope * length + last - first) >
                limits::drift * length + 1)
                continue;
            sum_along(first, last);
            uint32_t bin = 0;
            if (!d_real)
                volk_32fc_index_max_32u(&bin, fft.get_outbuf(), fft.inbuf_length());
            if (const double height = std::abs(fft.get_outbuf()[bin]);
                height > best.height)
                best = { height, first, last, bin };
        }
    }
    // Among so many lines some are higher by chance, and refine() mends a small miss.
    sum_along(0, 0);
    const double height = std::abs(fft.get_outbuf()[0]);
    if (best.height <= std::max(1.1 * height, height + 2 * std::sqrt(noise)))
        return false;
    guess.lag = std::round(guess.lag);
    guess = guess.about(both.middle);
    guess.lag += (best.first + best.last) / 2.0;
    guess.slope += (best.last - best.first) / length;
    guess.rate += std::remainder(1.0 * best.bin / fft.inbuf_length(), 1) /
                  static_cast<double>(stretch);
    return true;
}

measurement warp_fitter::refine(warp guess, int segment, bool was_sought)
{
    // The windows bias the peak towards the guess that placed them, so iterate until the
    // bias is negligible.
    for (int pass = 0; pass < 24; pass++) {
        const pair both = unwarp(guess);
        if (both.x.end < segment || segment < cross_spectrum::shortest_segment)
            return {};
        const double fraction = guess.lag - std::round(guess.lag);
        d_spectrum.measure(both.reference, both.x, fraction, segment, spurs_under(guess));
        const cross_spectrum::peak peak = d_spectrum.find_peak();
        cross_spectrum::trend trend = d_spectrum.find_trend(peak, !d_real);
        const double rate_variance = trend.rate_variance;
        // max_freq 0 means a shared tuner, so the rate is 0 unless clearly otherwise.
        if (d_max_freq == 0 && guess.rate == 0 &&
            (trend.ambiguity > most_ambiguity ||
             trend.rate * trend.rate < 16 * rate_variance))
            trend = d_spectrum.find_trend(peak, false);

        const double time = both.middle + trend.time;
        const double left = fraction + peak.offset + trend.offset; // the residual lag
        warp better = guess.about(time);
        better.lag += left * (1 + guess.slope) - fraction;
        better.cycles = (peak.phase + trend.phase) / (2 * pi) +
                        guess.rate * (time + left - guess.centre);
        better.slope += trend.slope;
        better.rate += trend.rate / (2 * pi);
        if (!(std::abs(better.slope) < 3 * limits::drift) ||
            !std::isfinite(better.lag + better.rate))
            return {};

        // A step is small if it moves the phase at the ends little, or is within noise.
        const double half = static_cast<double>(both.x.end) / 2;
        const double omega = std::sqrt(peak.spread + peak.centre * peak.centre);
        const auto is_small = [half](double step, double variance, double scale) {
            return std::abs(step) * half * scale < 0.03 || step * step < variance / 2;
        };
        const bool is_straight = is_small(trend.rate, trend.rate_variance, 1) &&
                                 is_small(trend.slope, trend.slope_variance, omega);
        if (is_straight && std::abs(peak.offset) < 1 &&
            std::abs(peak.offset) * peak.pull <
                std::max(1e-4, 0.2 * std::sqrt(peak.delay_variance))) {
            const bool is_proven =
                was_sought ? beats_the_search(guess, both.x.end, segment, peak.spread)
                           : d_spectrum.significance() > to_confirm &&
                                 d_spectrum.significance_across_band() > against_tones;
            if (!is_proven || trend.ambiguity > most_ambiguity)
                return {};
            return { true,
                     better,
                     d_spectrum.gain(),
                     d_spectrum.coherence(),
                     both.x.end,
                     segment,
                     peak.centre,
                     std::sqrt(peak.spread),
                     peak.misfit * peak.delay_variance,
                     peak.misfit * trend.slope_variance,
                     peak.misfit * peak.phase_variance / (4 * pi * pi),
                     peak.misfit * rate_variance / (4 * pi * pi) };
        }
        if (pass > 0 && !(d_spectrum.significance() > worth_chasing))
            return {};
        if (is_straight) { // so that a steady signal is never interpolated
            better.slope = guess.slope;
            better.rate = guess.rate;
        }
        guess = better;
    }
    return {};
}

bool warp_fitter::beats_the_search(const warp& line, int64_t length, int segment,
                                   double spread) const
{
    // A search has four tries for each cycle or sample that an end may move by.
    const auto samples = static_cast<double>(length);
    const auto lags = static_cast<double>(d_lags + segment);
    double tries = lags;
    if (std::abs(line.rate) * samples > 0.25)
        tries *= 1 + 4 * limits::max_freq * samples;
    if (std::abs(line.slope) * samples > 1)
        tries *= 1 + 4 * limits::drift * samples;
    const double lobes = d_has_tones ? 1 + lags * std::min(1.0, std::sqrt(spread)) : 1;
    // Noise would have to match in size and in phase, but steady tones only in phase.
    const double share = d_keeps_tones ? 0.5 : 1;
    return d_spectrum.significance() > against_noise + std::log(tries) &&
           share * d_spectrum.significance_across_band() >
               against_tones + std::log(lobes);
}

} // namespace gr::fracdelay::kernel
